// The jobs that Muster and Better Auth both do.
import { setTimeout as sleep } from "node:timers/promises";
import { callJson } from "../../scripts/lib/muster.js";
import { measureInTurns } from "../load.js";
import { memoryOf } from "../memory.js";
import { atLeast, atMost, figure, speedRow } from "../report.js";
import { TEAM_SIZE } from "../stage.js";
import { MEMBER_PAGE, PERMISSION_CHECK } from "./requests.js";

/**
 * @import { Load } from "../load.js"
 * @import { Job } from "../report.js"
 * @import { Muster, Peer } from "../stage.js"
 */

const ORGANIZATION = "/api/auth/organization";
const [AGENT, VIEWER] = [4, 5];
/** The Owner and the Admins, who may do all of it on both sides. */
const MANAGING = 8;

/**
 * Signs in the members with one of these roles.
 * @param {Muster} muster
 * @param {string[]} roles
 */
async function callersOf(muster, roles) {
  const { members } = /** @type {{ members: { user: { email: string }, role: { name: string } }[] }} */ (await muster.call("GET", "/team"));
  const callers = [];
  for (const { user } of members.filter(({ role }) => roles.includes(role.name))) callers.push(await muster.signIn(user.email));
  return callers;
}

const managing = (/** @type {Muster} */ muster) => callersOf(muster, ["owner", "admin"]);

/**
 * @param {string} job
 * @param {{ sqlite: number, postgres: number }} times How many times the peer's throughput Muster should reach.
 * @param {(muster: Muster) => Load | Promise<Load>} ours
 * @param {(peer: Peer) => Load} theirs
 * @returns {Job}
 */
function contest(job, times, ours, theirs) {
  return async (stage, options) => {
    const loads = [];
    if (options.only !== "peer") loads.push(await ours(await stage.muster()));
    if (options.only !== "muster") loads.push(theirs(await stage.peer()));
    return [speedRow(job, await measureInTurns(loads, options), atLeast(times[stage.engine]))];
  };
}

export const check = contest(
  "Permission check",
  { sqlite: 100, postgres: 50 },
  async (muster) => ({ ...muster, ...PERMISSION_CHECK, callers: await callersOf(muster, ["owner", "admin", "manager", "agent", "viewer"]) }),
  ({ organizationId, ...peer }) => ({
    ...peer,
    method: "POST",
    path: `${ORGANIZATION}/has-permission`,
    body: JSON.stringify({ organizationId, permissions: { ac: ["read"] } }),
    expected: '"success":true',
  }),
);

export const list = contest(
  `List ${TEAM_SIZE} members`,
  { sqlite: 40, postgres: 25 },
  async (muster) => ({ ...muster, ...MEMBER_PAGE, callers: await managing(muster), expected: `"total":${TEAM_SIZE}` }),
  ({ organizationId, ...peer }) => ({
    ...peer,
    callers: peer.callers.slice(0, MANAGING),
    path: `${ORGANIZATION}/list-members?organizationId=${organizationId}&limit=${TEAM_SIZE}`,
    expected: `"total":${TEAM_SIZE}`,
  }),
);

/**
 * Setting the role that a member already has writes nothing. So every run starts with all members
 * as viewers and swaps their role on each round, and the activity log must show the changes.
 * @param {Muster} muster
 * @returns {Promise<Load>}
 */
async function changeRoles(muster) {
  const { members } = /** @type {{ members: { id: number, role: { name: string } }[] }} */ (await muster.call("GET", "/team"));
  const ids = members.filter(({ role }) => !["owner", "admin"].includes(role.name)).map(({ id }) => id);
  const newestEntry = async () => {
    const page = /** @type {{ activity_logs: { id: number }[] }} */ (await muster.call("GET", "/activity-logs?per_page=1"));
    return page.activity_logs[0]?.id ?? 0;
  };
  return {
    ...muster,
    callers: await managing(muster),
    method: "PATCH",
    path: "/api/v1/team/members/<id>/role",
    body: '{"role_id":<value>}',
    rounds: { ids, values: [AGENT, VIEWER] },
    expected: "Role updated successfully",
    async around(start) {
      for (const id of ids) await muster.call("PATCH", `/team/members/${id}/role`, { role_id: VIEWER });
      const before = await newestEntry();
      const run = await start();
      const changes = (await newestEntry()) - before;
      // A request that is overtaken by a whole round finds its role set already.
      if (changes < run.requests * 0.95) throw new Error(`Only ${changes} of ${run.requests} requests changed a role`);
      return run;
    },
  };
}

export const role = contest("Change a role", { sqlite: 8, postgres: 5 }, changeRoles, ({ organizationId, memberIds: everyone, ...peer }) => {
  const [path, memberIds] = [`${ORGANIZATION}/update-member-role`, everyone.slice(MANAGING - 1)];
  return {
    ...peer,
    callers: peer.callers.slice(0, MANAGING),
    method: "POST",
    path,
    body: JSON.stringify({ organizationId, memberId: "<id>", role: "<value>" }),
    rounds: { ids: memberIds, values: ["admin", "member"] },
    expected: '"role":',
    async around(start) {
      for (const memberId of memberIds) {
        await callJson("POST", peer.server.url + path, peer.headers, { organizationId, memberId, role: "member" });
      }
      return start();
    },
  };
});

const INVITEE = "invitee-<run>-<n>@example.com";

export const invite = contest(
  "Invite",
  { sqlite: 8, postgres: 5 },
  async (muster) => ({
    ...muster,
    callers: await managing(muster),
    method: "POST",
    path: "/api/v1/team/invite",
    body: JSON.stringify({ email: INVITEE, role_id: VIEWER }),
    expected: "Invitation sent successfully",
    around: muster.untilMailArrives,
  }),
  ({ organizationId, ...peer }) => ({
    ...peer,
    callers: peer.callers.slice(0, MANAGING),
    method: "POST",
    path: `${ORGANIZATION}/invite-member`,
    body: JSON.stringify({ organizationId, email: INVITEE, role: "member" }),
    expected: '"status":"pending"',
  }),
);

/** @type {Job} */
export async function idle(stage, { only }) {
  const sides = [];
  if (only !== "peer") sides.push(await stage.muster());
  if (only !== "muster") sides.push(await stage.peer());
  // Node hands back the garbage of its start after some seconds of quiet.
  await sleep(12_000);
  const memory = sides.map(({ name, server }) => ({ name, megabytes: memoryOf(server.pid) }));
  const [ours, theirs] = memory;
  return [
    {
      job: "Memory at idle, after one sign-in",
      figures: memory.map(({ name, megabytes }) => `${name}: ${figure(megabytes)} MB`),
      verdict: ours && theirs && atMost(0.25)(ours.megabytes / theirs.megabytes),
    },
  ];
}
