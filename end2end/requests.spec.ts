import { dialog, expect, heading, link, linkIn, open, ROLE, submit, test, toast } from "./support/index.js";

test("a refused page offers to ask, and approval opens it for some hours", { tag: "@databases" }, async ({ page, api, newVisitor, mailbox, consoleErrors }) => {
  consoleErrors.allowStatus(403);
  const owner = await api.register();
  const [member, asker] = [await api.addMember(owner, "agent"), await newVisitor()];
  await open(asker, member, "/invitations");
  await link(asker, "Request access").click();
  await expect(asker.getByLabel("Role").getByRole("option")).toHaveText([/Admin/]);
  await asker.getByLabel("Duration").selectOption("8 hours");
  await submit(asker, "Send request", { Reason: "Hiring for the holidays" });
  await expect(asker.getByText(/You requested the .?Admin.? role for 8 hours/)).toBeVisible();

  expect((await mailbox.waitFor(owner.email, "requested access")).text).toContain("Hiring for the holidays");
  await open(page, owner, "");
  const request = page.getByRole("article").filter({ hasText: member.email });
  await expect(request).toContainText("Hiring for the holidays");
  await expect(request).toContainText("Gains 47 permissions");
  await submit(request, "Approve");
  await expect(toast(page)).toContainText("for 8 hours");
  await expect(request).toHaveCount(0);

  expect((await mailbox.waitFor(member.email, "was approved")).text).toContain("Your earlier role returns");
  await open(asker, member, "/invitations");
  await expect(heading(asker)).toHaveText("Invitations");
  await open(page, owner, "/activity");
  await expect(page.getByText(/approved .*request .*Hiring for the holidays/)).toBeVisible();
});

test("a request is withdrawn, and the next is denied with a note", async ({ page, api, newVisitor, mailbox }) => {
  const owner = await api.register();
  const [member, asker] = [await api.addMember(owner, "agent"), await newVisitor()];
  await api.call(member, "POST", "/access-requests", { role_id: ROLE.admin, reason: "By mistake" });
  await open(asker, member, "");
  await submit(asker, "Withdraw");
  await link(asker, "Request access").click();
  await asker.getByLabel("Role").selectOption(String(ROLE.manager));
  await asker.getByLabel("Duration").selectOption("Permanently");
  await submit(asker, "Send request", { Reason: "I handle refunds now" });
  await expect(toast(asker)).toContainText("sent");

  await open(page, owner, linkIn(await mailbox.waitFor(owner.email, "requested access")));
  await expect(page.getByRole("article")).toContainText(["I handle refunds now"]);
  await link(page, "Deny").click();
  await submit(dialog(page), "Deny request", { Note: "Ask Sam to make the refund" });
  await expect(page.getByText("No requests are waiting")).toBeVisible();

  expect((await mailbox.waitFor(member.email, "was denied")).text).toContain("Ask Sam to make the refund");
  await open(asker, member, "/requests?status=all");
  await expect(asker.getByRole("article")).toContainText([/Denied.*Ask Sam to make the refund/, /Cancelled.*By mistake/]);
});
