import { expect, test } from "vitest";
import { accountAgent, acmeAt, ownUserAgent } from "../approvals/asking.js";
import { useApi } from "../support/api.js";
import { fillSignIn, useChromium } from "../support/chromium.js";
import { follow, press, review, told, watchForErrors } from "../support/page-review.js";
import { signedIn } from "../support/people.js";
import { useServer } from "../support/server.js";

const api = await useApi();
const server = await useServer(acmeAt(api));
const { newPage } = await useChromium();

test("a user allows one call and denies another, and then finds both among the calls", async () => {
  const person = await signedIn(server, { admin: true });
  const agent = await accountAgent(server, { person });
  await agent.send("/repos/acme/site/issues?state=open", {});
  await agent.send("/repos/acme/site", { method: "DELETE" });
  const json = {
    title: "Sign-in fails on Safari",
    body: "<script>alert(1)</script>\nSee the log.",
    labels: ["bug"],
  };
  const asked = await agent.ask("/repos/acme/site/issues", { json });
  const headers = { "content-type": "application/x-www-form-urlencoded" };
  const body = `to=ana%40example.com&to=someone%40example.net&file=invoice%E2%80%AEfdp.exe&key=${"0".repeat(150)}`;
  await agent.ask("/mail/send?copy=%E2%80%8Ball", { body, headers });

  const page = watchForErrors(await newPage());
  await page.goto(asked.url);
  await fillSignIn(page, person.user);
  await page.getByText('"body": "<script>alert(1)</script>').waitFor();
  await review(page, "approval");
  await press(page, "Allow");
  await told(page, "You allowed");
  await review(page, "approval-allowed");
  expect((await agent.send("/repos/acme/site/issues", { json })).status).toBe(200);

  await follow(page, "← Your account");
  await review(page, "account-approvals");
  await follow(page, "Review");
  await page.getByText("invoice⟨U+202E⟩fdp.exe").waitFor();
  await page.getByText("Show it exactly as sent").click();
  await review(page, "approval-warnings");
  await press(page, "Deny");
  await told(page, "You denied");

  await follow(page, "← Your account");
  await follow(page, "See all calls");
  await page.getByLabel("Answer").selectOption("Succeeded");
  await press(page, "Search");
  await expect.poll(() => page.locator("tbody tr").count()).toBe(2);

  const own = await (await ownUserAgent(server, agent.app, "customer-17")).ask();
  await page.goto(`${server.issuer}/admin/users/${person.user.id}`);
  await follow(page, "See calls");
  await expect.poll(() => page.locator("tbody tr").count()).toBe(5);
  await page.getByRole("link", { name: "Triage" }).first().click();
  await follow(page, "See calls");
  await page.getByText("customer-17").waitFor();
  await review(page, "admin-calls");
  await page.goto(own.url);
  await review(page, "approval-in-the-app");
}, 240_000);
