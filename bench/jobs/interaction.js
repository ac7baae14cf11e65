// How soon the team table answers a click or a key, over a slow connection.
import { chromium } from "@playwright/test";
import { chromiumOptions } from "../../scripts/lib/chromium.js";
import { median } from "../load.js";
import { atMost, figure } from "../report.js";
import { TENANT } from "../stage.js";

/** @typedef {import("@playwright/test").Page} Page */

const LATENCY_MS = 150;
const MEMBER = 7;

/**
 * From the last click or key of `act` until the first frame in which `selector` matches an element with `text`.
 * @param {Page} page
 * @param {string} selector
 * @param {string} text
 * @param {() => Promise<unknown>} act
 */
async function timeUntil(page, selector, text, act) {
  const watch = await page.evaluateHandle(
    (wanted) => {
      let since = performance.now();
      for (const name of ["click", "keydown"]) addEventListener(name, (event) => (since = event.timeStamp), true);
      /** @type {Promise<number>} */
      const elapsed = new Promise((resolve) => {
        const look = () => {
          if (document.querySelector(wanted.selector)?.textContent.includes(wanted.text)) resolve(performance.now() - since);
          else requestAnimationFrame(look);
        };
        look();
      });
      return { elapsed };
    },
    { selector, text },
  );
  await act();
  return watch.evaluate(({ elapsed }) => elapsed);
}

/**
 * @param {Page} page
 * @param {import("../stage.js").Muster} muster
 */
async function round(page, { call }) {
  const role = `#member-${MEMBER} [data-label=Role]`;
  const { member } = /** @type {{ member: { user: { email: string } } }} */ (await call("GET", `/team/members/${MEMBER}`));
  const dialog = await timeUntil(page, "dialog:modal", "Invite people", () => page.getByRole("link", { name: "Invite people" }).click());
  await page.keyboard.press("Escape");
  const picker = await timeUntil(page, "dialog:modal", "Change the role", () => page.locator(`${role} a`).click());
  await page.getByRole("radio", { name: "Admin" }).check();
  const changed = await timeUntil(page, role, "Admin", () => page.getByRole("button", { name: "Change role" }).click());
  await page.getByRole("button", { name: "Undo" }).waitFor();
  await page.locator("html:not([data-pending])").waitFor();
  const followed = await timeUntil(page, role, "Agent", () => call("PATCH", `/team/members/${MEMBER}/role`, { role_id: 4 }));
  await page.getByRole("link", { name: "Dismiss" }).click();
  const box = page.getByRole("searchbox");
  const search = await timeUntil(page, ".page-header p", "1 matching member", () => box.pressSequentially(member.user.email, { delay: 30 }));
  await box.clear();
  await page.locator("tbody tr").nth(1).waitFor();
  return { dialog, picker, changed, search, followed };
}

/** @type {import("../report.js").Job} */
export async function interaction(stage, { runs }) {
  const muster = await stage.muster();
  const browser = await chromium.launch(chromiumOptions());
  try {
    const page = await browser.newPage();
    await page.context().addCookies([{ name: "muster_session", value: muster.token, url: muster.server.url }]);
    await page.goto(`${muster.server.url}/t/${TENANT}/team`);
    await page.locator("html[data-hydrated]").waitFor({ state: "attached" });
    const debug = await page.context().newCDPSession(page);
    await debug.send("Network.enable");
    await debug.send("Network.emulateNetworkConditions", { offline: false, downloadThroughput: -1, uploadThroughput: -1, latency: LATENCY_MS });

    const first = await round(page, muster);
    /** @type {(typeof first)[]} */
    const rounds = [];
    while (rounds.length < runs) rounds.push(await round(page, muster));
    const targets = /** @type {const} */ ([
      ["picker", "The role picker opens", 50],
      ["dialog", "The invite dialog opens", 50],
      ["changed", "A changed role shows", 50],
      ["search", "A search result shows", 400],
      ["followed", "Someone else's change shows", 3000],
    ]);
    return targets.map(([name, job, limit]) => {
      const time = median(rounds.map((one) => one[name]));
      return {
        job: `${job}, at ${LATENCY_MS} ms of latency`,
        figures: [`${figure(time)} ms`, `the first time: ${figure(first[name])} ms`],
        verdict: atMost(limit, " ms")(time),
      };
    });
  } finally {
    await browser.close();
  }
}
