/** @module-tag slow */
import { expect, test } from "vitest";
import { issueLink } from "../../src/accounts/email/links.ts";
import { issueResetLink } from "../../src/accounts/passwords/password-reset.ts";
import { replaceCookie } from "../../src/accounts/sign-in/sign-ins.ts";
import { invite, withdrawInvitation } from "../../src/accounts/users/invitations.ts";
import { setPassword } from "../../src/accounts/users/users.ts";
import { rotateSecret } from "../../src/clients/clients.ts";
import { issueScimToken, revokeScimToken } from "../../src/scim/tokens.ts";
import { clientKey } from "../oauth/third-parties.js";
import { basic, bearer, call } from "../support/http.js";
import { INTEGRATION_SCOPES, providersFile, wizardUrl } from "../support/integrations.js";
import { adminScript, codeFrom, shown, signedIn, stranger, withAuthenticator } from "../support/people.js";
import { PASSWORD, useServer } from "../support/server.js";
import { holdBack, insertSignedIn, storedState } from "./lost-rights.js";
import { CROSS_SITE, routesOf } from "./route-table.js";

const server = await useServer({ PROVIDERS_FILE: providersFile([{ id: "keyed", api_key: {} }]) });
const { db, platform, issuer } = server;
const SCOPES = ["IDENTITY", ...INTEGRATION_SCOPES];
const app = await server.addApp({ scopes: SCOPES, grants: ["authorization_code", "device_code"] });
const NEWCOMER = { name: "New Person", password: PASSWORD };

// A caller holds some right. `request` uses it, `lose` takes it away, and `isRefusal` knows the answer to someone
// without it. Where there is no `isRefusal`, the request is one that changes the database when it is let in.

/** With a 400 or a 404, the form was looked at before its sender was turned away. */
const isSignInForm = ({ status, text }) =>
  [200, 403].includes(status) && text.includes('autocomplete="current-password"');
const isUnauthenticated = ({ status }) => status === 401;

async function withSignIn({ url }) {
  const { browser, csrf, signIn, user } = await insertSignedIn(server, { admin: true });
  const lose = () => db.signIn.delete({ where: { id: signIn.id } });
  return { url, request: { browser, form: { csrf } }, lose, isRefusal: isSignInForm, user };
}

async function withAdminRights(route) {
  const caller = await withSignIn(route);
  return {
    ...caller,
    lose: () => db.user.update({ where: { id: caller.user.id }, data: { admin: false } }),
    isRefusal: ({ status, text }) => status === 403 && text.includes("this page is for admins"),
  };
}

async function withToken({ url, security: { scope } }) {
  const request = scope === "openid" ? { form: { any: "thing" } } : { json: {} };
  let holder;
  if (scope === "ADMIN") holder = await adminScript(server);
  else {
    const { browser, user } = await insertSignedIn(server);
    holder = { app, token: (await app.signIn(user, { browser, scope })).access_token };
  }
  const lose = () => holder.app.revoke(holder.token);
  return { url, request: { ...request, headers: bearer(holder.token) }, lose, isRefusal: isUnauthenticated };
}

async function withSecret({ url, security: { scheme } }) {
  const { id, secret } = await server.addApp({ scopes: SCOPES, grants: ["client_credentials"] });
  const request =
    scheme === "clientSecret"
      ? { headers: bearer(secret), json: {} }
      : { headers: basic(id, secret), form: { grant_type: "client_credentials", token: "unknown" } };
  const lose = () => rotateSecret(platform, id);
  return { url: `${url}?user_id=u1`, request, lose, isRefusal: isUnauthenticated };
}

async function withScimToken({ url }) {
  const id = `source-${await db.signInSource.count()}`;
  await db.signInSource.create({ data: { id, kind: "oidc", name: id, sealedSettings: "", hidden: true } });
  const { token } = await issueScimToken(platform, id);
  const lose = () => revokeScimToken(db, id);
  return { url, request: { headers: bearer(token), json: {} }, lose, isRefusal: isUnauthenticated };
}

