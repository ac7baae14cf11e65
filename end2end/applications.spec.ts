import { request as httpRequest } from "node:http";
import { join } from "node:path";
import type { Page } from "@playwright/test";
import { decodeProtectedHeader } from "jose";
import { musterExecutable, runMuster, serveMuster } from "../scripts/lib/muster.js";
import { applicationUrl, createClient, exampleClient, ROOT } from "./support/application.js";
import {
  acceptAs, type Account, type Api, button, dialog, expect, goTo, heading, judge, judgeAsItIs, link, newOperator, open, PASSWORD, ROLE,
  row, settled, signIn, signInByForm, submit, totp, uniqueEmail,
} from "./support/index.js";
import { test } from "./support/serve.js";

const WELCOME = "Welcome to Orders";

async function expectInside(page: Page, url: string, organization = "Corner Store") {
  await expect(page).toHaveURL(`${url}/`);
  await expect(heading(page)).toHaveText(organization);
}

/** Goes into the example as someone who is signed in to Muster already. */
async function enter(page: Page, url: string, account: Account, organization = "Corner Store") {
  await signIn(page, account);
  await page.goto(`${url}/sign-in?organization=${account.tenant}`);
  await expectInside(page, url, organization);
}

/** The example's front page does not ask Muster while its tokens are fresh, so only a logout token changes it. */
async function expectToldToSignOut(page: Page, url: string) {
  await expect.poll(async () => (await page.request.get(url)).text(), { message: "the example's front page" }).toContain(WELCOME);
}

/** Signs out from the example, and gives the ID token that it showed to Muster. */
async function signOut(page: Page, url: string): Promise<string> {
  const [request] = await Promise.all([page.waitForRequest(/\/oauth\/logout\?/), button(page, "Sign out").click()]);
  await expect(heading(page)).toHaveText(WELCOME);
  await expect(page).toHaveURL(`${url}/`);
  return new URL(request.url()).searchParams.get("id_token_hint") ?? "";
}

async function refund(page: Page, order: string, outcome = `Order ${order} is refunded.`) {
  await button(row(page, order), "Refund").click();
  await expect(page.getByRole("status")).toHaveText(outcome);
}

async function refresh(page: Page) {
  await button(page, "Refresh tokens").click();
  await expect(page.getByRole("status")).toHaveText("Your tokens are refreshed.");
}

/** The same person, in a new organization of their own. */
async function found(api: Api, account: Account, name: string): Promise<Account> {
  const tenant = `second-${account.userId}-${account.tenant}`;
  await api.call(account, "POST", "/tenants", { id: tenant, name });
  return { ...account, tenant };
}

async function withoutOrganization(api: Api): Promise<Account> {
  const account = await api.addMember(await api.register());
  await api.call(account, "POST", "/team/leave");
  return account;
}

async function turnOnTwoFactor(api: Api, account: Account): Promise<string> {
  const { secret } = await api.call<{ secret: string }>(account, "POST", "/auth/two-factor/setup", { password: PASSWORD });
  await api.call(account, "POST", "/auth/two-factor/confirm", { code: totp(secret) });
  return secret;
}

const pick = (page: Page, organization: string) => page.getByRole("link", { name: organization }).click();

