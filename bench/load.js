// Loads servers with wrk, in turns.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { memoryOf } from "./memory.js";

export const CONNECTIONS = 16;
const MOST_WARM_UP_SECONDS = 60;

/**
 * @typedef {object} Load One request to repeat. load.lua explains the placeholders.
 * @property {string} name
 * @property {import("../scripts/lib/server.js").Server} server
 * @property {Record<string, string>} headers
 * @property {Record<string, string>[]} [callers] Take turns in place of the `authorization` and `x-tenant` headers.
 * @property {number} [leastWarmUp] In seconds, for a server that compiles its code as it runs.
 * @property {string} [method]
 * @property {string} path
 * @property {string} [body] In it, `<run>` is the run's number.
 * @property {string} [contentType] The body's, if it is not JSON.
 * @property {string} expected Text that every answer holds.
 * @property {{ ids: (string | number)[], values: (string | number)[] }} [rounds]
 * @property {(run: () => Promise<Run>) => Promise<Run>} [around] Prepares a run, and checks its effects.
 *
 * @typedef {{ requests: number, perSecond: number, p99Ms: number }} Run
 * @typedef {{ name: string, perSecond: number, range: number[], p99Ms: number, megabytes: number }} Speed
 * @typedef {{ seconds: number, runs: number }} Length
 */

/** @param {number[]} values */
export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

/**
 * @param {Load} load
 * @param {number} run
 * @param {number} seconds
 * @returns {Promise<Run>}
 */
async function wrk({ name, server, headers, method = "GET", path, body = "", contentType = "application/json", expected, rounds, callers = [] }, run, seconds) {
  const sent = body ? { ...headers, "content-type": contentType } : headers;
  const { stdout } = await promisify(execFile)("wrk", [
    ...["--threads=1", `--connections=${CONNECTIONS}`, `--duration=${seconds}s`, "--timeout=30s"],
    `--script=${join(import.meta.dirname, "load.lua")}`,
    ...Object.entries(sent).map(([header, value]) => `--header=${header}: ${value}`),
    ...[server.url, "--", method, path, body.replaceAll("<run>", String(run)), expected],
    ...[rounds?.ids.join() ?? "", rounds?.values.join() ?? ""],
    callers.map((caller) => `${caller.authorization ?? ""}|${caller["x-tenant"] ?? ""}`).join(),
  ]);
  const result = /^result (\d+) (\d+) (\d+) (\d+) (.*)$/m.exec(stdout);
  if (!result) throw new Error(`wrk gave no result:\n${stdout}`);
  const [requests = 0, microseconds = 0, p99 = 0, failures = 0] = result.slice(1, 5).map(Number);
  if (failures > 0 || requests === 0) {
    throw new Error(`${name}: ${failures} failures in ${requests} answers to ${method} ${path}. ${result[5] ?? ""}`);
  }
  return { requests, perSecond: (requests / microseconds) * 1e6, p99Ms: p99 / 1000 };
}

/**
 * Runs each load in turn, so that a busy spell of the machine falls on all alike. Each is first
 * repeated until a run is no more than 5% faster than the best before it. A single wrong answer throws.
 * @param {Load[]} loads
 * @param {Length} length
 * @returns {Promise<Speed[]>} The medians, in the order of the loads.
 */
export async function measureInTurns(loads, { seconds, runs }) {
  const turns = loads.map((load) => ({ load, results: /** @type {Run[]} */ ([]) }));
  let number = 0;
  const once = (/** @type {Load} */ load) => {
    const start = () => wrk(load, number++, seconds);
    return load.around ? load.around(start) : start();
  };
  for (const load of loads) {
    for (let [best, spent] = [0, seconds]; spent <= MOST_WARM_UP_SECONDS; spent += seconds) {
      const { perSecond } = await once(load);
      if (perSecond <= best * 1.05 && spent >= (load.leastWarmUp ?? 0)) break;
      best = Math.max(best, perSecond);
    }
  }
  for (let run = 0; run < runs; run++) {
    for (const { load, results } of turns) results.push(await once(load));
  }
  return turns.map(({ load, results }) => ({
    name: load.name,
    perSecond: median(results.map(({ perSecond }) => perSecond)),
    range: [Math.min, Math.max].map((extreme) => extreme(...results.map(({ perSecond }) => perSecond))),
    p99Ms: median(results.map(({ p99Ms }) => p99Ms)),
    megabytes: memoryOf(load.server.pid),
  }));
}
