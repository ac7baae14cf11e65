// The rows of the result table.

/**
 * @typedef {object} Row
 * @property {string} job
 * @property {string[]} figures What was measured, and what it is compared with.
 * @property {Verdict} [verdict]
 *
 * @typedef {{ result: string, target: string, met: boolean }} Verdict
 * @typedef {import("./load.js").Length & { only?: string }} Options
 * @typedef {(stage: import("./stage.js").Stage, options: Options) => Promise<Row[]>} Job
 */

/** @param {number} value */
export const figure = (value) => value.toLocaleString("en-US", { maximumFractionDigits: value < 10 ? 2 : 0 });

/** @param {import("./load.js").Speed} speed */
const describeSpeed = ({ name, perSecond, range, p99Ms, megabytes }) =>
  `${name}: ${figure(perSecond)}/s (${range.map(figure).join(" to ")}), p99 ${figure(p99Ms)} ms, ${figure(megabytes)} MB`;

/** @type {(limit: number, unit?: string) => (value: number) => Verdict} */
export const atLeast = (limit, unit = "×") => (value) => ({
  result: figure(value) + unit,
  target: `at least ${figure(limit)}${unit}`,
  met: value >= limit,
});

/** @type {(limit: number, unit?: string) => (value: number) => Verdict} */
export const atMost = (limit, unit = "×") => (value) => ({
  result: figure(value) + unit,
  target: `at most ${figure(limit)}${unit}`,
  met: value <= limit,
});

/**
 * A row that judges the first throughput as a multiple of the second, where there are two.
 * @param {string} job
 * @param {import("./load.js").Speed[]} speeds
 * @param {(ratio: number) => Verdict} [judge]
 * @returns {Row}
 */
export function speedRow(job, speeds, judge) {
  const [first, second] = speeds;
  return { job, figures: speeds.map(describeSpeed), verdict: first && second && judge?.(first.perSecond / second.perSecond) };
}

export const TABLE_HEAD = `| Job | Database | Measured | Against | Result | Target | |\n${"|---".repeat(7)}|`;

/**
 * @param {Row} row
 * @param {string} database
 */
export function tableLine({ job, figures: [measured, against], verdict }, database) {
  const outcome = verdict && (verdict.met ? "met" : "missed");
  return `| ${[job, database, measured, against, verdict?.result, verdict?.target, outcome].join(" | ")} |`;
}