test.describe("signing in to an application", () => {
  for (const javaScriptEnabled of [true, false]) {
    test(`signed out, with JavaScript ${javaScriptEnabled ? "on" : "off"}`, async ({ example, muster, api, newVisitor }) => {
      const [name, tenantName] = ["<img src=x> O'Brien", '<b>Zoë</b> & "Sons"'];
      const [owner, page] = [await api.register({ name, tenantName }), await newVisitor({ javaScriptEnabled })];
      await page.goto(example.url);
      await link(page, "Sign in").click();
      await expect(heading(page)).toHaveText("Sign in");
      await signInByForm(page, owner.email, "not the password");
      await expect(page.getByRole("alert")).toBeVisible();
      await signInByForm(page, owner.email);
      await expectInside(page, example.url, tenantName);
      await expect(page.getByText(`Signed in as ${name} (${owner.email}), with the role owner.`)).toBeVisible();

      await link(page, "Team").click();
      await expect(page).toHaveURL(`${muster.url}/t/${owner.tenant}/team`);
      await expect(heading(page)).toHaveText("Members");
    });
  }

  test("with two-factor authentication", async ({ page, example, api }) => {
    const owner = await api.register();
    const secret = await turnOnTwoFactor(api, owner);
    await page.goto(`${example.url}/sign-in`);
    await signInByForm(page, owner.email);
    await expect(heading(page)).toHaveText("Enter your code");
    await submit(page, "Verify", { Code: totp(secret, 1) });
    await expectInside(page, example.url);
  });

  test("with no account yet", async ({ page, example }) => {
    const email = uniqueEmail();
    await page.goto(`${example.url}/sign-in`);
    await link(page, "Create an organization").click();
    await settled(page);
    await submit(page, "Create organization", {
      "Your name": "Nia New",
      "Email address": email,
      Password: PASSWORD,
      "Confirm password": PASSWORD,
      "Organization name": `Shop ${email}`,
    });
    await expectInside(page, example.url, `Shop ${email}`);
  });

  test("with no organization yet", async ({ page, example, api }) => {
    const person = await withoutOrganization(api);
    await page.goto(`${example.url}/sign-in`);
    await signInByForm(page, person.email);
    await expect(page.getByRole("heading", { name: "You are not in any organization" })).toBeVisible();
    await link(page, "New organization").click();
    await settled(page);
    await submit(dialog(page), "Create organization", { "Organization name": `Shop ${person.userId}` });
    await expectInside(page, example.url, `Shop ${person.userId}`);
  });

  test("with several organizations, and switching between them", { tag: "@databases" }, async ({ page, example, api }) => {
    const owner = await api.register();
    await found(api, owner, "Night Market");
    await page.goto(`${example.url}/sign-in`);
    await signInByForm(page, owner.email);
    await expect(heading(page)).toHaveText("Choose an organization");
    await pick(page, "Night Market");
    await expectInside(page, example.url, "Night Market");
    await refund(page, "1001");

    for (const [organization, status] of [["Corner Store", "Paid"], ["Night Market", "Refunded"], ["Night Market", "Refunded"]] as const) {
      await link(page, "Switch organization").click();
      await pick(page, organization);
      await expectInside(page, example.url, organization);
      await expect(row(page, "1001")).toContainText(status);
      await refresh(page);
    }
  });

  test("after accepting an invitation on the way", async ({ page, example, api }) => {
    const invitation = await api.invite(await api.register(), "manager");
    await page.goto(`${example.url}/sign-in`);
    await expect(heading(page)).toHaveText("Sign in");
    await page.goto(invitation.link);
    await settled(page);
    await acceptAs(page, "Jane Doe");
    await expectInside(page, example.url);
    await expect(page.getByText("with the role manager.")).toBeVisible();
  });

  test("after accepting an invitation, by the product's URL", async ({ page, startMuster, applications, newVisitor }) => {
    const url = await applicationUrl();
    const muster = await startMuster({ MUSTER_PRODUCT_URL: `${url}/sign-in` });
    await applications.example(url, await exampleClient(muster, url));
    const { api } = muster;
    const [host, guest] = [await api.register({ tenantName: "Night Market" }), await api.register()];
    await api.confirmEmail(guest);
    await open(page, guest, (await api.invite(host, "agent", guest.email)).link);
    await submit(page, "Accept invitation");
    await expectInside(page, url, "Night Market");
    await expect(page.locator("pre")).not.toContainText("org_only");

    // The link alone opens the new organization, and no other.
    const byLink = await newVisitor();
    await byLink.goto((await api.invite(await found(api, host, "Flower Stall"), "agent", guest.email)).link);
    await settled(byLink);
    await submit(byLink, "Accept invitation");
    await expectInside(byLink, url, "Flower Stall");
    await expect(byLink.locator("pre")).toContainText('"org_only": true');
  });

  test("an organization that is not theirs, or giving up, leads back with an error", async ({ page, example, api, consoleErrors }) => {
    consoleErrors.allowStatus(403);
    const [person, stranger] = [await api.register(), await api.register()];
    const expectRefusal = async () => {
      await expect(heading(page)).toHaveText(WELCOME);
      await expect(page.getByRole("alert")).toBeVisible();
      expect(new URL(page.url()).searchParams.get("error")).toBe("access_denied");
    };
    await page.goto(`${example.url}/sign-in?organization=${stranger.tenant}`);
    await signInByForm(page, person.email);
    await expectRefusal();

    await page.goto(`${example.url}/switch`);
    await page.getByRole("link", { name: /^Back to .?Orders/ }).click();
    await expectRefusal();
  });

  test("setting up the two-factor authentication that an organization requires", async ({ page, example, api, consoleErrors }) => {
    consoleErrors.allowStatus(403);
    const owner = await api.register();
    const member = await api.addMember(owner);
    await turnOnTwoFactor(api, owner);
    await api.call(owner, "PATCH", "/tenant", { require_two_factor: true });
    await page.goto(`${example.url}/sign-in`);
    await signInByForm(page, member.email);
    await link(page, "Set up two-factor authentication").click();
    await submit(dialog(page), "Continue", { "Your password": PASSWORD });
    await submit(page, "Turn on", { Code: totp(await dialog(page).locator("code").innerText()) });
    await expect(dialog(page)).toHaveAccessibleName("Save your recovery codes");
    await link(page, "Continue").click();
    await expectInside(page, example.url);
  });

  test("a bad client or redirect URI gets a page, and no redirect", async ({ page, example, muster, consoleErrors }) => {
    consoleErrors.allowStatus(400);
    for (const [client_id, redirect_uri, cause] of [
      ["nobody", `${example.url}/callback`, /client/i],
      [example.client.OIDC_CLIENT_ID, `${example.url}/callback/`, /redirect.uri/i],
    ] as const) {
      const url = `${muster.url}/oauth/authorize?${String(new URLSearchParams({ client_id, redirect_uri, response_type: "code", scope: "openid" }))}`;
      expect((await page.goto(url))?.status()).toBe(400);
      await expect(heading(page)).toHaveText("This sign-in link does not work");
      await expect(page.getByRole("main")).toContainText(cause);
      await expect(page).toHaveURL(url);
      await expect(page.locator(`meta[http-equiv=refresh], a[href^="${example.url}"]`)).toHaveCount(0);
    }
  });
});

