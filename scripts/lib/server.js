// Starts and stops servers on loopback, for the browser tests and the benchmark.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/**
 * @typedef {object} Server
 * @property {string} url Without a closing slash.
 * @property {number} pid
 * @property {() => string} output What it has printed, for as long as its folder exists.
 * @property {() => Promise<void>} stop
 */

const START_LIMIT_MS = 60_000;
const STOP_LIMIT_MS = 10_000;

/**
 * Listens on a loopback port that the system chooses.
 * @param {import("node:net").Server} server
 * @returns {Promise<number>}
 */
export async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return /** @type {import("node:net").AddressInfo} */ (server.address()).port;
}

export async function freePort() {
  const server = createServer();
  const port = await listen(server);
  await once(server.close(), "close");
  return port;
}

/**
 * Starts a program, and waits until `readyPath` answers.
 * @param {{ command: string, args: string[], env: NodeJS.ProcessEnv, cwd: string, port: number, readyPath: string }} how
 * @returns {Promise<Server>}
 */
export async function startServer({ command, args, env, cwd, port, readyPath }) {
  // A file, since reading a pipe would take processor time from a server under load.
  const logPath = join(cwd, "server.log");
  const log = openSync(logPath, "a");
  const child = spawn(command, args, { env, cwd, stdio: ["ignore", log, log] });
  closeSync(log);
  const output = () => readFileSync(logPath, "utf8");
  await once(child, "spawn");
  const closed = once(child, "close");
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);

  async function stop() {
    child.kill("SIGTERM");
    const timer = setTimeout(kill, STOP_LIMIT_MS);
    await closed;
    clearTimeout(timer);
    process.off("exit", kill);
  }

  const url = `http://127.0.0.1:${port}`;
  const signal = AbortSignal.timeout(START_LIMIT_MS);
  while (!(await fetch(url + readyPath, { signal }).catch(() => undefined))?.ok) {
    if (child.exitCode !== null || child.signalCode !== null || signal.aborted) {
      await stop();
      throw new Error(`${command} did not become ready. It printed:\n${output()}`);
    }
    await sleep(25);
  }
  return { url, pid: Number(child.pid), output, stop };
}
