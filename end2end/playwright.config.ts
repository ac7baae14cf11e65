import { defineConfig } from "@playwright/test";
import { chromiumOptions } from "../scripts/lib/chromium.js";
import type { WorkerOptions } from "./support/fixtures.js";

const only = process.env.MUSTER_TEST_ONLY;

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
    // The whole browser builds a window, with its toolbar, for each visitor. That nearly doubles the tests' time.
    launchOptions: chromiumOptions(["chromium-headless-shell"]),
    locale: "en-US",
    timezoneId: "UTC",
    actionTimeout: 15_000,
    screenshot: "only-on-failure",
  },
  // The Rust tests open every page and send every form on both databases. So PostgreSQL repeats only each feature's
  // main path and what takes two instances, unless it is the one database of this run.
  projects: [
    { name: "sqlite", use: { engine: "sqlite" as const } },
    { name: "postgres", use: { engine: "postgres" as const }, grep: only ? /./ : /@databases/ },
  ].filter(({ name }) => !only || name === only),
});
