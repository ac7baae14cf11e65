// What a group adds to a permission check.
import { measureInTurns } from "../load.js";
import { atMost, speedRow } from "../report.js";
import { PERMISSION_CHECK } from "./requests.js";

/** @import { Job } from "../report.js" */

// A member's groups are searched in order of slug, so the one that is checked comes last.
const GROUPS = ["Berlin store", "Buyers", "Night shift", "Returns desk", "Support"];

/** @type {Job} */
export async function groups(stage, options) {
  const [plain, grouped] = [await stage.muster(), await stage.muster()];
  const { member } = /** @type {{ member: { id: number } }} */ (await grouped.call("GET", "/team/me"));
  for (const name of GROUPS) {
    const { group } = /** @type {{ group: { id: number } }} */ (await grouped.call("POST", "/team/groups", { name }));
    await grouped.call("PUT", `/team/groups/${group.id}/members/${member.id}`);
  }
  const loads = [
    { ...plain, ...PERMISSION_CHECK, name: "no groups" },
    { ...grouped, ...PERMISSION_CHECK, path: `${PERMISSION_CHECK.path}&group=support`, name: `one of ${GROUPS.length} groups` },
  ];
  // With a fixed number of connections, the ratio of the rates is the inverse ratio of the costs.
  return [speedRow("Permission check, time with a group", await measureInTurns(loads, options), atMost(1.3))];
}
