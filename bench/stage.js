// Sets up the servers of one job, and clears them away afterwards.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { callJson, runMuster, serveMuster } from "../scripts/lib/muster.js";
import { freePort, startServer } from "../scripts/lib/server.js";
import { createStorage, runOnPostgres } from "../scripts/lib/storage.js";
import { startSmtpSink } from "./smtp-sink.js";

export const TEAM_SIZE = 50;
export const TENANT = "acme";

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

  /** Muster on a freshly seeded database, with its owner signed in. */
  async muster({ tenants = 1, members = TEAM_SIZE, entries = TEAM_SIZE, mailPerSecond = Infinity } = {}) {
    const storage = await this.storage();
    const sizes = [`--tenants=${tenants}`, `--members=${members}`, `--entries=${entries}`];
    await runMuster(storage, "seed", ...sizes);
    await settle(storage);

    const sink = await startSmtpSink(mailPerSecond);
    this.#cleanups.push(sink.stop);
    const server = await serveMuster(storage, { MUSTER_SMTP_URL: sink.url });
    this.#cleanups.push(server.stop);

    const api = `${server.url}/api/v1`;
    const owner = { email: "owner@example.com", password: "correct horse battery" };
    const { access_token: token } = /** @type {{ access_token: string }} */ (
      await callJson("POST", `${api}/auth/login`, {}, owner)
    );
    const headers = { authorization: `Bearer ${token}`, "x-tenant": TENANT };
    /** @type {(method: string, path: string, body?: object) => Promise<unknown>} */
    const call = (method, path, body) => callJson(method, api + path, headers, body);
    return { name: "Muster", server, storage, headers, token, call, sink, mailReceived: () => sink.taken.length };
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
    const { token, ...team } = /** @type {{ token: string, organizationId: string, memberIds: string[] }} */ (written);
    return { name: "Better Auth", server, headers: { authorization: `Bearer ${token}`, origin: server.url }, ...team };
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
    return { name: "oidc-provider", server, .../** @type {{ client_id: string, client_secret: string, token: string }} */ (written) };
  }

  async storage() {
    const storage = await createStorage(this.engine);
    this.#cleanups.push(storage.erase);
    return storage;
  }
}

/**
 * Does now what PostgreSQL would do in the background after a bulk load, in the middle of a run.
 * @param {import("../scripts/lib/storage.js").Storage} storage
 */
export async function settle({ postgresUrl }) {
  if (!postgresUrl) return;
  await runOnPostgres(postgresUrl, "VACUUM ANALYZE");
  await runOnPostgres(postgresUrl, "CHECKPOINT");
}
