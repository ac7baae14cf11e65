import { defineConfig } from "@playwright/test";
import { chromiumOptions } from "../scripts/lib/chromium.js";
import type { WorkerOptions } from "./support/fixtures.js";

export default defineConfig<object, WorkerOptions>({
  testMatch: "*.spec.ts",
  outputDir: "test-results",
  fullyParallel: true,
  forbidOnly: Boolean(process.env.CI),
  workers: 2,
  timeout: 90_000,
  expect: { timeout: 15_000 },
  reporter: "list",
  use: {
    launchOptions: chromiumOptions(),
    locale: "en-US",
    timezoneId: "UTC",
    actionTimeout: 15_000,
    screenshot: "only-on-failure",
  },
  projects: [
    { name: "sqlite", use: { engine: "sqlite" } },
    // How a page looks does not depend on the database.
    { name: "postgres", use: { engine: "postgres" }, grepInvert: /@layout/ },
  ],
});
