import { randomUUID } from "node:crypto";
import { decodeJwt } from "jose";
import { expect, onTestFinished, test } from "vitest";
import { issueLink } from "../../../src/accounts/email/links.ts";
import { createGroup, updateGroup } from "../../../src/accounts/groups/groups.ts";
import { addMember } from "../../../src/accounts/groups/memberships.ts";
import { issueResetLink } from "../../../src/accounts/passwords/password-reset.ts";
import { listSignIns, signedInActor } from "../../../src/accounts/sign-in/sign-ins.ts";
import { setAdmin } from "../../../src/accounts/users/admins.ts";
import { invite } from "../../../src/accounts/users/invitations.ts";
import { disableUser, enableUser, setPassword } from "../../../src/accounts/users/users.ts";
import { confirmActor } from "../../../src/platform/actors.ts";
import { insertSignedIn } from "../../console/lost-rights.js";
import { runCommand } from "../../support/command.js";
import { wizardUrl } from "../../support/integrations.js";
import { softwarePasskey } from "../../support/passkey.js";
import { adminScript, codeFrom, shown, stranger, withAuthenticator } from "../../support/people.js";
import { freePort } from "../../support/ports.js";
import { PASSWORD, startTestServer, useServer } from "../../support/server.js";

const PORT = await freePort();
const server = await useServer({
  PORT,
  ISSUER: `http://localhost:${PORT}`,
  REQUIRE_SECOND_FACTOR: "admins",
  GITHUB_CLIENT_ID: "id",
  GITHUB_CLIENT_SECRET: "secret",
});
const { db, platform } = server;
const app = await server.addApp();
const strict = await createGroup(db, { name: "Strict", require_second_factor: true });

const joinStrict = ({ id }) => addMember(db, { userId: id, groupId: strict.id });
const enrolOn = (page) => page.submit({ code: codeFrom(shown(page, "Key")) });
const appsOf = ({ id }) => db.authenticator.count({ where: { userId: id } });

async function enrolling({ at = "/auth/sign-in", user: given } = {}) {
  const [user, person] = [given ?? (await server.addUser()), stranger(server)];
  await joinStrict(user);
  const page = await (await person.open(at)).submit({ email: user.email, password: user.password });
  expect(page.url.pathname).toBe("/auth/enrol");
  return { ...person, user, page };
}

async function withPasskeyOnly() {
  const [person, key] = [await enrolling(), softwarePasskey(server.issuer)];
  const { action, form } = person.page.form();
  await person.browser.open(action, { form: { ...form, credential: key.create(person.page) } });
  return { ...person, key };
}

test("a user enrols inside an app's flow, survives a wrong code, sees the recovery codes once, and arrives", async () => {
  const request = app.request({ scope: "openid" });
  const person = await enrolling({ at: request.url });
  const again = await person.page.submit({ code: "12345x" });
  expect([again.status, shown(again, "Key")]).toEqual([400, shown(person.page, "Key")]);
  expect(await person.isSignedIn()).toBe(false);
  const codes = await enrolOn(again);
  expect(codes.document.querySelectorAll(".codes code")).toHaveLength(10);
  expect((await enrolOn(again)).status).toBe(403);
  const end = await (await codes.click("Continue")).submit({ decision: "allow" });
  const { body } = await app.exchange({ code: end.query.code, code_verifier: request.verifier });
  expect(decodeJwt(body.id_token).amr).toEqual(["pwd", "otp", "mfa"]);
});

test("enrolling leads back to the device flow", async () => {
  const device = await server.addApp({ grants: ["urn:ietf:params:oauth:grant-type:device_code"] });
  const { body } = await device.post("device", { scope: "IDENTITY" });
  const { page } = await enrolling({ at: body.verification_uri_complete });
  const back = await (await enrolOn(page)).click("Continue");
  expect([back.url.pathname, back.has("decision")]).toEqual(["/auth/device", true]);
});

test("enrolling leads back to the wizard", async () => {
  const at = wizardUrl(server, app, [{ provider: "github" }]);
  const back = await (await enrolOn((await enrolling({ at })).page)).click("Continue");
  expect([back.status, back.url.pathname, back.has("password")]).toEqual([200, new URL(at).pathname, false]);
});

