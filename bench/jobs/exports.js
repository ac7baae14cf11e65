// Answers that hold a whole team, at 100,000 members against a tenth of that.
import { median } from "../load.js";
import { watchGrowth } from "../memory.js";
import { atMost, figure } from "../report.js";

const [SMALL, LARGE] = [10_000, 100_000];
/** Linear time would be ten times; the rest is room for noise. */
const LINEAR = 15;
/** Flat memory, with room for the database's page cache to fill. Holding the large answer takes more. */
const FLAT_MB = 10;

/** @param {string} text */
const countLines = (text) => text.trimEnd().split("\n").length;

/** @type {{ job: string, path: string, count: (text: string) => number }[]} */
const ANSWERS = [
  {
    job: "Uncut member list",
    path: "/api/v1/team",
    count(text) {
      /** @type {unknown} */
      const answer = JSON.parse(text);
      return /** @type {{ members: unknown[] }} */ (answer).members.length;
    },
  },
  { job: "Member export", path: "/api/v1/team/export", count: (text) => countLines(text) - 1 },
  { job: "Activity export", path: "/api/v1/activity-logs/export?format=jsonl", count: countLines },
];

/**
 * @param {(typeof ANSWERS)[number]} answer
 * @param {number} records How many records the answer must hold, and the server's team size.
 * @param {import("../stage.js").Muster} muster
 * @param {number} runs
 */
async function download({ path, count }, records, { server, headers }, runs) {
  const times = [];
  const stopWatching = watchGrowth(server.pid);
  let growth;
  try {
    while (times.length < runs) {
      const started = performance.now();
      const response = await fetch(server.url + path, { headers });
      const body = await response.arrayBuffer();
      times.push(performance.now() - started);
      if (!response.ok) throw new Error(`${path} answered ${response.status}`);
      const found = count(new TextDecoder().decode(body));
      if (found < records) throw new Error(`${path} held ${found} of ${records} records`);
    }
  } finally {
    growth = stopWatching();
  }
  return { label: `${figure(records)} records`, ms: median(times), growth };
}

/** @type {import("../report.js").Job} */
export async function exports(stage, { runs }) {
  const small = await stage.muster({ members: SMALL, entries: SMALL });
  const large = await stage.muster({ members: LARGE, entries: LARGE });
  const rows = [];
  for (const answer of ANSWERS) {
    const few = await download(answer, SMALL, small, runs);
    const many = await download(answer, LARGE, large, runs);
    rows.push(
      {
        job: `${answer.job}, time`,
        figures: [many, few].map(({ label, ms }) => `${label}: ${figure(ms)} ms`),
        verdict: atMost(LINEAR)(many.ms / few.ms),
      },
      {
        job: `${answer.job}, memory growth`,
        figures: [many, few].map(({ label, growth }) => `${label}: ${figure(growth)} MB`),
        verdict: atMost(FLAT_MB, " MB more")(Math.max(0, many.growth - few.growth)),
      },
    );
  }
  return rows;
}
