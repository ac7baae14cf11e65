// Runs the executable under test, and speaks to its REST API.
import { execFile } from "node:child_process";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { freePort, startServer } from "./server.js";

/**
 * @typedef {import("./storage.js").Storage} Storage
 * @typedef {Record<string, string>} Settings Environment variables. An empty one is unset.
 */

export function musterExecutable() {
  const path = process.env.MUSTER_BIN;
  if (!path) throw new Error("MUSTER_BIN does not name an executable. scripts/test and scripts/bench set it.");
  return resolve(path);
}

/**
 * The caller's own MUSTER_ settings are left out: they may name a real database or mail server.
 * @param {Storage} storage
 * @param {Settings} settings
 * @returns {NodeJS.ProcessEnv}
 */
export function musterEnvironment(storage, settings) {
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("MUSTER_"))),
    MUSTER_DATA_DIR: resolve(storage.folder, "data"),
    MUSTER_DATABASE_URL: storage.postgresUrl,
    MUSTER_RATE_LIMITS: "off",
    ...settings,
  };
}

/**
 * @param {Storage} storage
 * @param {Settings} settings The public URL may hold `{port}`.
 */
export async function serveMuster(storage, settings) {
  const port = await freePort();
  const publicUrl = settings.MUSTER_PUBLIC_URL?.replace("{port}", String(port)) ?? "";
  return startServer({
    command: musterExecutable(),
    args: ["serve"],
    env: musterEnvironment(storage, { ...settings, MUSTER_PUBLIC_URL: publicUrl, MUSTER_LISTEN: `127.0.0.1:${port}` }),
    cwd: storage.folder,
    port,
    readyPath: "/readyz",
  });
}

/**
 * Runs a command on the data, and returns what it printed. A failure throws.
 * @param {Storage} storage
 * @param {string[]} args
 */
export async function runMuster(storage, ...args) {
  const { stdout } = await promisify(execFile)(musterExecutable(), args, { env: musterEnvironment(storage, {}) });
  return stdout.trim();
}

/**
 * Sends JSON and returns the JSON answer. Any answer but 2xx throws.
 * @param {string} method
 * @param {string} url
 * @param {Record<string, string>} headers
 * @param {object} [body]
 * @returns {Promise<unknown>}
 */
export async function callJson(method, url, headers, body) {
  const response = await fetch(url, {
    method,
    headers: body ? { ...headers, "content-type": "application/json" } : headers,
    body: body && JSON.stringify(body),
  });
  if (!response.ok) throw new Error(`${method} ${url} answered ${response.status}: ${await response.text()}`);
  return response.json();
}