test("an invited admin, and an admin with a reset link, enrol before they are signed in", async () => {
  const invitation = await invite(platform, { email: "invited@example.com", admin: true });
  const reset = await issueResetLink(platform, (await insertSignedIn(server, { admin: true })).user, {});
  for (const [{ url }, fields] of [
    [invitation, { name: "New" }],
    [reset, {}],
  ]) {
    const person = stranger(server);
    const page = await (await person.open(url)).submit({ ...fields, password: PASSWORD });
    expect(await person.isSignedIn()).toBe(false);
    await enrolOn(page);
    expect(await person.isSignedIn()).toBe(true);
  }
});

test("someone who is invited into a group that requires one enrols before they are signed in", async () => {
  const { url } = await invite(platform, { email: "member@example.com", groups: [strict.name] });
  const person = stranger(server);
  const page = await (await person.open(url)).submit({ name: "New", password: PASSWORD });
  expect([page.url.pathname, await person.isSignedIn()]).toEqual(["/auth/enrol", false]);
});

test("when it is required of everyone, the first admin and someone who signs up enrol first", async () => {
  const fresh = await startTestServer({ REQUIRE_SECOND_FACTOR: "everyone", SIGN_UP_DOMAINS: "*" });
  onTestFinished(() => fresh.stop());
  for (const [start, email, end] of [
    [fresh.setupLink, "first@example.com", "/admin"],
    ["/auth/sign-up?next=/account/security", "second@example.com", "/account/security"],
  ]) {
    const person = stranger(fresh);
    const page = await (await person.open(start)).submit({ name: "New", email, password: PASSWORD });
    expect(await person.isSignedIn()).toBe(false);
    const arrived = await (await enrolOn(page)).click("Continue");
    expect([arrived.url.pathname, arrived.has("csrf"), await person.isSignedIn()]).toEqual([end, true, true]);
  }
});

test("a user who needs none is not asked, and cannot open the enrolment page", async () => {
  const person = await insertSignedIn(server);
  expect([(await person.open("/auth/enrol")).status, await person.isSignedIn()]).toEqual([403, true]);
});

test("someone who must enrol cannot skip it by way of the second step", async () => {
  const person = await enrolling();
  const form = { ...person.page.form().form, code: codeFrom(shown(person.page, "Key")) };
  const answer = await person.browser.open(`${server.issuer}/auth/second-step`, { form });
  expect([answer.status, await person.isSignedIn()]).toEqual([403, false]);
});

test.each([
  ["a new password", ({ id }) => setPassword(server.platform, id, "another password")],
  ["disabling, even if it is undone", ({ id }) => disableUser(db, id).then(() => enableUser(db, id))],
])("the enrolment step ends with %s", async (_name, change) => {
  const { user, page } = await enrolling();
  await change(user);
  expect([(await enrolOn(page)).status, await appsOf(user)]).toEqual([403, 0]);
});

test("of two browsers that enrol at once, one succeeds", async () => {
  const first = await enrolling();
  const both = [first, await enrolling({ user: first.user })];
  const answers = await Promise.all(both.map(({ page }) => enrolOn(page)));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 403]);
  expect(await db.signIn.count({ where: { userId: first.user.id } })).toBe(1);
});

test("a user with only a passkey must use it, after a password and after a reset link", async () => {
  const { user, key } = await withPasskeyOnly();
  const person = stranger(server);
  const reset = async () =>
    (await person.open((await issueResetLink(platform, user, {})).url)).submit({ password: PASSWORD });
  for (const enter of [() => person.signIn(user), reset]) {
    expect((await enter()).text).toContain("Use your passkey");
    expect([(await person.open("/auth/enrol")).status, await person.isSignedIn()]).toEqual([403, false]);
  }
  const page = await person.open("/auth/second-step");
  const form = { ...page.form().form, credential: key.get(page) };
  await person.browser.open(`${server.issuer}/auth/passkey`, { form });
  expect(await person.isSignedIn()).toBe(true);
});