/** Someone who opens a page and fills its form in. */
async function atPage({ browser, open }, address, fields, lose) {
  const { action, form } = (await open(address)).form(fields);
  return { url: action, request: { browser, form }, lose };
}

/** The cookie is replaced and the sign-in stays, so that a sign-out would show. */
async function withCookie(address, fields) {
  const person = await insertSignedIn(server);
  return atPage(person, address, fields, () => replaceCookie(db, person.signIn));
}

/** The forms that need more than a sign-in to get anywhere, or something else in its place. */
const FORMS = {
  "/auth/sign-out": () => withCookie("/account"),
  "/auth/logout/decision": () => withCookie("/auth/logout", { decision: "allow" }),
  "/auth/interaction/:uid": () => withCookie(app.request({ scope: "IDENTITY" }).url, { decision: "allow" }),
  "/auth/device": async () => {
    const { body } = await app.post("device", { scope: "IDENTITY" });
    return withCookie(`/auth/device?user_code=${body.user_code}`, { decision: "allow" });
  },
  "/auth/integrations/setup-wizard": () =>
    withSignIn({ url: wizardUrl(server, app, [{ provider: "keyed" }]) }),
  "/auth/integrations/link/:token": async () => {
    const json = { user_id: "u1", auth_requirement: { provider_id: "keyed" } };
    const { body } = await call(`${issuer}/v1/auth/authorize`, { json, headers: bearer(app.secret) });
    return atPage(stranger(server), body.url, { decision: "deny" }, () => db.connectLink.deleteMany());
  },
  "/setup": async () => {
    await db.user.updateMany({ data: { admin: false } });
    const fields = { ...NEWCOMER, email: `first-${await db.user.count()}@example.com` };
    const link = await issueLink(platform, "first_admin", {});
    return atPage(stranger(server), link, fields, () => db.oneTimeLink.deleteMany());
  },
  "/auth/join": async () => {
    const { id, url } = await invite(platform, { email: `invited-${await db.user.count()}@example.com` });
    return atPage(stranger(server), url, NEWCOMER, () => withdrawInvitation(db, id));
  },
  "/auth/reset-password": async () => {
    const { url } = await issueResetLink(platform, (await insertSignedIn(server)).user, {});
    const spend = async () => (await stranger(server).open(url)).submit({ password: "someone was quicker" });
    return atPage(stranger(server), url, { password: PASSWORD }, spend);
  },
  "/auth/enrol": async () => {
    const [user, person] = [await server.addUser(), stranger(server)];
    const group = { name: user.id, foldedName: user.id, requireSecondFactor: true };
    await db.group.create({ data: { ...group, memberships: { create: { userId: user.id } } } });
    const page = await person.signIn(user);
    const fields = { ticket: page.form().form.ticket, code: codeFrom(shown(page, "Key")) };
    return atPage(person, "/auth/enrol", fields, () =>
      setPassword(server.platform, user.id, "another password"),
    );
  },
  "/auth/second-step": async () => {
    const [{ user, recoveryCodes }, person] = [await withAuthenticator(server), stranger(server)];
    await person.signIn(user);
    const lose = () => setPassword(server.platform, user.id, "another password");
    return atPage(person, "/auth/second-step", { code: recoveryCodes[0] }, lose);
  },
};

function rightsFor({ path, security }) {
  if (path in FORMS) return { "the cookie or the link": FORMS[path] };
  if (path.startsWith("/scim/")) return { "the token": withScimToken };
  if (security?.scheme === "accessToken") return { "the token": withToken };
  if (security) return { "the secret": withSecret };
  return {
    "the sign-in": withSignIn,
    ...(path.startsWith("/admin") && { "an admin's rights": withAdminRights }),
  };
}

