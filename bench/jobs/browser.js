// What an invited person downloads, and how soon they can use it.
import { chromium } from "@playwright/test";
import { chromiumOptions } from "../../scripts/lib/chromium.js";
import { median } from "../load.js";
import { atMost, figure } from "../report.js";

/** The speeds are in bytes a second, the round trip in milliseconds. */
const SLOW_LINK = { offline: false, downloadThroughput: 1_600_000 / 8, uploadThroughput: 750_000 / 8, latency: 150 };

/**
 * Opens the link with an empty cache. The form is usable once it is both parsed and painted.
 * @param {import("@playwright/test").Browser} browser
 * @param {string} link
 */
async function visit(browser, link) {
  const page = await browser.newPage();
  const debug = await page.context().newCDPSession(page);
  await debug.send("Network.enable");
  await debug.send("Network.emulateNetworkConditions", SLOW_LINK);

  const [wasm] = await Promise.all([page.waitForResponse(/\.wasm$/), page.goto(link, { waitUntil: "commit" })]);
  await page.locator('input[type="password"]').first().fill("typed while loading");
  await page.locator("html[data-hydrated]").waitFor({ state: "attached", timeout: 120_000 });

  const timing = await page.evaluate((wasmUrl) => {
    const [navigation] = performance.getEntriesByType("navigation");
    const [paint] = performance.getEntriesByName("first-contentful-paint");
    const download = /** @type {PerformanceResourceTiming | undefined} */ (performance.getEntriesByName(wasmUrl)[0]);
    if (!navigation || !paint || !download) throw new Error("The browser recorded no timing");
    const { domInteractive } = /** @type {PerformanceNavigationTiming} */ (navigation);
    return { usableMs: Math.max(paint.startTime, domInteractive), wasmMs: download.responseEnd, bytes: download.encodedBodySize };
  }, wasm.url());
  const headers = await wasm.allHeaders();
  await page.close();
  return { ...timing, encoding: headers["content-encoding"] ?? "none", caching: headers["cache-control"] ?? "none" };
}

/** @type {import("../report.js").Job} */
export async function accept(stage, { runs }) {
  const { call } = await stage.muster();
  const { invitation } = /** @type {{ invitation: { id: number } }} */ (
    await call("POST", "/team/invite", { email: "invitee@example.com", role_id: 5 })
  );
  const { url } = /** @type {{ url: string }} */ (await call("POST", `/team/invitations/${invitation.id}/link`));

  const browser = await chromium.launch(chromiumOptions());
  try {
    // The first visit also starts the browser's own processes, so its times are left out.
    const { bytes, encoding, caching } = await visit(browser, url);
    const visits = [];
    while (visits.length < runs) visits.push(await visit(browser, url));
    const usableMs = median(visits.map((one) => one.usableMs));
    const wasmMs = median(visits.map((one) => one.wasmMs));

    const size = atMost(500, " kB")(bytes / 1000);
    const speed = atMost(1000, " ms")(usableMs);
    return [
      {
        job: "WebAssembly",
        figures: [`${figure(bytes)} bytes, encoding: ${encoding}, caching: ${caching}`],
        verdict: {
          ...size,
          target: `${size.target}, Brotli, immutable`,
          met: size.met && encoding === "br" && caching.includes("immutable"),
        },
      },
      {
        job: `Accept page at 1.6 Mbit/s, ${SLOW_LINK.latency} ms round trip`,
        figures: [`usable: ${figure(usableMs)} ms`, `WebAssembly arrived: ${figure(wasmMs)} ms`],
        verdict: { ...speed, target: `${speed.target}, before the WebAssembly`, met: speed.met && usableMs < wasmMs },
      },
    ];
  } finally {
    await browser.close();
  }
}
