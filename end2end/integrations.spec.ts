import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { listen } from "../scripts/lib/server.js";
import { choose, dialog, expect, heading, hydrated, link, open, row, signIn, submit, test, toast } from "./support/index.js";

test("an API key is shown once, named when its maker is removed, and revoked", { tag: "@databases" }, async ({ page, api, newVisitor }) => {
  const owner = await api.register();
  const admin = await api.addMember(owner, "admin");
  await open(page, admin, "/api-keys");
  await link(page, "New API key").click();
  await submit(page, "Create key", { Name: "Order sync" });
  const key = { ...admin, token: await dialog(page).locator("code").innerText() };
  expect(await api.call(key, "GET", "/authorize?permission=orders.view")).toMatchObject({ allowed: true, role: "viewer" });
  await page.reload();
  await expect(row(page, "Order sync").locator("[data-label='Last used']")).toHaveText("just now");
  expect(await page.content()).not.toContain(key.token);

  const other = await newVisitor();
  await open(other, owner, `/team?dialog=remove&id=${admin.memberId}`);
  await expect(dialog(other)).toContainText("1 API key will be revoked: Order sync");

  await choose(page, "Order sync", "Revoke");
  await submit(page, "Revoke key");
  await expect(toast(page)).toContainText("The key is revoked.");
  await expect(api.call(key, "GET", "/authorize")).rejects.toThrow("answered 401");
});

test("webhooks verify with the standardwebhooks package", { tag: "@databases" }, async ({ page, startMuster }) => {
  const received: { body: string; headers: Record<string, string> }[] = [];
  const receiver = createServer((request, response) => {
    void text(request).then((body) => {
      received.push({ body, headers: request.headers as Record<string, string> });
      response.end();
    });
  });
  const port = await listen(receiver);
  try {
    const { url, api } = await startMuster({ MUSTER_WEBHOOK_ALLOW_PRIVATE: "true" });
    const owner = await api.register();
    await signIn(page, owner);
    await page.goto(`${url}/t/${owner.tenant}/webhooks?dialog=create`);
    await hydrated(page);
    await page.getByText("Choose events").click();
    await page.getByLabel("Invitation sent").check();
    await submit(dialog(page), "Add webhook", { URL: `http://127.0.0.1:${port}/hook` });
    const verifier = new Webhook(await dialog(page).locator("code").innerText());
    await link(page, "Done").click();

    const { email } = await api.invite(owner);
    await expect.poll(() => received.length).toBe(1);
    await link(page, "Refresh").click();
    await submit(row(page, "invitation_sent"), "Redeliver");
    await expect.poll(() => received.length).toBe(2);
    await submit(page, "Send a test");
    await expect.poll(() => received.length).toBe(3);
    const invited = { type: "invitation_sent", data: { details: { email } } };
    expect(received.map(({ body, headers }) => verifier.verify(body, headers))).toMatchObject([invited, invited, { type: "test" }]);
    for (const { body, headers } of received) expect(() => verifier.verify(`${body} `, headers)).toThrow();

    await link(page, "Delete").click();
    await submit(page, "Delete webhook");
    await expect(page.getByText("No webhooks")).toBeVisible();
  } finally {
    receiver.close().closeAllConnections();
  }
});

test("the reference shows each route with an example, and loads nothing from elsewhere", async ({ page, muster, api }) => {
  const origins = new Set<string>();
  page.on("request", (request) => origins.add(new URL(request.url()).origin));
  await page.goto("/api/docs");
  await hydrated(page);
  await expect(heading(page)).toHaveText("API reference");
  const { paths } = await api.call<{ paths: Record<string, object> }>(null, "GET", "/openapi.json");
  await expect(page.locator(".operation")).toHaveCount(Object.values(paths).flatMap((methods) => Object.keys(methods)).length);
  await page.getByText("/team/invite", { exact: true }).click();
  await expect(page.locator(".operation[open]")).toContainText('"message": "Invitation sent successfully"');
  expect([...origins]).toEqual([muster.url]);
});
