import type { BrowserContext } from "@playwright/test";

/** Collects what pages report as errors: failed hydration, a blocked script, a panic, a failed request. */
export class ConsoleErrors {
  private readonly seen: string[] = [];
  // A server function answers a refusal with its status, and the page then explains it.
  private readonly allowed: RegExp[] = [/^Failed to load resource: the server responded with a status of 4\d\d .*\/actions\/[a-z-]+\)$/];

  readonly watch = (context: BrowserContext): void => {
    context.on("console", (message) => {
      if (message.type() === "error") this.seen.push(`${message.text()} (${message.location().url})`);
    });
    context.on("weberror", (event) => this.seen.push(`Uncaught ${String(event.error())}`));
  };

  /** Chromium logs an error for each 4xx or 5xx answer. Lets through those that this test provokes. */
  allowStatus(...statuses: number[]): void {
    for (const status of statuses) {
      this.allow(new RegExp(`^Failed to load resource: the server responded with a status of ${status} `));
    }
  }

  /** Lets through another error that this test provokes, such as a request that it blocks. */
  allow(pattern: RegExp): void {
    this.allowed.push(pattern);
  }

  unexpected(): string[] {
    return this.seen.filter((error) => !this.allowed.some((pattern) => pattern.test(error)));
  }
}
