import { expect, type Page, type Route } from "@playwright/test";
import axe from "axe-core";
import type { Account } from "./api.js";

const WCAG_22_AA = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"];
const WIDE = { width: 1280, height: 800 };
const NARROW = { width: 375, height: 700 };

/** Waits until the WebAssembly has taken over the page. */
export async function hydrated(page: Page): Promise<void> {
  await expect(page.locator("html[data-hydrated]")).toBeAttached({ timeout: 30_000 });
}

/** Like `hydrated`, but a page without JavaScript has nothing to wait for. */
export async function settled(page: Page): Promise<void> {
  if (await page.evaluate(() => matchMedia("(scripting: enabled)").matches)) await hydrated(page);
}

/** Holds the requests for `url` back until the function that it gives is called. */
export async function hold(page: Page, url: string): Promise<() => void> {
  let release = () => {};
  const held = new Promise<void>((resolve) => (release = resolve));
  await page.route(url, (route) => held.then(() => route.continue()));
  return release;
}

/** Holds each request for `url` back. The function that it gives waits for exactly `count`, to send on or abort. */
export async function holdEach(page: Page, url: string): Promise<(count: number) => Promise<Route[]>> {
  const held: Route[] = [];
  await page.route(url, (route) => void held.push(route));
  return async (count) => {
    await expect.poll(() => held.length, { message: `requests for ${url}` }).toBe(count);
    return held;
  };
}

/** Holds the WebAssembly back until the function that it gives is called. */
export async function holdWebAssembly(page: Page): Promise<() => Promise<void>> {
  const release = await hold(page, "**/*.wasm");
  return () => {
    release();
    return hydrated(page);
  };
}

/** Collects the paths that a page asks for from now on. A table's polls are told apart. */
export function watchRequests(page: Page) {
  const seen = { asked: [] as string[], polls: 0 };
  page.on("request", (request) => {
    if (request.postData()?.includes("seen=")) seen.polls++;
    else if (!request.url().endsWith("favicon.svg")) seen.asked.push(new URL(request.url()).pathname);
  });
  return seen;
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
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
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

/** Judges a page that needs no WebAssembly in both themes and at both widths, without loading it again. */
export async function judgeAsItIs(page: Page): Promise<void> {
  for (const [colorScheme, viewport] of [["dark", NARROW], ["light", WIDE]] as const) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    await expectAccessible(page);
    const overflow = await page.evaluate(() => document.documentElement.scrollWidth - window.innerWidth);
    expect(overflow, `sideways scrolling of ${page.url()}`).toBeLessThanOrEqual(0);
  }
}

/** The same, once the WebAssembly has taken over. */
export async function judge(page: Page): Promise<void> {
  await hydrated(page);
  await judgeAsItIs(page);
}