test.describe("inside an application", () => {
  test("a button shows by permission, and is checked when pressed", async ({ page, example, api }) => {
    const owner = await api.register();
    const member = await api.addMember(owner, "viewer");
    const setRole = (role_id: number) => api.call(owner, "PATCH", `/team/members/${member.memberId}/role`, { role_id });
    await enter(page, example.url, member);
    await expect(button(page, "Refund")).toHaveCount(0);

    await setRole(ROLE.manager);
    await refresh(page);
    await refund(page, "1001");

    await setRole(ROLE.viewer);
    await refund(page, "1002", "You do not have permission to refund orders in this store.");
    await expect(row(page, "1002")).toContainText("Paid");
    await expect(button(page, "Refund")).toHaveCount(0);
  });

  test("a suspension signs the member out of that organization alone", { tag: "@databases" }, async ({ page, example, api, newVisitor, consoleErrors }) => {
    consoleErrors.allowStatus(403);
    const owner = await api.register();
    const [member, elsewhere] = [await api.addMember(owner, "manager"), await newVisitor()];
    await enter(page, example.url, member);
    await enter(elsewhere, example.url, await found(api, member, "Night Market"), "Night Market");

    await api.call(owner, "POST", `/team/members/${member.memberId}/suspend`);
    await expectToldToSignOut(page, example.url);
    await refresh(elsewhere);
    await refund(elsewhere, "1001");
    await page.goto(`${example.url}/sign-in?organization=${owner.tenant}`);
    await expect(heading(page)).toHaveText(WELCOME);
    await expect(page.getByRole("alert")).toContainText("suspended");

    await api.call(owner, "POST", `/team/members/${member.memberId}/reactivate`);
    await enter(page, example.url, member);
  });

  test("signing out of the application signs out of Muster", async ({ page, example, api }) => {
    await enter(page, example.url, await api.register());
    await signOut(page, example.url);
    await link(page, "Sign in").click();
    await expect(heading(page)).toHaveText("Sign in");
  });

  test("signing out of Muster signs out of the application", async ({ page, example, api, newVisitor }) => {
    const [owner, asked] = [await api.register(), await newVisitor()];
    await enter(page, example.url, owner);
    await open(page, owner, "/team");
    await submit(page, "Sign out");
    await expectToldToSignOut(page, example.url);

    // Without an ID token, anyone could have sent the browser here.
    await enter(asked, example.url, await api.register());
    await asked.goto("/oauth/logout");
    await expect(heading(asked)).toHaveText("Sign out?");
    expect(await (await asked.request.get(example.url)).text()).not.toContain(WELCOME);
    await submit(asked, "Sign out");
    await expectToldToSignOut(asked, example.url);
  });

  test("the account page lists applications, and signs out of one", async ({ page, example, api }) => {
    const owner = await api.register();
    const panel = page.getByRole("heading", { name: "Applications", exact: true });
    await open(page, owner, "//account");
    await expect(panel).toHaveCount(0);
    await enter(page, example.url, owner);
    await open(page, owner, "//account");
    await expect(panel).toBeVisible();
    await expect(page.locator(".setting", { hasText: "Orders" })).toContainText("Corner Store");
    await submit(page, "Sign out of application");
    await expect(panel).toHaveCount(0);
    await expect(page).toHaveURL("/account");
    await expectToldToSignOut(page, example.url);
  });

  test("the example refuses what does not come from Muster or its own pages", async ({ page, example, api, newVisitor }) => {
    const [owner, other] = [await api.register(), await newVisitor()];
    await enter(page, example.url, owner);
    await enter(other, example.url, await api.register());
    const post = async (path: string, form: Record<string, string>) =>
      (await page.request.post(example.url + path, { form, headers: { origin: "http://localhost:1" } })).status();
    for (const logout_token of ["", "not.a.token", owner.token, await signOut(other, example.url)]) {
      expect(await post("/backchannel-logout", { logout_token })).toBe(400);
    }
    expect(await post("/refund", { organization: owner.tenant, order: "1001" })).toBe(403);
    expect((await page.request.get(`${example.url}/callback?code=a&state=b`)).status()).toBe(400);
    await refund(page, "1001");
  });
});

