import { join } from "node:path";
import type { Page } from "@playwright/test";
import { applicationUrl, exampleClient, ROOT, test } from "./support/application.js";
import type { Muster } from "./support/fixtures.js";
import { type Account, acceptAs, button, dialog, expect, goTo, heading, hydrated, judge, link, open, row, submit, toast, uniqueEmail } from "./support/index.js";

const SHOP = { MUSTER_PERMISSIONS: join(ROOT, "examples/orders/catalogue.toml") };

async function shop({ api }: Muster): Promise<Account> {
  const owner = await api.register();
  await api.confirmEmail(owner);
  for (const name of ["Berlin", "Lyon"]) await api.call(owner, "PUT", `/resources/store/${name.toLowerCase()}`, { name });
  return owner;
}

async function assign(page: Page, found: string, role: string, words?: string) {
  await link(page, "Assign role").click();
  if (words) await dialog(page).locator("[name=words]").fill(words);
  await dialog(page).getByRole("checkbox", { name: found }).check();
  await dialog(page).getByRole("radio", { name: role }).check();
  await submit(dialog(page), "Assign role");
}

test("Maria goes from an invitation to a refund in Berlin, and a refused one in Lyon", { tag: "@databases" }, async ({ page, startMuster, mailbox, applications, newVisitor }) => {
  const [muster, url, email] = [await startMuster(SHOP), await applicationUrl(), uniqueEmail("maria")];
  const owner = await shop(muster);
  await applications.example(url, await exampleClient(muster, url, "Orders", `--permissions=${SHOP.MUSTER_PERMISSIONS}`));

  await open(page, owner, `${muster.url}/t/${owner.tenant}/team`);
  await link(page, "Invite people").click();
  await dialog(page).getByLabel("Email addresses").fill(email);
  await expect(dialog(page).getByRole("radio", { name: "Guest" })).toBeChecked();
  await dialog(page).getByLabel("Additional role").selectOption("Store manager");
  await dialog(page).getByRole("checkbox", { name: "Berlin" }).check();
  await judge(page);
  await submit(dialog(page), "Send invitations");
  await expect(row(page, email)).toContainText(/Also .?Store manager.? in .?Berlin/);

  const maria = await newVisitor();
  await maria.goto(await mailbox.waitForLink(email, "/invitations/accept"));
  await hydrated(maria);
  await expect(maria.locator(".offer")).toContainText(/Guest.*Store manager.? in .?Berlin/);
  await acceptAs(maria, "Maria Lopez");
  await expect(heading(maria)).toHaveText("Overview");

  await goTo(page, "Stores");
  await link(page, "Lyon").click();
  await hydrated(page);
  await assign(page, "Maria Lopez", "Store manager", "lopez");
  await expect(row(page, email)).toContainText("Store manager");
  await maria.goto(`${url}/sign-in?organization=${owner.tenant}`);
  await expect(button(row(maria, "Porto"), "Refund")).toHaveCount(0);

  // The wrong role: she is only to view Lyon. Her page still has the button.
  await button(toast(page), "Undo").click();
  await expect(row(page, email)).toHaveCount(0);
  await assign(page, "Maria Lopez", "Clerk");
  await expect(row(page, email)).toContainText("Clerk");
  await button(row(maria, "Lyon"), "Refund").click();
  await expect(maria.getByRole("status")).toHaveText("You do not have permission to refund orders in this store.");
  await expect(button(row(maria, "Lyon"), "Refund")).toHaveCount(0);
  await button(row(maria, "Berlin"), "Refund").click();
  await expect(maria.getByRole("status")).toHaveText("Order 1001 is refunded.");
});

test("roles are assigned from a member's page, filtered by, undone, managed in a store and reviewed", async ({ page, startMuster, newVisitor }) => {
  const muster = await startMuster(SHOP);
  const owner = await shop(muster);
  const { roles } = await muster.api.call<{ roles: { id: number; name: string }[] }>(owner, "GET", "/team/roles");
  const [maria, tom] = [await muster.api.addMember(owner, "admin", { name: "Maria" }), await muster.api.addMember(owner, "admin", { name: "Tom" })];
  for (const { memberId } of [maria, tom]) {
    await muster.api.call(owner, "PATCH", `/team/members/${memberId}/role`, { role_id: roles.find(({ name }) => name === "guest")?.id });
  }
  const base = `${muster.url}/t/${owner.tenant}`;

  await open(page, owner, `${base}/team/${maria.memberId}`);
  await link(page, "Assign role").click();
  await dialog(page).getByRole("radio", { name: "Clerk" }).check();
  await submit(dialog(page), "Assign role");
  await expect(dialog(page)).toContainText("Choose where the role applies.");
  await judge(page);
  await link(dialog(page), "Cancel").click();
  await assign(page, "Berlin", "Store manager", "berl");
  await expect(toast(page)).toContainText(/is now .?Store manager.? in .?Berlin/);
  await expect(row(page, "Berlin")).toContainText("by Olive Owner");
  await button(row(page, "Berlin"), "Remove").click();
  await expect(row(page, "Berlin")).toHaveCount(0);
  await button(toast(page), "Undo").click();
  await expect(row(page, "Berlin")).toContainText("Store manager");
  await judge(page);

  await open(page, owner, `${base}/team`);
  await page.getByLabel("Store", { exact: true }).selectOption("Berlin");
  await expect(page.getByRole("rowheader")).toContainText(["Maria"]);
  await expect(row(page, tom.email)).toHaveCount(0);

  const hers = await newVisitor();
  await open(hers, maria, base);
  await goTo(hers, "Stores");
  await expect(hers.getByRole("rowheader")).toHaveText(["Berlin"]);
  await judge(hers);
  await link(hers, "Berlin").click();
  await judge(hers);
  await assign(hers, "Tom", "Clerk", tom.email);
  await expect(row(hers, tom.email)).toContainText("by Maria");

  await muster.api.call(owner, "POST", "/access-reviews");
  await open(page, owner, `${base}/reviews/1`);
  await link(row(page, tom.email), "Remove assigned roles").click();
  await dialog(page).getByRole("checkbox", { name: "Berlin" }).check();
  await submit(dialog(page), "Record decision");
  await button(row(page, maria.email), "Keep").click();
  await expect(page.getByText("2 of 2 decided")).toBeVisible();
  await link(page, "Complete review").click();
  await expect(dialog(page)).toContainText(/Remove assigned roles: .?Tom/);
  await submit(dialog(page), "Apply and complete");
  await expect(row(hers, tom.email)).toHaveCount(0);
  await open(page, owner, `${base}/resources/store/berlin`);
  await judge(page);
});
