import { dialog, expect, heading, judgeAsItIs, open, test } from "./support/index.js";

test("Ctrl-K jumps to a person or a page by keyboard", { tag: "@databases" }, async ({ page, api }) => {
  const owner = await api.register();
  await api.addMember(owner);
  await open(page, owner, "/roles");
  await page.keyboard.press("Control+k");
  await expect(dialog(page).getByRole("link", { name: "Webhooks" })).toBeVisible();
  await judgeAsItIs(page);
  await page.keyboard.press("Escape");
  await expect(dialog(page)).toHaveCount(0);

  await page.keyboard.press("Control+k");
  await page.keyboard.type("morgan");
  await page.keyboard.press("Enter");
  await expect(heading(page)).toHaveText("Morgan Member");

  await page.getByRole("link", { name: "Jump to" }).click();
  await page.keyboard.type("links join");
  await expect(dialog(page).getByRole("link")).toHaveText(["Join links"]);
  await dialog(page).getByRole("textbox").fill("people");
  await expect(dialog(page).getByRole("link")).toHaveText(["Members", "Invite people", "Import people"]);
  await page.keyboard.press("ArrowDown");
  await expect(dialog(page).getByRole("link", { name: "Invite people" })).toBeFocused();
  await page.keyboard.type(" csv");
  await expect(dialog(page).getByRole("link")).toHaveText(["Import people"]);
});

test("a bar of the overview leads to the members that it counts", async ({ page, api }) => {
  const owner = await api.register();
  const member = await api.addMember(owner, "agent");
  await open(page, owner, "");
  await page.getByRole("link", { name: "Agent 1" }).click();
  await expect(page.locator("tbody tr")).toHaveText([new RegExp(member.email)]);
});
