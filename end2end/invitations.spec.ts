import {
  acceptAs, button, choose, dialog, expect, heading, hydrated, link, open, PASSWORD, row, signIn, signInByForm, submit, test, toast, uniqueEmail,
} from "./support/index.js";

test("a link survives being opened, and a typo", async ({ page, api, request }) => {
  const invitation = await api.invite(await api.register());
  expect((await request.head(invitation.link)).status()).toBe(200);
  await page.goto(invitation.link);
  await hydrated(page);
  await submit(page, "Accept invitation", { "Your name": "Jane Doe", "Choose a password": PASSWORD, "Repeat the password": "typo" });
  await expect(page.getByLabel("Repeat the password")).toBeFocused();
  await expect(page.getByLabel("Repeat the password")).toHaveAccessibleDescription(/The two passwords differ/);
  await expect(page.getByLabel("Your name")).toHaveValue("Jane Doe");
  await submit(page, "Accept invitation", { "Repeat the password": PASSWORD });
  await expect(toast(page)).toContainText("You joined Corner Store.");
});

test("text typed before the WebAssembly arrives survives it", async ({ page, api }) => {
  const invitation = await api.invite(await api.register());
  let release = () => {};
  const held = new Promise<void>((resolve) => (release = resolve));
  await page.route("**/*.wasm", (route) => held.then(() => route.continue()));
  await page.goto(invitation.link, { waitUntil: "commit" });
  await page.getByLabel("Your name").fill("Early Bird");
  await expect(page.locator("html[data-hydrated]")).toHaveCount(0);
  release();
  await hydrated(page);
  await expect(page.getByLabel("Your name")).toHaveValue("Early Bird");
});

test("signed in as someone else, the page names both and offers to switch", async ({ page, api }) => {
  const owner = await api.register();
  const invitation = await api.invite(owner);
  await signIn(page, owner);
  await page.goto(invitation.link);
  await expect(page.getByText(`You are signed in as ${owner.email}, but this invitation is for ${invitation.email}.`)).toBeVisible();
  await submit(page, "Sign out and continue");
  await acceptAs(page, "Jane Doe");
  await expect(heading(page)).toHaveText("Overview");
});

test("a dead link says why, and shows no form", async ({ page, api }) => {
  const owner = await api.register();
  const [used, declined, cancelled, replaced] = [await api.invite(owner), await api.invite(owner), await api.invite(owner), await api.invite(owner)];
  await page.goto(declined.link);
  await link(page, "Decline it").click();
  await submit(dialog(page), "Decline");
  await expect(heading(page)).toHaveText("This invitation was declined");
  await page.goto(used.link);
  await acceptAs(page, "Jane Doe");
  await expect(heading(page)).toHaveText("Overview");

  await open(page, owner, "/invitations");
  await expect(row(page, replaced.email)).toContainText("Sent");
  await choose(page, replaced.email, "Resend");
  await expect(toast(page)).toContainText(`Resent the invitation to ${replaced.email}.`);
  await choose(page, cancelled.email, "Cancel invitation");
  await submit(dialog(page), "Cancel invitation");
  await expect(row(page, cancelled.email)).toHaveCount(0);

  for (const [url, title] of [
    [used.link, "This invitation was accepted"],
    [cancelled.link, "This invitation was cancelled"],
    [replaced.link, "This link was replaced"],
    [replaced.link.slice(0, -9), "This link does not work"],
  ] as const) {
    await page.goto(url);
    await expect(heading(page)).toHaveText(title);
    await expect(page.locator("form")).toHaveCount(0);
  }
});

test("without a mail server the page says so, and a link is handed over", async ({ page, startMuster, newVisitor }) => {
  const { url, api } = await startMuster({ MUSTER_SMTP_URL: "" });
  const [owner, existing] = [await api.register(), await api.register({ name: "Eve Existing" })];
  await signIn(page, owner);
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.goto(`${url}/t/${owner.tenant}/invitations?dialog=invite`);
  await hydrated(page);
  await submit(page, "Send invitations", { "Email addresses": existing.email });
  await expect(page.getByText("This server has no mail server")).toBeVisible();
  await submit(row(page, existing.email), "Get link");
  await submit(dialog(page), "Copy");
  await expect(button(page, "Copied")).toBeVisible();

  const invitee = await newVisitor();
  await invitee.goto(await page.evaluate(() => navigator.clipboard.readText()));
  await link(invitee, "Sign in to accept").click();
  await signInByForm(invitee, existing.email);
  await submit(invitee, "Accept invitation");
  await expect(invitee).toHaveURL(`${url}/t/${owner.tenant}`);
});

test("a password that was chosen before the address was proven does not open the team", async ({ page, api, newVisitor, mailbox }) => {
  const [owner, squatter] = [await api.register(), await api.register()];
  await page.goto((await api.invite(owner, "admin", squatter.email)).link);
  await submit(page, "Accept invitation");
  await expect(heading(page)).toHaveText("Confirm your address");

  const other = await newVisitor();
  await open(other, { ...squatter, tenant: owner.tenant }, "/team");
  await expect(heading(other)).toHaveText("Confirm your address");

  await submit(page, "Set a new password by mail");
  await page.goto(await mailbox.waitForLink(squatter.email, "/reset-password"));
  await expect(page.getByText("turns off the account’s second factor")).toBeVisible();
  await submit(page, "Set the password", { "New password": "all my own now", "Repeat the password": "all my own now" });
  await submit(page, "Sign in", { Password: "all my own now" });
  await page.getByRole("link", { name: "Corner Store Admin" }).click();
  await expect(heading(page)).toHaveText("Overview");
  await other.reload();
  await expect(heading(other)).toHaveText("Sign in");
});

test("a pasted list is kept while it has a typo, and says who was skipped", async ({ page, api }) => {
  const owner = await api.register();
  const [ann, bob] = [uniqueEmail("ann"), uniqueEmail("bob")];
  const list = `"Lee, Ann" <${ann}>; mailto:${bob}\n${owner.email}`;
  await open(page, owner, "/team?dialog=invite");
  await submit(page, "Send invitations", { "Email addresses": `${list}\ncy@example` });
  await expect(page.getByLabel("Email addresses")).toHaveAccessibleDescription(/“cy@example” is not an email address/);
  await expect(page.getByLabel("Email addresses")).toHaveValue(`${list}\ncy@example`);
  await submit(page, "Send invitations", { "Email addresses": list });
  await expect(toast(page)).toContainText("Invited 2 of 3.");
  await expect(toast(page)).toContainText(`Skipped on line 2: ${owner.email} is already a member`);
  await expect(row(page, ann)).toContainText("Lee, Ann");

  await page.getByLabel("Select all on this page").check();
  await submit(page, "Cancel invitations");
  await submit(dialog(page), "Cancel invitations");
  await expect(toast(page)).toContainText("Cancelled 2 invitations.");
});
