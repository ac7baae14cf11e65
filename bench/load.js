// Loads servers with wrk, in turns.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { memoryOf } from "./memory.js";

export const CONNECTIONS = 16;

/**
 * @typedef {object} Load One request to repeat. load.lua explains the placeholders.
 * @property {string} name
 * @property {import("../scripts/lib/server.js").Server} server
 * @property {Record<string, string>} headers
 * @property {string} [method]
 * @property {string} path
 * @property {string} [body] In it, `<run>` is the run's number.
 * @property {string} [contentType] The body's, if it is not JSON.
 * @property {string} expected Text that every answer holds.
 * @property {{ ids: (string | number)[], values: (string | number)[] }} [rounds]
 * @property {(run: () => Promise<Run>) => Promise<Run>} [around] Prepares a run, and checks its effects.
 *
 * @typedef {{ requests: number, perSecond: number, p99Ms: number }} Run
 * @typedef {{ name: string, perSecond: number, p99Ms: number, megabytes: number }} Speed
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
async function wrk({ name, server, headers, method = "GET", path, body = "", contentType = "application/json", expected, rounds }, run, seconds) {
  const sent = body ? { ...headers, "content-type": contentType } : headers;
  const { stdout } = await promisify(execFile)("wrk", [
    ...["--threads=1", `--connections=${CONNECTIONS}`, `--duration=${seconds}s`, "--timeout=30s"],
    `--script=${join(import.meta.dirname, "load.lua")}`,
    ...Object.entries(sent).map(([header, value]) => `--header=${header}: ${value}`),
    ...[server.url, "--", method, path, body.replaceAll("<run>", String(run)), expected],
    ...(rounds ? [rounds.ids.join(), rounds.values.join()] : []),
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
 * Runs each load in turn, so that a busy spell of the machine falls on all alike. The first turn
 * only warms the servers up. A single wrong answer throws.
 * @param {Load[]} loads
 * @param {Length} length
 * @returns {Promise<Speed[]>} The medians, in the order of the loads.
 */
export async function measureInTurns(loads, { seconds, runs }) {
  const turns = loads.map((load) => ({ load, results: /** @type {Run[]} */ ([]) }));
  for (let run = 0; run <= runs; run++) {
    for (const { load, results } of turns) {
      const start = () => wrk(load, run, seconds);
      const result = await (load.around ? load.around(start) : start());
      if (run > 0) results.push(result);
    }
  }
  return turns.map(({ load, results }) => ({
    name: load.name,
    perSecond: median(results.map(({ perSecond }) => perSecond)),
    p99Ms: median(results.map(({ p99Ms }) => p99Ms)),
    megabytes: memoryOf(load.server.pid),
  }));
}