test.describe("running applications", () => {
  test("the console creates a client, rotates its secret and deletes it", { tag: "@databases" }, async ({ page, muster, applications, newVisitor, consoleErrors }) => {
    consoleErrors.allowStatus(400);
    const [url, operator, visitor] = [await applicationUrl(), await newOperator(muster), await newVisitor()];
    await open(page, operator, "//operator");
    await goTo(page, "Applications");
    await link(page, "New application").click();
    await submit(dialog(page), "Create application", { Name: "From the console", "Redirect URIs": `${url}/callback#fragment` });
    await expect(dialog(page).getByLabel("Redirect URIs", { exact: true })).toHaveAttribute("aria-invalid", "true");
    await submit(dialog(page), "Create application", {
      "Redirect URIs": `${url}/other\n${url}/callback`,
      "Post-logout redirect URIs": `${url}/`,
      "Back-channel logout URI": `${url}/backchannel-logout`,
      Resources: "https://api.example.com",
    });
    await expect(page.locator("code", { hasText: "https://api.example.com" })).toBeVisible();
    await expect(page).toHaveURL(/\/operator\/applications\/[^/]+/);
    const id = new URL(page.url()).pathname.split("/").at(-1) ?? "";
    const takeSecret = async () => {
      await expect(link(page, "Done")).toBeVisible();
      const secret = await dialog(page).locator("code").innerText();
      await link(page, "Done").click();
      await expect(dialog(page)).toHaveCount(0);
      await expect(page.locator("body")).not.toContainText(secret);
      return secret;
    };
    const first = await takeSecret();
    await applications.example(url, { OIDC_ISSUER: muster.url, OIDC_CLIENT_ID: id, OIDC_CLIENT_SECRET: first });
    await enter(visitor, url, await muster.api.register());
    await signOut(visitor, url);

    await link(page, "Rotate secret").click();
    await submit(dialog(page), "Rotate secret");
    const introspect = async (client_secret: string) =>
      (await page.request.post("/oauth/introspect", { form: { client_id: id, client_secret, token: "none" } })).status();
    expect([await introspect(await takeSecret()), await introspect(first)]).toEqual([200, 401]);

    await link(page, "Delete application").click();
    await submit(dialog(page), "Delete application");
    await expect(page).toHaveURL("/operator/applications");
    await link(visitor, "Sign in").click();
    await expect(heading(visitor)).toHaveText("This sign-in link does not work");
  });

  test("one instance begins what another finishes", { tag: "@databases" }, async ({ page, engine, startMuster, applications, serve }) => {
    // The browser's requests go to one instance and the application's to the other, until they swap.
    const instances: string[] = [];
    const front = await serve((request, response) => {
      const { method, headers, url: path = "" } = request;
      const instance = instances.at(/^\/(oauth\/(token|jwks)|api|\.well-known)/.test(path) ? -1 : 0) ?? "";
      const onward = httpRequest(instance + path, { method, headers, agent: false }, (answer) => {
        answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers));
      });
      request.pipe(onward.on("error", () => response.destroy()));
    });
    const first = await startMuster({ MUSTER_PUBLIC_URL: front });
    instances.push(first.url);
    // It shares the data folder, and so the secret key. SQLite has one instance only.
    if (engine === "postgres") {
      const second = await serveMuster(first.storage, { MUSTER_PUBLIC_URL: front });
      applications.started.push(second);
      instances.push(second.url);
    }
    const url = await applicationUrl();
    await applications.example(url, await exampleClient({ ...first, url: front }, url));
    const owner = await first.api.register();

    await page.goto(`${url}/sign-in`);
    await signInByForm(page, owner.email);
    await expectInside(page, url);
    instances.reverse();
    await refund(page, "1001");
    await refresh(page);
    await runMuster(first.storage, "client", "rotate-keys");
    await refund(page, "1002");
    await refresh(page);
    instances.reverse();
    await refund(page, "1003");
    await runMuster(first.storage, "user", "disable", owner.email);
    await expectToldToSignOut(page, url);
  });

  test("a key rotation disturbs nobody", { tag: "@databases" }, async ({ page, example, muster, api, newVisitor }) => {
    const owner = await api.register();
    const [early, late] = [await api.addMember(owner, "manager"), await api.addMember(owner, "manager")];
    const [before, after] = [await newVisitor(), await newVisitor()];
    const suspend = async (visitor: Page, { memberId }: typeof early) => {
      await api.call(owner, "POST", `/team/members/${memberId}/suspend`);
      await expectToldToSignOut(visitor, example.url);
    };
    // After these, the example has fetched the keys for both kinds of token, and does not fetch them again.
    await enter(page, example.url, owner);
    await enter(before, example.url, early);
    await suspend(before, early);

    await runMuster(muster.storage, "client", "rotate-keys");
    await refund(page, "1001");
    await enter(after, example.url, late);
    await suspend(after, late);
    await enter(after, example.url, await api.register());
    const [old, fresh] = [await signOut(page, example.url), await signOut(after, example.url)];
    expect(decodeProtectedHeader(fresh).kid).not.toBe(decodeProtectedHeader(old).kid);
  });

  test("Apache's mod_auth_openidc signs a member in, and out again", async ({ page, muster, api, applications, serve, newVisitor, consoleErrors }) => {
    consoleErrors.allowStatus(401, 403);
    const [url, owner] = [await applicationUrl(), await api.register()];
    const member = await api.addMember(owner);
    const upstream = await serve(({ headers }, response) => {
      const greeting = `Hello, ${String(headers.musteremail)} (${String(headers.musteruserid)})`;
      response.setHeader("content-type", "text/html").end(`<!doctype html><link rel="icon" href="data:,"><h1>${greeting}</h1>`);
    });
    const callback = `${url}/oidc/callback`;
    const client = await createClient(muster, "Wiki", `--redirect-uri=${callback}`, `--backchannel-logout-uri=${callback}?logout=backchannel`);
    await applications.apache(url, client, owner.tenant, upstream);

    await page.goto(`${url}/pages/home`);
    await signInByForm(page, member.email);
    await expect(heading(page)).toHaveText(`Hello, ${member.email} (${member.userId})`);
    await expect(page).toHaveURL(`${url}/pages/home`);

    // The Owner has not verified their address.
    const unverified = await newVisitor();
    await unverified.goto(`${url}/pages/home`);
    await signInByForm(unverified, owner.email);
    await expect(heading(unverified)).toHaveText(`Hello, (${owner.userId})`);

    // The Owner of another organization holds every permission, and can ask for a token there.
    const [stranger, theirs] = [await api.register(), await newVisitor()];
    const asked = await theirs.request.get(url, { maxRedirects: 0, headers: { accept: "text/html" } });
    await signIn(theirs, stranger);
    await theirs.goto(asked.headers().location?.replace(owner.tenant, stranger.tenant) ?? "");
    await expect(theirs).toHaveURL(`${url}/`);
    await expect(heading(theirs)).toHaveText(/^(Unauthorized|Forbidden)$/);

    const status = async () => (await page.request.get(url, { maxRedirects: 0, headers: { accept: "text/html" } })).status();
    expect(await status()).toBe(200);
    await api.call(owner, "POST", `/team/members/${member.memberId}/suspend`);
    await expect.poll(status).toBe(302);
  });

  test("scripts/example starts the demo and the example, and stops both", async ({ page, applications }) => {
    const url = await applicationUrl();
    const script = await applications.run(url, join(ROOT, "scripts/example"), [], {
      APP_URL: url,
      MUSTER_BIN: musterExecutable(),
      MUSTER_LISTEN: "127.0.0.1:0",
    });
    const fact = (name: string) => new RegExp(`^  ${name} +(\\S+)`, "m").exec(script.output())?.[1] ?? "";
    await expect.poll(() => fact("password")).not.toBe("");
    await page.goto(url);
    await link(page, "Sign in").click();
    await signInByForm(page, fact("email"), fact("password"));
    await pick(page, "Acme Supplies");
    await expectInside(page, url, "Acme Supplies");
    await refund(page, "1001");
    await signOut(page, url);

    await script.stop();
    for (const address of [script.url, fact("address")]) await expect(fetch(address)).rejects.toThrow("fetch failed");
  });
});