// The proxy checks its caller before the body too, since it may stream it. test/proxy/callers.test.js holds a body back.
// So does the MCP gateway, whose messages are large; see test/proxy/mcp/calls.test.js.
const cases = (await routesOf(server))
  .filter(({ path }) => !/^\/(proxy|mcp)\//.test(path))
  .filter(({ method, path }) => method !== "GET" && !CROSS_SITE.includes(path))
  .filter(({ isPublic, path }) => !isPublic || path in FORMS)
  .flatMap((route) =>
    Object.entries(rightsFor(route)).map(([right, make]) => [route.name, right, route, make]),
  );

test("the walk finds the forms and the APIs, and every form that it describes exists", () => {
  expect(cases.map(([name]) => name)).toEqual(
    expect.arrayContaining([
      "POST /account/security/password/change",
      "DELETE /admin/api/v1/users/:id",
      "POST /api/oauth/token",
      "POST /v1/auth/authorize",
      ...Object.keys(FORMS).map((path) => `POST ${path}`),
    ]),
  );
});

test.each(cases)(
  "%s refuses a caller who loses %s while the body arrives",
  async (_name, _right, route, make) => {
    async function attempt({ losing }) {
      const { url, request, lose, isRefusal } = await make(route);
      const finish = await holdBack(url, { method: route.method, ...request });
      if (losing) await lose();
      const before = await storedState(server);
      const answer = await finish();
      expect([answer.answeredEarly, answer.status < 500]).toEqual([false, true]);
      return { before, after: await storedState(server), refused: isRefusal?.(answer) };
    }

    const lost = await attempt({ losing: true });
    expect(lost.refused).not.toBe(false);
    expect(lost.after).toEqual(lost.before);

    const kept = await attempt({ losing: false });
    if (kept.refused === undefined) expect(kept.after).not.toEqual(kept.before);
    else expect(kept.refused).toBe(false);
  },
);

test("a password change that arrives after a hand-over sets nothing, and the owner's link works", async () => {
  const [holder, { api }] = [await signedIn(server), await adminScript(server)];
  const page = await holder.open("/account/security/password");
  const { action, form } = page.form({ password: "the holder's password" });
  const finish = await holdBack(action, { browser: holder.browser, form });
  const { url } = (await api("POST", `/users/${holder.user.id}/hand-over`)).body;

  expect(await finish()).toMatchObject({ status: 403, text: expect.stringContaining("nothing was changed") });
  expect((await holder.signIn({ ...holder.user, password: form.password })).status).toBe(400);
  const owner = stranger(server);
  await (await owner.open(url)).submit({ password: "the owner's password" });
  expect(await owner.isSignedIn()).toBe(true);
});

test.each([
  ["a form", "/admin/providers/_import/store", 403],
  ["an API call", "/admin/api/v1/providers", 401],
])("%s that may be large is refused to a stranger before it is read", async (_name, path, status) => {
  const finish = await holdBack(issuer + path, { json: { text: "x".repeat(100_000) } });
  expect(await finish()).toMatchObject({ status, answeredEarly: true });
});

test.each([
  ["a small body", "PUT", "/scopes/NOTES", { description: "Read notes" }, 200],
  ["a large body", "POST", "/providers", { text: "{id: bound, api_key: {}}" }, 201],
])("a DPoP proof works once for a call with %s", async (_name, method, path, json, status) => {
  const [{ app: script }, key] = [await adminScript(server), await clientKey()];
  const [tokenUrl, url] = [`${issuer}/api/oauth/token`, `${issuer}/admin/api/v1${path}`];
  const { body } = await call(tokenUrl, {
    form: { grant_type: "client_credentials", scope: "ADMIN" },
    headers: { ...basic(script.id, script.secret), dpop: await key.proof("POST", tokenUrl) },
  });
  const headers = {
    authorization: `DPoP ${body.access_token}`,
    dpop: await key.proof(method, url, body.access_token),
  };
  const send = async () => (await call(url, { method, json, headers })).status;
  expect([await send(), await send()]).toEqual([status, 401]);
});
