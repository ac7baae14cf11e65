// Sets up the servers of one job, and clears them away afterwards.
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import Database from "better-sqlite3";
import { setTimeout as sleep } from "node:timers/promises";
import { callJson, runMuster, serveMuster } from "../scripts/lib/muster.js";
import { freePort, startServer } from "../scripts/lib/server.js";
import { createStorage, runOnPostgres } from "../scripts/lib/storage.js";
import { startSmtpSink } from "./smtp-sink.js";

export const TEAM_SIZE = 50;
export const TENANT = "acme";
export const PASSWORD = "correct horse battery";
const NODE_WARM_UP = 21;
const MAIL_STALL_MS = 60_000;

/**
 * @typedef {Awaited<ReturnType<Stage["muster"]>>} Muster
 * @typedef {Awaited<ReturnType<Stage["peer"]>>} Peer
 */

export class Stage {
  /** @type {(() => void | Promise<void>)[]} */
  #cleanups = [];

  /** @param {import("../scripts/lib/storage.js").Engine} engine */
  constructor(engine) {
    this.engine = engine;
  }

  async clear() {
    for (const cleanup of this.#cleanups.splice(0).reverse()) await cleanup();
  }

  /** @param {() => void} cleanup */
  onClear(cleanup) {
    this.#cleanups.push(cleanup);
  }

  /**
   * Muster on a freshly seeded database, with its owner signed in. `reach` gives another way to PostgreSQL.
   * @param {{ tenants?: number, members?: number, entries?: number, mailPerSecond?: number, reach?: (url: string) => Promise<string>, hasStores?: boolean }} size
   */
  async muster({ tenants = 1, members = TEAM_SIZE, entries = TEAM_SIZE, mailPerSecond = Infinity, reach, hasStores = false } = {}) {
    const storage = await this.storage();
    const sizes = [`--tenants=${tenants}`, `--members=${members}`, `--entries=${entries}`];
    await runMuster(storage, "seed", ...sizes);
    await settle(storage);

    const sink = await startSmtpSink(mailPerSecond);
    this.#cleanups.push(sink.stop);
    const postgresUrl = storage.postgresUrl && reach ? await reach(storage.postgresUrl) : storage.postgresUrl;
    const catalogue = join(storage.folder, "permissions.toml");
    const stores = hasStores ? '[[resource_types]]\nname = "store"\ntitle = "Store"\nplural = "Stores"' : "";
    await writeFile(catalogue, `${await runMuster(storage, "permissions")}\n${stores}\n`);
    const server = await serveMuster({ ...storage, postgresUrl }, { MUSTER_SMTP_URL: sink.url, MUSTER_PERMISSIONS: catalogue });
    this.#cleanups.push(server.stop);

    const api = `${server.url}/api/v1`;
    const signIn = async (/** @type {string} */ email, tenant = TENANT) => {
      const answer = await callJson("POST", `${api}/auth/login`, {}, { email, password: PASSWORD });
      return { authorization: `Bearer ${/** @type {{ access_token: string }} */ (answer).access_token}`, "x-tenant": tenant };
    };
    const headers = await signIn("owner@example.com");
    const token = headers.authorization.replace("Bearer ", "");
    /** @type {(method: string, path: string, body?: object) => Promise<unknown>} */
    const call = (method, path, body) => callJson(method, api + path, headers, body);
    return { name: "Muster", server, storage, headers, token, call, signIn, sink, untilMailArrives: untilMailArrives(sink) };
  }

  /** Better Auth with one team, and its owner signed in. */
  async peer() {
    const storage = await this.storage();
    const port = await freePort();
    const server = await startServer({
      command: process.execPath,
      args: [join(import.meta.dirname, "peer-server.js"), String(port), String(TEAM_SIZE), storage.postgresUrl ?? ""],
      env: { ...process.env, NODE_ENV: "production" },
      cwd: storage.folder,
      port,
      readyPath: "/api/auth/ok",
    });
    this.#cleanups.push(server.stop);
    await settle(storage);

    /** @type {unknown} */
    const written = JSON.parse(await readFile(join(storage.folder, "team.json"), "utf8"));
    const { token, tokens, ...team } = /** @type {{ token: string, tokens: string[], organizationId: string, memberIds: string[] }} */ (written);
    const callers = [token, ...tokens].map((each) => ({ authorization: `Bearer ${each}` }));
    return { name: "Better Auth", server, headers: { ...callers[0], origin: server.url }, callers, leastWarmUp: NODE_WARM_UP, ...team };
  }

  /** oidc-provider with one client, and an access token of that client's. */
  async oidcPeer() {
    const { folder, erase } = await createStorage("sqlite");
    this.#cleanups.push(erase);
    const port = await freePort();
    const server = await startServer({
      command: process.execPath,
      args: [join(import.meta.dirname, "oidc-peer-server.js"), String(port)],
      env: { ...process.env, NODE_ENV: "production" },
      cwd: folder,
      port,
      readyPath: "/.well-known/openid-configuration",
    });
    this.#cleanups.push(server.stop);

    /** @type {unknown} */
    const written = JSON.parse(await readFile(join(folder, "client.json"), "utf8"));
    return { name: "oidc-provider", server, leastWarmUp: NODE_WARM_UP, .../** @type {{ client_id: string, client_secret: string, token: string }} */ (written) };
  }

  async storage() {
    const storage = await createStorage(this.engine);
    this.#cleanups.push(storage.erase);
    return storage;
  }
}

/**
 * Every mail of a run must arrive, and before the next run, which sending would slow down.
 * @param {{ taken: unknown[] }} sink
 * @returns {NonNullable<import("./load.js").Load["around"]>}
 */
const untilMailArrives = ({ taken }) => async (start) => {
  const before = taken.length;
  const run = await start();
  let [arrived, lastArrival] = [0, Date.now()];
  while (arrived < run.requests) {
    await sleep(100);
    if (taken.length - before > arrived) [arrived, lastArrival] = [taken.length - before, Date.now()];
    if (Date.now() - lastArrival > MAIL_STALL_MS) throw new Error(`Only ${arrived} of ${run.requests} mails arrived`);
  }
  return run;
};

/**
 * Does now what PostgreSQL would do in the background after a bulk load, in the middle of a run.
 * @param {import("../scripts/lib/storage.js").Storage} storage
 */
export async function settle({ postgresUrl }) {
  if (!postgresUrl) return;
  await runOnPostgres(postgresUrl, "VACUUM ANALYZE");
  await runOnPostgres(postgresUrl, "CHECKPOINT");
}

/**
 * Stores rows that would take too long through the API.
 * @param {import("../scripts/lib/storage.js").Storage} storage
 * @param {string} statements
 */
export async function fillBySql(storage, statements) {
  if (storage.postgresUrl) await runOnPostgres(storage.postgresUrl, statements);
  else new Database(join(storage.folder, "data", "muster.db"), { timeout: 60_000 }).exec(statements).close();
  await settle(storage);
}
