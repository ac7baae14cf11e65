import { type BrowserContext, type BrowserContextOptions, expect, type Page, test as base, type TestInfo } from "@playwright/test";
import { serveMuster, type Settings } from "../../scripts/lib/muster.js";
import type { Server } from "../../scripts/lib/server.js";
import { createStorage, type Engine, type Storage } from "../../scripts/lib/storage.js";
import { Api } from "./api.js";
import { ConsoleErrors } from "./console.js";
import { Mailbox } from "./mailbox.js";

export interface Muster extends Server {
  api: Api;
  /** The server's working folder. Its data folder is `data` in here. */
  folder: string;
  storage: Storage;
}

export interface WorkerOptions {
  engine: Engine;
}

interface WorkerFixtures {
  mailbox: Mailbox;
  /** The server that a worker's tests share. Rate limits are off, and mail goes to `mailbox`. */
  muster: Muster;
}

interface TestFixtures {
  api: Api;
  /** Starts another server, on an empty database, for this test alone. */
  startMuster: (settings?: Settings) => Promise<Muster>;
  /** The API of another server on the same database. SQLite has one server only, so there it is the same. */
  secondInstance: (first: Muster) => Promise<Api>;
  /** Opens a page with cookies of its own: another person, or another device. */
  newVisitor: (options?: BrowserContextOptions) => Promise<Page>;
  consoleErrors: ConsoleErrors;
}

async function launch(engine: Engine, mailbox: Mailbox, settings: Settings = {}): Promise<Muster> {
  const storage = await createStorage(engine);
  try {
    const server = await serveMuster(storage, { MUSTER_SMTP_URL: mailbox.url, ...settings });
    const stop = () => server.stop().then(storage.erase);
    return { ...server, stop, api: new Api(server.url, mailbox), folder: storage.folder, storage };
  } catch (error) {
    await storage.erase();
    throw error;
  }
}

/** Shows a server's output beside a failed test, and fails a test in which the server panicked. */
async function reviewOutput(output: string, info: TestInfo): Promise<void> {
  if (info.status !== info.expectedStatus) await info.attach("server output", { body: output });
  expect(output, "server output").not.toContain("panicked at");
}

export const test = base.extend<TestFixtures, WorkerOptions & WorkerFixtures>({
  engine: ["sqlite", { scope: "worker", option: true }],

  mailbox: [
    async ({}, use) => {
      const mailbox = await Mailbox.start();
      await use(mailbox);
      await mailbox.stop();
    },
    { scope: "worker" },
  ],

  muster: [
    async ({ engine, mailbox }, use) => {
      const muster = await launch(engine, mailbox);
      await use(muster);
      await muster.stop();
    },
    { scope: "worker" },
  ],

  baseURL: async ({ muster }, use, info) => {
    const before = muster.output().length;
    await use(muster.url);
    await reviewOutput(muster.output().slice(before), info);
  },

  api: ({ muster }, use) => use(muster.api),

  // Automatic fixtures end last, so no page is still loading when its server stops.
  startMuster: [
    async ({ engine, mailbox }, use, info) => {
      const started: Muster[] = [];
      await use(async (settings) => {
        const muster = await launch(engine, mailbox, settings);
        started.push(muster);
        return muster;
      });
      const outputs = started.map(({ output }) => output());
      await Promise.all(started.map(({ stop }) => stop()));
      for (const output of outputs) await reviewOutput(output, info);
    },
    { auto: true },
  ],

  secondInstance: async ({ engine, mailbox }, use) => {
    const started: Server[] = [];
    await use(async ({ api, storage }) => {
      if (engine === "sqlite") return api;
      const server = await serveMuster(storage, { MUSTER_SMTP_URL: mailbox.url });
      started.push(server);
      return new Api(server.url, mailbox);
    });
    await Promise.all(started.map(({ stop }) => stop()));
  },

  newVisitor: async ({ browser }, use) => {
    const contexts: BrowserContext[] = [];
    await use(async (options) => {
      const context = await browser.newContext(options);
      contexts.push(context);
      return context.newPage();
    });
    await Promise.all(contexts.map((context) => context.close()));
  },

  consoleErrors: [
    async ({ browser }, use) => {
      const errors = new ConsoleErrors();
      browser.on("context", errors.watch);
      await use(errors);
      browser.off("context", errors.watch);
      expect(errors.unexpected(), "errors in the browser's console").toEqual([]);
    },
    { auto: true },
  ],
});
