// What 1,000 open team pages cost the server. Each is a connection that polls as the page does.
import { Agent, request } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { measureInTurns } from "../load.js";
import { memoryOf } from "../memory.js";
import { atMost, figure, speedRow } from "../report.js";
import { TENANT } from "../stage.js";
import { PERMISSION_CHECK } from "./requests.js";

/**
 * @import { Job } from "../report.js"
 * @import { Muster } from "../stage.js"
 */

const PAGES = 1000;
const POLL_MS = 1500;

class OpenPage {
  #agent = new Agent({ keepAlive: true, maxSockets: 1 });
  #seen = "none";

  /** @param {Muster} muster */
  constructor(muster) {
    this.muster = muster;
  }

  async poll() {
    const { server, token } = this.muster;
    /** @type {import("node:http").IncomingMessage} */
    const response = await new Promise((resolve, reject) => {
      const options = { method: "POST", agent: this.#agent, headers: { cookie: `muster_session=${token}` } };
      request(`${server.url}/actions/load-team`, options, resolve).on("error", reject).end(`tenant=${TENANT}&seen=${this.#seen}`);
    });
    const digest = /"digest":"([^"]+)"/.exec(await text(response))?.[1];
    if (!digest) throw new Error(`A poll answered ${response.statusCode ?? 0}`);
    this.#seen = digest;
  }

  close() {
    this.#agent.destroy();
  }
}

/**
 * @template T
 * @param {OpenPage[]} pages
 * @param {() => Promise<T>} work
 */
async function whilePolling(pages, work) {
  const state = { isOver: false };
  const polling = Promise.all(
    pages.map(async (page, index) => {
      await sleep((index / pages.length) * POLL_MS);
      while (!state.isOver) await Promise.all([page.poll(), sleep(POLL_MS)]);
    }),
  );
  const working = sleep(POLL_MS).then(work).finally(() => (state.isOver = true));
  return (await Promise.all([working, polling]))[0];
}

/** @type {Job} */
export async function watchers(stage, options) {
  const muster = await stage.muster();
  // Hashing the owner's password took memory that is handed back after some seconds of quiet.
  await sleep(12_000);
  const [before, pages] = [memoryOf(muster.server.pid), Array.from({ length: PAGES }, () => new OpenPage(muster))];
  stage.onClear(() => {
    for (const page of pages) page.close();
  });
  const added = (await whilePolling(pages, () => sleep(5000).then(() => memoryOf(muster.server.pid)))) - before;
  /** @type {import("../load.js").Load[]} */
  const loads = [
    { ...muster, ...PERMISSION_CHECK, name: "alone" },
    { ...muster, ...PERMISSION_CHECK, name: "beside 1,000 open pages", around: (run) => whilePolling(pages, run) },
  ];
  return [
    { job: "Memory that 1,000 open team pages add", figures: [`${figure(added)} MB`], verdict: atMost(50, " MB")(added) },
    speedRow("Permission check, time beside open pages", await measureInTurns(loads, options), atMost(1.2)),
  ];
}
