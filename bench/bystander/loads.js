// What one organization or client does beside the bystander. Each load checks its own answers.
import { once } from "node:events";
import { request } from "node:http";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { callJson, runMuster } from "../../scripts/lib/muster.js";
import { registerApplication } from "../application.js";
import { fillBySql, PASSWORD, TENANT } from "../stage.js";

/** @import { Muster } from "../stage.js" */

const GROUP_SIZE = 50_000;
/** Past the ids of the records that the loads create. */
const FIRST_RECORD = 2e15;
/** For a load that is over at once, and so is repeated. */
const REPEAT_MS = 5000;

/** @type {<T>(count: number, make: (index: number) => T) => T[]} */
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** @type {(count: number, send: () => Promise<unknown>) => Promise<unknown>} */
function repeat(count, send) {
  const end = Date.now() + REPEAT_MS;
  return Promise.all(many(count, async () => {
    while (Date.now() < end) await send();
  }));
}

/** @type {(status: number, url: string, init: RequestInit) => Promise<string>} */
async function expect(status, url, init) {
  const answer = await fetch(url, init);
  const text = await answer.text();
  if (answer.status !== status) throw new Error(`${url.slice(0, 80)} answered ${answer.status}: ${text.slice(0, 300)}`);
  return text;
}

/**
 * Gives members the records that a first sync would, in far less time.
 * @param {Muster["storage"]} storage
 */
async function manageMembers(storage) {
  const statements = `UPDATE members SET is_managed = TRUE WHERE id IN (SELECT id FROM members WHERE role_id <> 1 ORDER BY id LIMIT ${GROUP_SIZE});
    INSERT INTO directory_users (id, tenant_id, user_name, email, addresses, is_active, attributes, created_at, updated_at, member_id, user_id)
    SELECT ${FIRST_RECORD} + ROW_NUMBER() OVER (ORDER BY m.id), m.tenant_id, u.email, u.email, u.email, TRUE,
      '{"userName":"' || u.email || '"}', 0, 0, m.id, u.id
    FROM members m JOIN users u ON u.id = m.user_id WHERE m.is_managed`;
  await fillBySql(storage, statements);
}

/**
 * In the order in which they run, since the last ones use up the organization.
 * @param {Muster} muster
 * @returns {Promise<[name: string, run: () => Promise<unknown>, before?: () => Promise<unknown>][]>}
 */