test("a mailed reset cannot remove a required passkey by handing the account over", async () => {
  const { id: userId, email } = (await withPasskeyOnly()).user;
  await db.user.update({ where: { id: userId }, data: { emailChosenBy: "holder", emailVerifiedAt: null } });
  const url = await issueLink(platform, "reset", { userId, email, mailed: true });
  const answer = await (await stranger(server).open(url)).submit({ password: PASSWORD });
  expect([answer.status, await db.passkey.count({ where: { userId } })]).toEqual([403, 1]);
});

test.each([
  ["is promoted", ({ id }) => setAdmin(db, id, true)],
  ["joins a group that requires one", joinStrict],
  ["is in a group that starts to", (_user, { id }) => updateGroup(db, id, { require_second_factor: true })],
  [
    "is one of everyone",
    () => {
      platform.settings.requireSecondFactor = "everyone";
      onTestFinished(() => void Object.assign(platform.settings, { requireSecondFactor: "admins" }));
    },
  ],
])("a sign-in without a second factor ends when its user %s", async (_name, change) => {
  const [person, group] = [await insertSignedIn(server), await createGroup(db, { name: randomUUID() })];
  await addMember(db, { userId: person.user.id, groupId: group.id });
  const actor = signedInActor({ ip: "127.0.0.1" }, { ...person.signIn, rules: platform.settings });
  await confirmActor(db, actor);
  expect(await person.isSignedIn()).toBe(true);
  await change(person.user, group);
  await expect(confirmActor(db, actor)).rejects.toThrow("have just ended");
  expect(await listSignIns(platform, person.user.id)).toEqual([]);
  expect((await person.open(app.request({ prompt: "none" }).url)).query.error).toBe("login_required");
  expect(await person.isSignedIn()).toBe(false);
});

test("a user who enrolled from their account stays signed in, and cannot remove their last second factor", async () => {
  const person = await withAuthenticator(server);
  await joinStrict(person.user);
  const remove = () => person.act("/account/security", "remove-authenticator");
  expect([(await remove()).status, await appsOf(person.user)]).toEqual([409, 1]);
  const page = await person.open("/account/security/passkey");
  const credential = softwarePasskey(server.issuer).create(page);
  await person.post("/account/security/passkey/add", { name: "Key", credential });
  expect([(await remove()).status, await appsOf(person.user)]).toEqual([200, 0]);
  expect((await person.act("/account/security", "remove-passkey")).status).toBe(409);
});

test("the command line lets a locked-out user enrol anew, and admins see who has none", {
  tags: "slow",
}, async () => {
  const [{ user }, { api }] = [await withPasskeyOnly(), await adminScript(server)];
  const lacking = async () => (await api("GET", `/users?only=no_second_factor&search=${user.id}`)).body.items;
  expect(await lacking()).toEqual([]);
  await runCommand(["user", "reset-second-factors", user.id], { env: server.env });
  expect(await lacking()).toMatchObject([{ id: user.id }]);
  expect((await enrolOn((await enrolling({ user })).page)).text).toContain("recovery codes");
});

test("a group's switch is set by the API, the command line and the console, which needs a recent sign-in", {
  tags: "slow",
}, async () => {
  const [{ api }, admin] = [await adminScript(server), await insertSignedIn(server, { admin: true })];
  const { id } = (await api("POST", "/groups", { name: "Switched", require_second_factor: true })).body;
  const isOn = async () => (await api("GET", `/groups/${id}`)).body.require_second_factor;
  await api("PATCH", `/groups/${id}`, { description: "Changed" });
  expect(await isOn()).toBe(true);
  await runCommand(["group", "require-second-factor", id, "--off"], { env: server.env });
  for (const [authenticatedAt, outcome] of [
    [new Date(Date.now() - 3_600_000), false],
    [new Date(), true],
  ]) {
    await db.signIn.update({ where: { id: admin.signIn.id }, data: { methods: ["mfa"], authenticatedAt } });
    await admin.act(`/admin/groups/${id}`, "save", { require_second_factor: "on" });
    expect(await isOn()).toBe(outcome);
  }
});
