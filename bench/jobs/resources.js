// What resources and role assignments add to a permission check, and to the list of a member's resources.
import { setTimeout as sleep } from "node:timers/promises";
import { measureInTurns } from "../load.js";
import { atMost, speedRow } from "../report.js";
import { fillBySql, TENANT } from "../stage.js";
import { PERMISSION_CHECK } from "./requests.js";

/** @import { Job } from "../report.js" */

const GROUPS = 100;
const MANAGER = 3;
/** A Viewer, who holds no `orders.refund` by their own role. */
const [MEMBER_ID, MEMBER_EMAIL] = [6, "member5@example.com"];
/** SQLite's statistics follow within five seconds. */
const STATISTICS_MS = 7000;

/**
 * The member manages the first `own` stores. Each of their groups has that role on `perGroup` further ones.
 * @param {import("../stage.js").Stage} stage
 * @param {{ stores: number, own: number, perGroup: number }} size
 */
async function shop(stage, { stores, own, perGroup }) {
  const muster = await stage.muster({ hasStores: true });
  for (let number = 0; number < GROUPS; number++) {
    const { group } = /** @type {{ group: { id: number } }} */ (await muster.call("POST", "/team/groups", { name: `Group ${number}` }));
    await muster.call("PUT", `/team/groups/${group.id}/members/${MEMBER_ID}`);
  }
  const numbers = (/** @type {number} */ count) => `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;
  const assign = "INSERT INTO role_assignments (tenant_id, group_id, member_id, role_id, resource, assigned_by, created_at)";
  await fillBySql(muster.storage, `
    ${numbers(stores)} INSERT INTO resources (tenant_id, kind, reference, name, sort_name, search_text, created_at)
      SELECT '${TENANT}', 'store', 'store:' || i, 'Store ' || i, 'store ' || i, 'store ' || i, 1 FROM n;
    ${numbers(own)} ${assign} SELECT '${TENANT}', 0, ${MEMBER_ID}, ${MANAGER}, 'store:' || i, 1, 1 FROM n;
    ${numbers(perGroup)} ${assign} SELECT '${TENANT}', g.id, 0, ${MANAGER}, 'store:' || (${own} + i * ${GROUPS} - g.id % ${GROUPS}), 1, 1
      FROM n, team_groups g;
    UPDATE team_groups SET assigned_role_ids = '${MANAGER}';
    UPDATE members SET assigned_role_ids = '${MANAGER}' WHERE id = ${MEMBER_ID};
    UPDATE tenants SET has_assignments = TRUE, resource_count = ${stores}`);
  return { ...muster, headers: await muster.signIn(MEMBER_EMAIL) };
}

/** @type {Job} */
export async function resources(stage, options) {
  const large = await shop(stage, { stores: 100_000, own: 1000, perGroup: 900 });
  const small = await shop(stage, { stores: 10_000, own: 100, perGroup: 90 });
  await sleep(STATISTICS_MS);
  const plain = { ...large, ...PERMISSION_CHECK, name: "no resource" };
  const refund = (/** @type {number} */ store) => `/api/v1/authorize?permission=orders.refund&resource=store:${store}`;
  const [alone, own, throughGroup] = await measureInTurns([
    plain,
    { ...plain, path: refund(500), name: "their own role on it" },
    { ...plain, path: refund(50_000), name: "a group's role on it" },
  ], options);
  const page = { path: "/api/v1/team/me/resources?type=store&permission=orders.refund", expected: '"all":false,"resources":[{' };
  const pages = await measureInTurns([{ ...small, ...page, name: "9,100 of 10,000" }, { ...large, ...page, name: "91,000 of 100,000" }], options);
  // With a fixed number of connections, the ratio of the rates is the inverse ratio of the costs.
  return [
    ...[own, throughGroup].map((there) => speedRow("Permission check, time on a resource", alone && there ? [alone, there] : [], atMost(1.5))),
    speedRow("First page of a member's resources, time with ten times as many", pages, atMost(1.3)),
  ];
}
