// Starts and stops servers on loopback, for the browser tests and the benchmark.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

/**
 * @typedef {object} Server
 * @property {string} url Without a closing slash.
 * @property {number} pid
 * @property {() => string} output The end of what it has printed.
 * @property {() => Promise<void>} stop
 */

const START_LIMIT_MS = 60_000;
const STOP_LIMIT_MS = 10_000;
const OUTPUT_KEPT = 1 << 20;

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
  const child = spawn(command, args, { env, cwd, stdio: ["ignore", "pipe", "pipe"] });
  await once(child, "spawn");
  const closed = once(child, "close");
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);

  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (/** @type {string} */ text) => {
      output += text;
      if (output.length > 2 * OUTPUT_KEPT) output = output.slice(-OUTPUT_KEPT);
    });
  }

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
      throw new Error(`${command} did not become ready. It printed:\n${output}`);
    }
    await sleep(25);
  }
  return { url, pid: Number(child.pid), output: () => output, stop };
}
