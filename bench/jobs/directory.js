// A directory's first sync, and its lookups among 100,000 users against 1,000.
import { callJson, runMuster } from "../../scripts/lib/muster.js";
import { CONNECTIONS, measureInTurns } from "../load.js";
import { atMost, figure, speedRow } from "../report.js";
import { settle, TENANT } from "../stage.js";

/**
 * @import { Job } from "../report.js"
 * @typedef {Awaited<ReturnType<typeof connect>>} Directory
 */

const [FEW, FIRST_SYNC, MANY] = [1000, 10_000, 100_000];
const DOMAIN = "staff.example.com";

/** @param {number} number */
const addressOf = (number) => `user${number}@${DOMAIN}`;

/** @param {string} userName */
const lookupOf = (userName) => `/scim/v2/Users?filter=userName%20eq%20%22${userName}%22`;

/**
 * An organization of one, with a verified domain and a SCIM token.
 * @param {import("../stage.js").Stage} stage
 */
async function connect(stage) {
  const { server, storage, call } = await stage.muster({ members: 1 });
  await runMuster(storage, "tenant", "verify-domain", TENANT, DOMAIN);
  const { secret } = /** @type {{ secret: string }} */ (await call("POST", "/tenant/scim-tokens", { name: "Benchmark" }));
  return { server, storage, call, headers: { authorization: `Bearer ${secret}` } };
}

/**
 * @param {Directory} directory
 * @param {number} number
 */
function create({ server, headers }, number) {
  return callJson("POST", `${server.url}/scim/v2/Users`, headers, {
    schemas: ["urn:ietf:params:scim:schemas:core:2.0:User"],
    userName: addressOf(number),
    externalId: crypto.randomUUID(),
    name: { givenName: "User", familyName: String(number) },
    emails: [{ value: addressOf(number), type: "work", primary: true }],
    active: true,
  });
}

/**
 * Fails unless each user has become a member.
 * @param {Directory} directory
 * @param {number} users
 */
async function checkMembers({ call }, users) {
  const { total } = /** @type {{ total: number }} */ (await call("GET", "/team?per_page=1"));
  if (total !== users + 1) throw new Error(`The Owner and ${users} users made ${total} members.`);
}

/**
 * Looks each user up and then creates them, one request at a time. Gives the seconds that it took.
 * @param {Directory} directory
 */
async function firstSync(directory) {
  const started = performance.now();
  for (let number = 0; number < FIRST_SYNC; number++) {
    const url = directory.server.url + lookupOf(addressOf(number));
    const { totalResults } = /** @type {{ totalResults: number }} */ (await callJson("GET", url, directory.headers));
    if (totalResults !== 0) throw new Error(`${addressOf(number)} was found before it was created.`);
    await create(directory, number);
  }
  const seconds = (performance.now() - started) / 1000;
  await checkMembers(directory, FIRST_SYNC);
  return seconds;
}

/**
 * Creates the users from `next` up to `users`, and gives a load that looks up a sample spread over all of them.
 * @param {Directory} directory
 * @param {number} next
 * @param {number} users
 * @returns {Promise<import("../load.js").Load>}
 */
async function lookups(directory, next, users) {
  const send = async () => {
    while (next < users) await create(directory, next++);
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, send));
  await checkMembers(directory, users);
  await settle(directory.storage);
  const ids = Array.from({ length: FEW }, (_, index) => (index * users) / FEW);
  return { ...directory, name: `${figure(users)} users`, path: lookupOf("user<id>@<value>"), rounds: { ids, values: [DOMAIN] }, expected: '"userName":"user' };
}

/** @type {Job} */
export async function directory(stage, options) {
  const [small, large] = [await connect(stage), await connect(stage)];
  const seconds = await firstSync(large);
  const loads = [await lookups(small, 0, FEW), await lookups(large, FIRST_SYNC, MANY)];
  return [
    {
      job: `A directory's first sync of ${figure(FIRST_SYNC)} users`,
      figures: [`each looked up and created in turn, ${figure(FIRST_SYNC / seconds)} a second`],
      verdict: atMost(120, " s")(seconds),
    },
    // With a fixed number of connections, the ratio of the rates is the inverse ratio of the costs.
    speedRow(`Lookup by userName, time among ${figure(MANY)}`, await measureInTurns(loads, options), atMost(1.3)),
  ];
}
