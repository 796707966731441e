import { readFileSync } from "node:fs";
import { decodeJwt } from "jose";
import { expect, test } from "vitest";
import { fillSignIn, screenshot, useChromium } from "../support/chromium.js";
import { follow, press, review, watchForErrors } from "../support/page-review.js";
import { codeFrom } from "../support/people.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";

const PORT = await freePort();
const server = await useServer({
  PORT,
  ISSUER: `http://localhost:${PORT}`,
  REQUIRE_SECOND_FACTOR: "everyone",
});
const { newPage } = await useChromium();
const app = await server.addApp({ name: "Notebook", redirectUris: [`${server.origin}/healthz`] });

/** Signs a new user in from the app, runs `enrol`, allows the app, and returns the ID token's `amr`. */
async function throughFlow(page, user, enrol) {
  const request = app.request({ scope: "openid" });
  await page.goto(request.url);
  await fillSignIn(page, user);
  await page.getByRole("heading", { name: "Set up a second factor" }).waitFor();
  await enrol();
  await press(page, "Allow");
  await page.waitForURL(/healthz/);
  const code = new URL(page.url()).searchParams.get("code");
  return decodeJwt((await app.exchange({ code, code_verifier: request.verifier })).body.id_token).amr;
}

test("without JavaScript, a user sets up an authenticator app in the middle of an app's flow", async () => {
  const page = await newPage({ javaScriptEnabled: false, viewport: { width: 340, height: 700 } });
  const amr = await throughFlow(page, await server.addUser(), async () => {
    expect(await page.getByRole("button").allTextContents()).toEqual(["Turn on"]);
    await page.getByLabel("Code", { exact: true }).fill(codeFrom(await page.locator(".key").textContent()));
    await press(page, "Turn on");
    await page.locator(".codes").waitFor();
    await screenshot(page, "enrolled-phone");
    const [download] = await Promise.all([page.waitForEvent("download"), follow(page, "Download")]);
    const lines = readFileSync(await download.path(), "utf8")
      .trim()
      .split("\r\n");
    expect(download.suggestedFilename()).toBe("recovery-codes.txt");
    expect(lines[0]).toMatch(/^Recovery codes for \S+@example\.com at Grantline$/);
    expect(lines.slice(-10)).toEqual(await page.locator(".codes code").allTextContents());
    await follow(page, "Continue");
  });
  expect(amr).toEqual(["pwd", "otp", "mfa"]);
});

test("a user creates a passkey in the middle of an app's flow, and is asked for it after their password", async () => {
  const [page, user] = [watchForErrors(await newPage()), await server.addUser()];
  const devTools = await page.context().newCDPSession(page);
  await devTools.send("WebAuthn.enable");
  const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
  await devTools.send("WebAuthn.addVirtualAuthenticator", {
    options: { protocol: "ctap2", transport: "internal", ...abilities },
  });
  const amr = await throughFlow(page, user, async () => {
    await review(page, "enrol");
    await press(page, "Create a passkey instead");
  });
  expect(amr).toEqual(["pwd", "hwk", "user", "mfa"]);

  await page.context().clearCookies();
  await page.goto(`${server.issuer}/account`);
  await fillSignIn(page, user);
  await page.getByRole("heading", { name: "Use your passkey" }).waitFor();
  await screenshot(page, "passkey-step");
  await press(page, "Use a passkey");
  await page.waitForURL(/\/account$/);
});
