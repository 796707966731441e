import { decodeJwt } from "jose";
import { expect, onTestFinished, test } from "vitest";
import { issueResetLink } from "../../../src/accounts/passwords/password-reset.ts";
import { setPassword } from "../../../src/accounts/users/users.ts";
import { passTime } from "../../support/clock.js";
import { runCommand } from "../../support/command.js";
import { dumpDatabase } from "../../support/database.js";
import { codeFrom, shown, signedIn, stranger, withAuthenticator } from "../../support/people.js";
import { startTestServer, useServer } from "../../support/server.js";

const server = await useServer();
const NEW_PASSWORD = "a brand new password";

async function tryCode(user, code, at = server) {
  const person = stranger(at);
  const page = await (await person.signIn(user)).submit({ code });
  return { page, signedIn: await person.isSignedIn() };
}

test("set-up survives a wrong code, shows the recovery codes once, and signs other browsers out", async () => {
  const person = await signedIn(server);
  const other = await signedIn(server, { user: person.user });
  const setUp = await person.open("/account/security/authenticator");
  const again = await setUp.submit({ code: "12345x" });
  expect([again.status, shown(again, "Key")]).toEqual([400, shown(setUp, "Key")]);
  expect(await server.db.authenticator.count({ where: { userId: person.user.id } })).toBe(0);

  const done = await again.submit({ code: codeFrom(shown(setUp, "Key")) });
  expect(done.document.querySelectorAll(".codes code")).toHaveLength(10);
  expect((await person.open("/account/security")).document.querySelector(".codes")).toBeNull();
  expect([await person.isSignedIn(), await other.isSignedIn()]).toEqual([true, false]);
});

test("an app's flow asks for the code, arrives, and says so in amr", async () => {
  const [{ user, nextCode }, app, person] = [
    await withAuthenticator(server),
    await server.addApp(),
    stranger(server),
  ];
  const request = app.request({ scope: "openid" });
  const second = await (await person.open(request.url)).submit({
    email: user.email,
    password: user.password,
  });
  expect(await person.isSignedIn()).toBe(false);
  const end = await (await second.submit({ code: nextCode() })).submit({ decision: "allow" });
  const { body } = await app.exchange({ code: end.query.code, code_verifier: request.verifier });
  expect(decodeJwt(body.id_token).amr).toEqual(["pwd", "otp", "mfa"]);
});

test("a code works once, even at two servers at the same moment, and so does the one that turned the app on", async () => {
  const { DATABASE_URL, ENCRYPTION_KEY } = server.env;
  const second = await startTestServer({ DATABASE_URL, ENCRYPTION_KEY });
  onTestFinished(() => second.stop());
  const { user, seed, nextCode } = await withAuthenticator(server);
  const { lastStep } = await server.db.authenticator.findUnique({ where: { userId: user.id } });
  expect((await tryCode(user, codeFrom(seed, lastStep * 30_000))).signedIn).toBe(false);

  const pages = await Promise.all([server, second, server, second].map((at) => stranger(at).signIn(user)));
  const code = nextCode();
  const answers = await Promise.all(pages.map((page) => page.submit({ code })));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 400, 400, 400]);
});

test("five wrong codes stop the app's codes from any browser, and a recovery code still works, once", async () => {
  const { user, nextCode, recoveryCodes } = await withAuthenticator(server);
  const page = await stranger(server).signIn(user);
  const guesses = await Promise.all(Array.from({ length: 9 }, () => page.submit({ code: "00000" })));
  expect(guesses.filter(({ status }) => status === 400)).toHaveLength(5);
  expect((await tryCode(user, nextCode())).page.status).toBe(429);
  expect((await tryCode(user, ` ${recoveryCodes[0].toUpperCase()} `)).signedIn).toBe(true);
  expect((await tryCode(user, recoveryCodes[0])).signedIn).toBe(false);
  passTime(900);
  expect((await tryCode(user, nextCode())).signedIn).toBe(true);
});

test("new recovery codes end the old ones, and another user's never work", async () => {
  const [person, other] = [await withAuthenticator(server), await withAuthenticator(server)];
  const fresh = (await person.act("/account/security", "renew-codes")).document.querySelector(
    ".codes code",
  ).text;
  for (const code of [person.recoveryCodes[0], other.recoveryCodes[0]])
    expect((await tryCode(person.user, code)).signedIn).toBe(false);
  expect((await tryCode(person.user, fresh)).signedIn).toBe(true);
});

test("the second step needs the first: in this browser, lately, and with the password that is still current", async () => {
  const { user, nextCode } = await withAuthenticator(server);
  const [owner, other] = [stranger(server), stranger(server)];
  const waiting = await owner.signIn(user);
  const cookie = (await owner.browser.jar.getCookies(server.issuer)).find(({ key }) =>
    key.endsWith("second_step"),
  );
  await other.browser.jar.setCookie(String(cookie), server.issuer);
  expect((await other.post("/auth/second-step", { code: nextCode() })).status).toBe(403);
  passTime(601);
  expect((await waiting.submit({ code: nextCode() })).status).toBe(403);
  const again = await owner.signIn(user);
  await setPassword(server.platform, user.id, NEW_PASSWORD);
  expect((await again.submit({ code: nextCode() })).status).toBe(403);
});

test("a reset link changes nothing without a code, and is still good afterwards", async () => {
  const { user, nextCode, isSignedIn } = await withAuthenticator(server);
  const person = stranger(server);
  const page = await person.open((await issueResetLink(server.platform, user, {})).url);
  for (const code of [undefined, "00000"])
    expect((await page.submit({ password: NEW_PASSWORD, code })).status).toBe(400);
  expect([await person.isSignedIn(), await isSignedIn()]).toEqual([false, true]);
  await page.submit({ password: NEW_PASSWORD, code: nextCode() });
  expect([await person.isSignedIn(), await isSignedIn()]).toEqual([true, false]);
  expect((await stranger(server).signIn({ ...user, password: NEW_PASSWORD })).has("code")).toBe(true);
});

test("set-password leaves the second factor, and reset-second-factors removes it", {
  tags: "slow",
}, async () => {
  const { user } = await withAuthenticator(server);
  const changed = { ...user, password: NEW_PASSWORD };
  await runCommand(["user", "set-password", user.email, "--password-stdin"], {
    env: server.env,
    input: NEW_PASSWORD,
  });
  expect((await stranger(server).signIn(changed)).has("code")).toBe(true);
  expect((await runCommand(["user", "reset-second-factors", user.email], { env: server.env })).code).toBe(0);
  expect((await stranger(server).signIn(changed)).url.pathname).toBe("/account");
});

test("turning the app off needs a recent sign-in, with its code", async () => {
  const person = await withAuthenticator(server);
  passTime(1000);
  expect((await person.act("/account/security", "remove-authenticator")).status).toBe(403);
  const halfway = await person.signIn(person.user);
  expect((await person.act("/account/security", "remove-authenticator")).status).toBe(403);
  await halfway.submit({ code: person.nextCode() });
  await person.act("/account/security", "remove-authenticator");
  expect((await stranger(server).signIn(person.user)).url.pathname).toBe("/account");
});

test("neither the database nor the log holds a seed or a recovery code", async () => {
  const { seed, recoveryCodes } = await withAuthenticator(server);
  const everything =
    Object.values(await dumpDatabase(server.env.DATABASE_URL)).join() + server.logLines.join();
  expect(recoveryCodes).toHaveLength(10);
  expect([seed, ...recoveryCodes].filter((secret) => everything.includes(secret))).toEqual([]);
});
