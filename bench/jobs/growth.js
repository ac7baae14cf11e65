// What each page costs in a team of 100,000, against one of 10,000.
import { median } from "../load.js";
import { watchPeak } from "../memory.js";
import { atMost, figure } from "../report.js";
import { settle, TENANT } from "../stage.js";

/**
 * @import { Job, Row } from "../report.js"
 * @import { Muster } from "../stage.js"
 */

const SIZES = [10_000, 100_000];
const REPEATS = 9;
const FIRST_PAGE = "Members";
/** Each with its path, and text that a right answer holds. */
const PAGES = {
  [FIRST_PAGE]: ["/team", "member49@"],
  "Members by name": ["/team?sort=name", "Ada "],
  "Members by activity": ["/team?sort=-last_active_at", "@example.com"],
  "Members with one role": ["/team?role_id=4", "member3@"],
  "Members in a group of 1,000": ["/team?group_id=1", "member2@"],
  "Search that finds one": ["/team?q=member9999%40", "member9999@"],
  "Search that finds many": ["/team?q=grace", "Grace "],
  Overview: ["", "Needs attention"],
  Roles: ["/roles", "Manager"],
  Groups: ["/groups", "Pilots"],
  "Join links": ["/join-links", "Join links"],
  "Access requests": ["/requests", "equests"],
  History: ["/history", "member49@"],
  "Open review": ["/reviews/1", "member49@"],
};

/**
 * @param {Muster} muster
 * @param {string} method
 * @param {string} path
 * @param {string} expected
 * @returns {Promise<number>} Milliseconds.
 */
async function timed({ server, headers, token }, method, path, expected) {
  const started = performance.now();
  const response = await fetch(server.url + path, { method, headers: { ...headers, cookie: `muster_session=${token}` } });
  const text = await response.text();
  if (!response.ok || !text.includes(expected)) throw new Error(`${path} answered ${response.status} without ${expected}`);
  return performance.now() - started;
}

/** @param {Muster} muster */
async function prepare(muster) {
  await muster.call("POST", "/team/groups", { name: "Pilots" });
  for (let start = 2; start <= 1001; start += 200) {
    const ids = Array.from({ length: 200 }, (_, offset) => start + offset);
    await muster.call("POST", "/team/members/bulk", { action: "add_to_groups", ids, group_ids: [1] });
  }
  await muster.call("POST", "/access-reviews");
  await settle(muster.storage);
}

/**
 * Each step is one transaction, for which the organization's other writes wait. On SQLite, all writes do.
 * @param {Muster} muster
 * @returns {Promise<Row[]>}
 */
async function completeReview(muster) {
  const rows = [];
  for (const [job, step] of /** @type {const} */ ([["Accepting all suggestions", "take-suggestions"], ["Completing it", "complete"]])) {
    const taken = await timed(muster, "POST", `/api/v1/access-reviews/1/${step}?per_page=1`, '"items":[{');
    rows.push({ job: `${job}, in a review of 100,000`, figures: [`${figure(taken / 1000)} s`] });
  }
  return rows;
}

/** @type {Job} */
export async function growth(stage) {
  const sides = [];
  for (const members of SIZES) {
    const muster = await stage.muster({ members, entries: members });
    const peak = watchPeak(muster.server.pid);
    await prepare(muster);
    sides.push({ muster, peak });
  }
  const rows = [];
  let firstPage = NaN;
  for (const [job, [path = "", expected = ""]] of Object.entries(PAGES)) {
    const times = sides.map(() => /** @type {number[]} */ ([]));
    for (let turn = 0; turn <= REPEATS; turn++) {
      for (const [side, { muster }] of sides.entries()) times[side]?.push(await timed(muster, "GET", `/t/${TENANT}${path}`, expected));
    }
    const [small = NaN, large = NaN] = times.map((all) => median(all.slice(1)));
    if (job === FIRST_PAGE) firstPage = large;
    const result = `${figure(large / small)}×, ${figure(large / firstPage)} first pages`;
    const verdict = { result, target: "at most 2×, or 5 first pages", met: large <= 2 * small || large <= 5 * firstPage };
    rows.push({ job: `${job}, among 100,000 and 10,000`, figures: [`${figure(large)} ms`, `${figure(small)} ms`], verdict });
  }
  for (const path of ["/access-reviews/1", `/team/history?at=${new Date().toISOString()}`]) {
    for (const { muster } of sides) await timed(muster, "GET", `/api/v1${path}`, "member9999@");
  }
  const [small = NaN, large = NaN] = sides.map(({ peak }) => peak());
  const job = "Peak memory over those, and the uncut review and history";
  rows.push({ job, figures: [`${figure(large)} MB`, `${figure(small)} MB`], verdict: atMost(2)(large / small) });

  const largest = sides[1]?.muster;
  if (!largest) return rows;
  // So that completing suspends nobody, and measures the record alone.
  await largest.call("PATCH", "/tenant", { idle_days: 366 });
  return [...rows, ...(await completeReview(largest))];
}
