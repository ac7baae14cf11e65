// How the browser tests and the benchmark start Chromium.
import { existsSync } from "node:fs";
import { delimiter, resolve } from "node:path";

/**
 * @param {string[]} preferred Programs to look for before the whole browser.
 * @returns {import("@playwright/test").LaunchOptions}
 */
export function chromiumOptions(preferred = []) {
  const { MUSTER_CHROMIUM: chosen, PATH: path = "" } = process.env;
  const names = chosen ? [chosen] : [...preferred, "chromium", "chromium-browser"];
  const executablePath = names
    .flatMap((name) => path.split(delimiter).map((folder) => resolve(folder, name)))
    .find((file) => existsSync(file));
  if (!executablePath) {
    throw new Error(`Found no ${names.join(" or ")}. Run scripts/setup browser, or set MUSTER_CHROMIUM to its path.`);
  }
  return {
    executablePath,
    // Chromium cannot start its sandbox as root.
    chromiumSandbox: process.getuid?.() !== 0,
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-gpu",
      "--disable-quic",
      "--disable-sync",
      "--no-first-run",
    ],
  };
}