test.describe("WCAG 2.2 AA", () => {
  test.describe.configure({ timeout: 240_000 });

  test("on the way to an application", async ({ page, muster, api, applications, consoleErrors }) => {
    consoleErrors.allowStatus(400);
    const url = await applicationUrl();
    await applications.example(url, await exampleClient(muster, url, "An application with a rather long name, as some of them have"));
    const owner = await api.register();
    await found(api, owner, "A rather long name for a shop on the corner of the street");
    for (const [account, path] of [
      [await withoutOrganization(api), `${url}/sign-in`],
      [owner, "//oauth/authorize?client_id=nobody"],
      [owner, "//oauth/logout"],
      [owner, `${url}/sign-in`],
    ] as const) {
      await open(page, account, path);
      await judge(page);
    }
    await pick(page, "Corner Store");
    await expectInside(page, url);
    await judgeAsItIs(page);
    await open(page, owner, "//account");
    await judge(page);
    await page.goto(url);
    await signOut(page, url);
    await judgeAsItIs(page);
  });

  test("the console's applications", async ({ page, muster }) => {
    const uri = "https://an-application-with-a-rather-long-name.example.com/authentication/callback/muster";
    const { OIDC_CLIENT_ID: id } = await createClient(muster, "Wiki", `--redirect-uri=${uri}`, `--backchannel-logout-uri=${uri}/logout`);
    const operator = await newOperator(muster);
    for (const [path, control] of [["", "New application"], [`/${id}`, "Edit"], [`/${id}`, "Rotate secret"]] as const) {
      await open(page, operator, `//operator/applications${path}`);
      if (control !== "Rotate secret") await judge(page);
      await link(page, control).click();
      await expect(dialog(page)).toBeVisible();
      await judge(page);
    }
    await submit(dialog(page), "Rotate secret");
    await expect(link(page, "Done")).toBeVisible();
    await judge(page);
  });
});
