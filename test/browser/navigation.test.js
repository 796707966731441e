import { expect, test, vi } from "vitest";
import { fillSignIn, screenshot, useChromium } from "../support/chromium.js";
import { follow } from "../support/page-review.js";
import { useServer } from "../support/server.js";

vi.setConfig({ testTimeout: 240_000 });

const server = await useServer();
const { newPage } = await useChromium();
const admin = await server.addUser({ admin: true });

async function openConsole(width) {
  const page = await newPage({ javaScriptEnabled: false, viewport: { width, height: 740 } });
  await page.goto(`${server.issuer}/admin/users`);
  await fillSignIn(page, admin);
  await page.waitForURL("**/admin/users");
  return { page, menu: page.getByRole("navigation", { name: "Admin" }) };
}

test("a wide screen shows the menu in named groups, and marks the current page", async () => {
  const { menu } = await openConsole(1180);
  const people = menu.getByRole("group", { name: "People" }).getByRole("link");
  expect(await people.allInnerTexts()).toEqual(["Users", "Groups", "Invitations", "Sign-in sources"]);
  expect(await menu.locator("[aria-current=page]").allInnerTexts()).toEqual(["Users"]);
});

test("on a phone the menu is one line, which opens from the keyboard without JavaScript", async () => {
  const { page, menu } = await openConsole(320);
  expect(await menu.isVisible()).toBe(false);
  expect((await page.getByRole("heading", { name: "Users" }).boundingBox()).y).toBeLessThan(200);
  await page.locator("summary", { hasText: "Menu" }).press("Enter");
  await screenshot(page, "admin-menu-phone");
  for (const link of await menu.getByRole("link").all()) {
    const { x, width } = await link.boundingBox();
    expect(x + width).toBeLessThanOrEqual(320);
  }
  await follow(page, "Scopes");
  await page.getByRole("heading", { name: "Scopes", exact: true }).waitFor();
  expect(await menu.isVisible()).toBe(false);
});
