// Muster against itself: the bare HTTP stack, a rendered page, and ten or a thousand times the data.
import { measureInTurns } from "../load.js";
import { atMost, speedRow } from "../report.js";
import { TEAM_SIZE, TENANT } from "../stage.js";
import { MEMBER_PAGE, PERMISSION_CHECK } from "./requests.js";

/** @import { Job } from "../report.js" */

/** @type {Job} */
export async function health(stage, options) {
  const load = { ...(await stage.muster()), headers: {}, path: "/healthz", expected: "" };
  return [speedRow("/healthz, the limit of the HTTP stack", await measureInTurns([load], options))];
}

/** @type {Job} */
export async function page(stage, options) {
  const muster = await stage.muster();
  const { members } = /** @type {{ members: { user: { email: string } }[] }} */ (await muster.call("GET", "/team"));
  const expected = members[TEAM_SIZE - 1]?.user.email;
  if (!expected) throw new Error(`The team has ${members.length} members, not ${TEAM_SIZE}`);
  const loads = [
    { ...muster, name: "page", headers: { cookie: `muster_session=${muster.token}` }, path: `/t/${TENANT}/team`, expected },
    { ...muster, ...MEMBER_PAGE, name: "REST list", expected },
  ];
  return [speedRow(`Rendered team page, ${TEAM_SIZE} members`, await measureInTurns(loads, options))];
}

// With a fixed number of connections, the small side's throughput over the large side's is how many
// times longer a request takes on the large side.

/** @type {Job} */
export async function size(stage, options) {
  const sides = [
    { ...(await stage.muster({ members: 1000, entries: 100_000 })), name: "a tenth" },
    { ...(await stage.muster({ members: 10_000, entries: 1_000_000 })), name: "10,000 members, 1,000,000 entries" },
  ];
  const requests = {
    "Permission check": PERMISSION_CHECK,
    "First page of members": MEMBER_PAGE,
    "First page of filtered activity": {
      path: "/api/v1/activity-logs?action=role_assigned&per_page=50",
      expected: '"action":"role_assigned"',
    },
  };
  const rows = [];
  for (const [job, request] of Object.entries(requests)) {
    const loads = sides.map((side) => ({ ...side, ...request }));
    rows.push(speedRow(`${job}, time in a large team`, await measureInTurns(loads, options), atMost(2)));
  }
  return rows;
}

/** @type {Job} */
export async function tenants(stage, options) {
  const loads = [
    { ...(await stage.muster({ tenants: 10 })), ...PERMISSION_CHECK, name: "10 tenants" },
    { ...(await stage.muster({ tenants: 10_000 })), ...PERMISSION_CHECK, name: "10,000 tenants" },
  ];
  return [speedRow("Permission check, time among many tenants", await measureInTurns(loads, options), atMost(1.3))];
}
