// Throwaway storage for one server of the browser tests or the benchmark.
import { randomBytes } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";

/**
 * @typedef {"sqlite" | "postgres"} Engine
 * @typedef {object} Storage
 * @property {string} folder An empty folder.
 * @property {string | undefined} postgresUrl An empty database, when the engine is PostgreSQL.
 * @property {() => Promise<void>} erase
 */

/**
 * @param {string} url
 * @param {string} statement
 */
export async function runOnPostgres(url, statement) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query(statement);
  } finally {
    await client.end();
  }
}

async function createDatabase() {
  const serverUrl = process.env.MUSTER_TEST_POSTGRES_URL;
  if (!serverUrl) throw new Error("MUSTER_TEST_POSTGRES_URL is not set. Run this under scripts/postgres.");
  const name = `scratch_${randomBytes(8).toString("hex")}`;
  await runOnPostgres(serverUrl, `CREATE DATABASE ${name}`);
  const url = new URL(serverUrl);
  url.pathname = name;
  return { url: url.href, drop: () => runOnPostgres(serverUrl, `DROP DATABASE ${name} WITH (FORCE)`) };
}

/**
 * @param {Engine} engine
 * @returns {Promise<Storage>}
 */
export async function createStorage(engine) {
  const database = engine === "postgres" ? await createDatabase() : undefined;
  const folder = await mkdtemp(join(tmpdir(), "muster-"));
  return {
    folder,
    postgresUrl: database?.url,
    async erase() {
      await rm(folder, { recursive: true, force: true });
      await database?.drop();
    },
  };
}
