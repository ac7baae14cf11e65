// Writes that do not wait for one tenant's lock, and writes to a database that is further away.
import { connect, createServer } from "node:net";
import { listen } from "../../scripts/lib/server.js";
import { measureInTurns } from "../load.js";
import { speedRow } from "../report.js";

/**
 * @import { Load } from "../load.js"
 * @import { Job } from "../report.js"
 * @import { Muster } from "../stage.js"
 */

const TENANTS = 100;
const DELAY_MS = 1;

/**
 * Each owner invites to their own organization.
 * @param {Muster} muster
 * @param {number} tenants
 * @returns {Promise<Load>}
 */
async function inviting(muster, tenants) {
  const callers = [muster.headers];
  for (let number = 1; number < tenants; number++) callers.push(await muster.signIn(`owner${number}@example.com`, `tenant-${number}`));
  const body = JSON.stringify({ email: "invitee-<run>-<n>@example.com", role_id: 5 });
  const name = tenants === 1 ? "one organization" : `${tenants} organizations`;
  return { ...muster, name, callers, method: "POST", path: "/api/v1/team/invite", body, expected: "Invitation sent", around: muster.untilMailArrives };
}

/**
 * @param {import("../stage.js").Stage} stage
 * @param {import("../report.js").Options} options
 * @param {string} job
 * @param {(url: string) => Promise<string>} [reach]
 */
async function spreadAgainstOne(stage, options, job, reach) {
  const loads = [];
  for (const tenants of [TENANTS, 1]) loads.push(await inviting(await stage.muster({ tenants, reach }), tenants));
  return [speedRow(job, await measureInTurns(loads, options))];
}

/** @type {Job} */
export const spread = (stage, options) => spreadAgainstOne(stage, options, "Invite");

/** @type {Job} */
export async function distant(stage, options) {
  if (stage.engine !== "postgres") return [];
  return spreadAgainstOne(stage, options, `Invite, with ${DELAY_MS} ms added to each round trip`, async (direct) => {
    const url = new URL(direct);
    const address = { host: url.hostname, port: Number(url.port), noDelay: true };
    const relay = createServer({ noDelay: true }, (client) => {
      const database = connect(address);
      client.on("data", (bytes) => setTimeout(() => database.write(bytes), DELAY_MS));
      database.pipe(client);
      for (const [one, other] of /** @type {const} */ ([[client, database], [database, client]])) {
        one.on("error", () => other.destroy()).on("close", () => other.destroy());
      }
    });
    stage.onClear(() => void relay.close());
    url.host = `127.0.0.1:${await listen(relay)}`;
    return url.href;
  });
}
