import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { fillSignIn, screenshot, useChromium } from "../support/chromium.js";
import { scratchFolder, startCommand } from "../support/command.js";
import { follow, press, review, told, watchForErrors } from "../support/page-review.js";

const { newPage } = await useChromium();

/** Has the agent ask, and answers in the tab that opens. The demo's own page then goes on by itself. */
async function askToWrite(page, note, decision) {
  await page.getByLabel("The note").fill(note);
  await press(page, "Add this note");
  await told(page, "waiting for your answer");
  if (decision === "Allow") await review(page, "demo-waiting");
  const [tab] = await Promise.all([
    page.context().waitForEvent("page"),
    follow(page, "Review the call in a new tab"),
  ]);
  await tab.getByText(note).first().waitFor();
  await tab.locator(`button[name=decision][value=${decision.toLowerCase()}]`).click();
  await tab.waitForLoadState();
}

test("the demo prints one URL, signs its user in, holds an agent to its rules, and leaves nothing behind", async () => {
  execFileSync("npm", ["run", "build"]);
  const temporary = scratchFolder();
  const script = fileURLToPath(new URL("../../examples/demo.js", import.meta.url));
  const demo = startCommand([], { script, env: { TMPDIR: temporary } });
  await demo.printed(/Ctrl-C/);
  const [url, ...others] = demo.output.stdout.match(/http:\S+/g);
  expect(others).toEqual([]);
  const [, email, password] = /as (\S+) with the password (\S+)/.exec(demo.output.stdout);

  const page = watchForErrors(await newPage());
  const strayRequests = [];
  page.on("request", (request) => {
    const isOwn = request.url().startsWith(new URL(page.url()).origin);
    if (!isOwn && !request.isNavigationRequest()) strayRequests.push(request.url());
  });
  await page.goto(url);
  await review(page, "demo-welcome");
  await page.getByRole("link", { name: "Sign in with Grantline" }).click();
  await fillSignIn(page, { email, password });
  await page.getByRole("button", { name: "Allow" }).waitFor();
  await screenshot(page, "demo-consent");
  await page.getByRole("button", { name: "Allow" }).click();
  const before = await page.getByText("The access token").innerText();
  await page.getByRole("button", { name: "Refresh the token" }).click();
  await expect.poll(() => page.getByText("The access token").innerText()).not.toBe(before);
  await review(page, "demo-connect");
  await page.getByRole("link", { name: "Open the setup wizard" }).click();
  await page.getByRole("button", { name: "Connect" }).click();
  await page.getByRole("link", { name: "Allow as work" }).waitFor();
  await review(page, "demo-provider");
  await follow(page, "Allow as work");
  await page.getByRole("button", { name: "Continue" }).click();
  await page.getByText("Using Local Notes as work").waitFor();

  await askToWrite(page, "Denied note", "Deny");
  await told(page, "approval_denied");
  await askToWrite(page, "<b>Buy bread</b>", "Allow");
  await told(page, "the agent added");
  await press(page, "Delete my first note");
  await told(page, "not_allowed");
  await review(page, "demo-refused");
  await press(page, "List my notes");
  await told(page, "The agent read");
  expect(await page.getByRole("listitem").allInnerTexts()).toEqual([
    "Send the agenda for the planning meeting",
    "Review the draft budget",
    "<b>Buy bread</b>",
  ]);
  await review(page, "demo-read");
  expect(strayRequests).toEqual([]);

  for (const [name, path] of [
    ["Your account", "/account"],
    ["Admin console", "/admin"],
  ]) {
    await follow(page, name);
    await page.getByRole("button", { name: "Sign out" }).first().waitFor();
    expect(new URL(page.url()).pathname).toBe(path);
    await page.goto(url);
  }
  await page.getByRole("button", { name: "Revoke and sign out" }).click();
  await page.getByRole("link", { name: "Sign in with Grantline" }).waitFor();

  const employee = await newPage();
  await employee.goto(url);
  await employee.getByRole("link", { name: "Sign in with Grantline" }).click();
  await employee.getByRole("button", { name: "Continue with Local Company" }).click();
  await employee.getByRole("link", { name: "Sign in as employee@company.example" }).click();
  await employee.getByRole("button", { name: "Allow" }).click();
  await employee.getByText("Demo Employee").waitFor();

  demo.child.kill("SIGINT");
  expect((await demo.ended).code).toBe(0);
  expect(readdirSync(temporary).filter((name) => name.includes("demo"))).toEqual([]);
}, 300_000);
