import { expect, type Page } from "@playwright/test";
import axe from "axe-core";
import type { Account } from "./api.js";

const WCAG_22_AA = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"];

/** Waits until the WebAssembly has taken over the page. */
export async function hydrated(page: Page): Promise<void> {
  await expect(page.locator("html[data-hydrated]")).toBeAttached({ timeout: 30_000 });
}

/** Signs the page's browser in without the form. Cookies ignore ports, so it holds for any test server. */
export async function signIn(page: Page, { token }: Pick<Account, "token">): Promise<void> {
  await page
    .context()
    .addCookies([{ name: "muster_session", value: token, domain: "127.0.0.1", path: "/", httpOnly: true, sameSite: "Lax" }]);
}

/** Fails on any WCAG 2.2 AA violation that axe finds in the page as it is now. Needs JavaScript on. */
export async function expectAccessible(page: Page): Promise<void> {
  // The content security policy refuses a script tag, but does not apply to the debugger.
  await page.evaluate(axe.source);
  const violations = await page.evaluate(async (tags) => {
    // Text that is still fading in would be judged by a contrast that nobody reads it at.
    const ending = document.getAnimations().filter(({ effect }) => Number(effect?.getComputedTiming().endTime) <= 1000);
    await Promise.allSettled(ending.map(({ finished }) => finished));
    // Preloading fetches the stylesheets again, for one experimental rule.
    const results = await (window as unknown as { axe: typeof axe }).axe.run({ runOnly: tags, preload: false });
    return results.violations.flatMap(({ id, nodes }) =>
      nodes.map(({ html, failureSummary = "" }) => `${id}: ${html}\n${failureSummary}`),
    );
  }, WCAG_22_AA);
  expect(violations, `accessibility of ${page.url()}`).toEqual([]);
}
