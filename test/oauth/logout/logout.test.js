import { createRemoteJWKSet, decodeJwt, jwtVerify } from "jose";
import { describe, expect, test } from "vitest";
import { createBrowser } from "../../support/browser.js";
import { passTime } from "../../support/clock.js";
import { runCommand } from "../../support/command.js";
import { useServer } from "../../support/server.js";
import { startSite } from "../third-parties.js";

const server = await useServer();
const { db, issuer } = server;
const GOODBYE = "https://app.example/goodbye?from=sso";
const PATIENCE = { timeout: 30_000 };

async function signedIn(fields) {
  const app = await server.addApp({ postLogoutRedirectUris: [GOODBYE], ...fields });
  const [user, browser] = [await server.addUser(), createBrowser(issuer)];
  const tokens = await app.signIn(user, { browser, scope: "openid" });
  return {
    ...{ app, user, browser, tokens },
    logOut: (query) => browser.open(`${issuer}/auth/logout?${new URLSearchParams(query)}`),
    isSignedIn: async () => !(await browser.open(app.request().url)).has("password"),
  };
}

describe("an app that asks for a sign-out", () => {
  test("with this sign-in's ID token, even an expired one, gets the browser straight back", async () => {
    const { app, tokens, logOut, isSignedIn } = await signedIn();
    passTime(7200);
    const end = await logOut({
      id_token_hint: tokens.id_token,
      post_logout_redirect_uri: GOODBYE,
      state: "a b",
    });
    expect([end.url.href, await isSignedIn()]).toEqual([`${GOODBYE}&state=a%20b`, false]);
    expect(await app.isActive(tokens.refresh_token)).toBe(true);
  });

  test("with no ID token, or one from another sign-in, has the user asked", async () => {
    const { app, user, logOut, isSignedIn } = await signedIn();
    const { id_token } = await app.signIn(user, { scope: "openid" });
    const stay = await (await logOut({ id_token_hint: id_token })).submit({ decision: "deny" });
    expect(stay.text).toContain("still signed in");
    const page = await logOut({ client_id: app.id, post_logout_redirect_uri: GOODBYE });
    expect((await page.submit({ decision: "allow", csrf: undefined })).status).toBe(403);
    expect(await isSignedIn()).toBe(true);
    expect([(await page.submit({ decision: "allow" })).url.href, await isSignedIn()]).toEqual([
      GOODBYE,
      false,
    ]);
  });

  test.each([
    ["an unregistered address", (hint) => ({ ...hint, post_logout_redirect_uri: "https://evil.example/" })],
    ["an address alone", () => ({ post_logout_redirect_uri: GOODBYE })],
    [
      "a forged ID token",
      ({ id_token_hint }) => ({ id_token_hint: `${id_token_hint.slice(0, -8)}AAAAAAAA` }),
    ],
    ["another client_id", (hint) => ({ ...hint, client_id: "other", post_logout_redirect_uri: GOODBYE })],
    ["an unknown app", () => ({ client_id: "unknown" })],
    ["two states", () => "state=a&state=b"],
    ["too long a query", () => ({ state: "s".repeat(5001) })],
  ])("with %s has the user asked, and is sent nowhere", async (_name, queryFrom) => {
    const { tokens, logOut, isSignedIn } = await signedIn();
    const page = await logOut(queryFrom({ id_token_hint: tokens.id_token }));
    expect([page.status, await isSignedIn()]).toEqual([200, true]);
    expect(page.text).toContain("its request has a mistake");
    expect(page.html).not.toMatch(/evil\.example|app\.example/);
    const end = await page.submit({ decision: "allow" });
    expect([end.text, await isSignedIn()]).toEqual([expect.stringContaining("You are signed out"), false]);
  });

  test("with a form that cannot be read, or an address slipped into the answer, still signs out here", async () => {
    const { app, browser, isSignedIn } = await signedIn();
    const page = await browser.open(`${issuer}/auth/logout`, { form: { state: "s".repeat(5001) } });
    const { action, form } = page.form({ decision: "allow" });
    const slipped = { client_id: app.id, post_logout_redirect_uri: "https://evil.example/" };
    const end = await browser.open(action, { form: { ...form, ...slipped } });
    expect([end.url.origin, await isSignedIn()]).toEqual([issuer, false]);
  });
});

describe("back-channel logout", () => {
  async function listening() {
    const site = await startSite();
    const session = await signedIn({ backchannelLogoutUri: `http://localhost:${site.port}/logout` });
    const waiting = () => db.job.count({ where: { receiver: session.app.id } });
    const endSignIns = () => db.signIn.deleteMany({ where: { userId: session.user.id } });
    return { ...session, site, waiting, endSignIns };
  }
  const command = (args) => runCommand(["user", ...args], { env: server.env, input: "a new password" });

  test.each([
    ["signs out", ({ logOut, tokens }) => logOut({ id_token_hint: tokens.id_token })],
    [
      "gets a new password at the command line",
      ({ user }) => command(["set-password", user.id, "--password-stdin"]),
    ],
    ["is disabled at the command line", ({ user }) => command(["disable", user.id])],
    ["is deleted", ({ user }) => db.user.delete({ where: { id: user.id } })],
  ])("tells the app once when the user %s", { tags: "slow" }, async (_name, end) => {
    const session = await listening();
    const { app, user, tokens, site, waiting } = session;
    expect([await waiting(), site.requests]).toEqual([0, []]);
    await end(session);
    await expect.poll(waiting, PATIENCE).toBe(0);

    expect(site.requests).toHaveLength(1);
    const keys = createRemoteJWKSet(new URL(`${issuer}/api/oauth/jwks`));
    const { payload } = await jwtVerify(site.requests[0].form.logout_token, keys, {
      issuer,
      audience: app.id,
      typ: "logout+jwt",
    });
    expect(payload).toMatchObject({ sub: user.id, sid: decodeJwt(tokens.id_token).sid });
    expect(payload.events).toEqual({ "http://schemas.openid.net/event/backchannel-logout": {} });
  });

  test("tries again until the app takes the notice", async () => {
    const { site, waiting, endSignIns } = await listening();
    site.answer = () => ({ status: site.requests.length < 3 ? 503 : 204 });
    await endSignIns();
    for (const count of [1, 2, 3]) {
      await expect.poll(() => site.requests.length, PATIENCE).toBe(count);
      await expect.poll(() => db.job.count({ where: { leaseUntil: { not: null } } }), PATIENCE).toBe(0);
      passTime(60);
    }
    await expect.poll(waiting, PATIENCE).toBe(0);
  });

  test("never reaches a private address for a self-registered app, and gives up in the end", async () => {
    const { app, site, waiting, endSignIns } = await listening();
    await db.client.update({ where: { id: app.id }, data: { registeredBy: "dynamic_registration" } });
    await db.$transaction([
      endSignIns(),
      db.job.updateMany({ where: { receiver: app.id }, data: { attempts: 11 } }),
    ]);
    await expect.poll(waiting, PATIENCE).toBe(0);
    const { details } = await db.auditEvent.findFirst({
      where: { clientId: app.id, action: "logout.undelivered" },
    });
    expect([details.problem, site.requests]).toEqual(["localhost is not a public address", []]);
  });
});