export async function loads(muster) {
  const { server, storage, headers, call } = muster;
  const [api, application] = [`${server.url}/api/v1`, await registerApplication(muster)];
  const { secret } = /** @type {{ secret: string }} */ (await call("POST", "/tenant/scim-tokens", { name: "Benchmark" }));

  /** @type {(status: number, method: string, path: string, body?: object) => Promise<string>} */
  const scim = (status, method, path, body) =>
    expect(status, `${server.url}/scim/v2${path}`, { method, headers: { authorization: `Bearer ${secret}` }, body: body && JSON.stringify(body) });
  /** @type {(collection: string, resource: object) => Promise<string>} */
  const create = async (collection, resource) => {
    /** @type {unknown} */
    const created = JSON.parse(await scim(201, "POST", collection, resource));
    return `${collection}/${/** @type {{ id: string }} */ (created).id}`;
  };
  /** @type {(status: number, email: string, password: string) => Promise<string>} */
  const signIn = (status, email, password) =>
    expect(status, `${api}/auth/login`, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify({ email, password }) });
  /** @type {(head: string, body?: Buffer) => import("node:net").Socket} */
  const raw = (head, body = Buffer.alloc(0)) => {
    const socket = connect(Number(new URL(server.url).port), "127.0.0.1").on("error", () => socket.destroy());
    socket.write(`${head}\r\nhost: localhost\r\nauthorization: ${headers.authorization}\r\nx-tenant: ${TENANT}\r\n\r\n`);
    socket.write(body);
    return socket;
  };

  /** @type {string[]} */
  const records = [];
  for (const number of many(200, String)) records.push(await create("/Users", { userName: `large${number}`, roles: many(4000, () => ({ a: 1 })) }));
  const [record = "", terms] = [records[0], `roles[${many(124, () => "b pr").join(" or ")}]`];
  const group = await create("/Groups", { displayName: "Everyone" });
  const imported = { email: "imported@example.com", name: "Imported", password_hash: "$2b$14$kxtrW8fuNt4BQQ93ktHpvelCjs/wo7q8HmwwdH3/J/xmn0AGKJoYq" };
  await callJson("POST", `${api}/operator/users`, application.operator, imported);

  /** @param {Promise<unknown>} work */
  async function withRefreshes(work) {
    const state = { isOver: false };
    const refresh = async () => {
      let { refresh_token } = await application.signIn("openid offline_access");
      while (!state.isOver) ({ refresh_token } = await application.tokens({ grant_type: "refresh_token", refresh_token }));
    };
    await Promise.all([work.finally(() => (state.isOver = true)), ...many(20, refresh)]);
  }

  return [
    ["Nothing", () => sleep(REPEAT_MS)],
    ["Patches that would copy 8 GB", () => repeat(4, () => scim(400, "PATCH", record, {
      Operations: [
        { op: "add", path: "roles", value: many(20_000, (value) => ({ value })) },
        { op: "replace", path: "roles[value pr].display", value: "x".repeat(400_000) },
      ],
    }))],
    ["Searches and patches with 124 terms", () => Promise.all([
      repeat(2, () => scim(400, "GET", `/Users?filter=${encodeURIComponent(terms)}`)),
      repeat(2, () => scim(400, "PATCH", record, { Operations: many(500, () => ({ op: "remove", path: terms })) })),
    ])],
    ["20 lists of 200 records of 32 KiB", () => repeat(20, () => scim(200, "GET", "/Users"))],
    ["200 uploads that never finish", async () => {
      const body = Buffer.alloc(4_900_000, "a");
      const sockets = many(200, () => raw("POST /api/v1/team/invitations/import HTTP/1.1\r\ncontent-length: 5000000", body));
      await sleep(REPEAT_MS);
      for (const socket of sockets) socket.destroy();
    }],
    ["50 exports that nobody reads", async () => {
      const sockets = many(50, () => raw("GET /api/v1/activity-logs/export HTTP/1.1").pause());
      await sleep(45_000);
      // A whole export would take far longer than what is left of a closed one.
      const closed = sockets.map((socket) => new Promise((resolve) => socket.resume().once("close", () => { resolve(socket.bytesRead); })));
      /** @type {unknown} */
      const first = await Promise.race([closed[0], sleep(REPEAT_MS)]);
      for (const socket of sockets) socket.destroy();
      if (first === undefined) throw new Error("A stalled export is still open.");
    }],
    ["50 searches of the members", () => repeat(50, () => call("GET", "/team?per_page=50&q=nobody"))],
    ["200 sign-ins at once", () => Promise.all(many(200, () => signIn(200, "member1@example.com", PASSWORD)))],
    ["10 guesses at a bcrypt hash of cost 14", () => Promise.all(many(10, () => signIn(401, imported.email, "a guess")))],
    ["An import of 5,000", () => expect(200, `${api}/team/invitations/import?role_id=5`, {
      method: "POST", headers, body: ["email", ...many(5000, (number) => `new${number}@example.org`)].join("\n"),
    })],
    ["Accepting a review's suggestions", () => call("POST", "/access-reviews/1/take-suggestions?per_page=1"), () => call("POST", "/access-reviews?per_page=1")],
    ["Completing it, beside 20 token refreshes", () => withRefreshes(call("POST", "/access-reviews/1/complete?per_page=1"))],
    ["Filling a group of 50,000, and emptying it", async () => {
      // A body has room for half of them.
      for (const start of [1, 1 + GROUP_SIZE / 2]) {
        const value = many(GROUP_SIZE / 2, (index) => ({ value: String(FIRST_RECORD + start + index) }));
        await scim(204, "PATCH", group, { Operations: [{ op: "add", path: "members", value }] });
      }
      const { total } = /** @type {{ total: number }} */ (await call("GET", `/team?per_page=1&group_id=${group.replace("/Groups/", "")}`));
      if (total !== GROUP_SIZE) throw new Error(`The group has ${total} members.`);
      await scim(204, "PATCH", group, { Operations: [{ op: "remove", path: "members" }] });
    }, () => manageMembers(storage)],
    ["Erasing the author of most entries", async () => {
      // `fetch` gives up after five minutes.
      const sent = request(`${api}/operator/erasures`, { method: "POST", agent: false, headers: { ...application.operator, "content-type": "application/json" } });
      /** @type {unknown[]} */
      const event = await once(sent.end(JSON.stringify({ email: "owner@example.com" })), "response");
      const { statusCode } = /** @type {import("node:http").IncomingMessage} */ (event[0]).resume();
      if (statusCode !== 200) throw new Error(`The erasure answered ${String(statusCode)}.`);
    }, async () => {
      const heir = /** @type {{ members: { user: { email: string } }[] }} */ (await call("GET", "/team?per_page=1&role_id=5&status=active&sort=-joined_at"));
      await runMuster(storage, "tenant", "set-owner", TENANT, heir.members[0]?.user.email ?? "");
    }],
    ["Deleting the organization", () => callJson("DELETE", `${api}/operator/tenants/${TENANT}`, application.operator)],
  ];
}
