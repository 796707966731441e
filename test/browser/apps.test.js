import { expect, test, vi } from "vitest";
import { fillSignIn, useChromium } from "../support/chromium.js";
import { follow, press, review, told, watchForErrors } from "../support/page-review.js";
import { useServer } from "../support/server.js";

vi.setConfig({ testTimeout: 240_000 });

const server = await useServer();
const { newPage } = await useChromium();
const admin = await server.addUser({ admin: true, email: "admin@example.com" });
const choose = (page, kind) =>
  page.getByRole("navigation", { name: "Kind of app" }).getByText(kind, { exact: true }).click();

async function openConsole(options) {
  const page = watchForErrors(await newPage(options));
  await page.goto(`${server.issuer}/admin`);
  await fillSignIn(page, admin);
  await page.waitForURL("**/admin");
  return page;
}

test("the checklist leads to registering an MCP server, and then counts that step as done", async () => {
  const page = await openConsole();
  await review(page, "admin-checklist");
  await follow(page, "Register an app");
  await review(page, "admin-new-web");
  for (const kind of ["Single-page or native app", "Service", "Agent", "API or MCP server"]) {
    await choose(page, kind);
    await review(page, `admin-new-${kind.split(/\W/)[0].toLowerCase()}`);
  }
  await page.getByLabel("Name", { exact: true }).fill("Notes");
  await page.getByLabel("URL").fill("https://notes.example/mcp");
  await page.getByLabel("Scopes").fill("notes:read notes:write");
  await page.getByLabel("connected accounts").check();
  await press(page, "Register");
  await told(page, "registered");
  await review(page, "admin-app-api");

  await follow(page, "Overview");
  await page.locator("[data-step=mail]").getByRole("button", { name: "Skip" }).click();
  await page.getByText("1 of 3 done").waitFor();
  await review(page, "admin-checklist-begun");
});

test("without JavaScript, an agent is registered and its snippet is shown in each language", async () => {
  const page = await openConsole({ javaScriptEnabled: false });
  await page.goto(`${server.issuer}/admin/apps/new`);
  await choose(page, "Agent");
  await page.getByLabel("Name", { exact: true }).fill("Triage agent");
  await page.getByLabel("Its users sign in here").uncheck();
  await press(page, "Register");
  const visible = () => page.locator("pre:visible").allInnerTexts();
  await page.getByRole("heading", { name: "Try it" }).waitFor();
  expect(await visible()).toEqual([expect.stringContaining("curl -sS")]);
  await page.getByText("Node", { exact: true }).click();
  expect(await visible()).toEqual([expect.stringContaining("await fetch")]);
  await page.keyboard.press("ArrowRight");
  expect(await visible()).toEqual([expect.stringContaining("urlopen")]);
});
