import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { evictHolder } from "../../src/accounts/users/previous-holder.ts";
import { disableClient, updateClient } from "../../src/clients/clients.ts";
import { revokeConsent } from "../../src/oauth/authorize/consent.ts";
import { listEvents } from "../../src/webhooks/subscriptions.ts";
import { createBrowser } from "../support/browser.js";
import { passTime } from "../support/clock.js";
import { bearer, call } from "../support/http.js";
import { providersFile, signedInApp, useUpstream } from "../support/integrations.js";
import { adminScript } from "../support/people.js";
import { useServer } from "../support/server.js";
import { listening } from "./listening.js";

const upstream = await useUpstream();
const server = await useServer({
  PROVIDERS_FILE: providersFile([upstream.definition("files")]),
  REFRESH_GRACE: "0",
});
const { db } = server;
const { api } = await adminScript(server);
const hookOf = (app, events = ["*"]) => listening(server, events, { clientId: app.id });

async function connected() {
  const session = await signedInApp(server, upstream);
  await session.connect("files");
  return session;
}

test("an app hears that its own users are disabled or deleted, by the id that it knows, and of no one else", async () => {
  const [user, stranger, app] = [await server.addUser(), await server.addUser(), await server.addApp()];
  const subject = `auth0|${randomUUID()}`;
  await db.user.update({ where: { id: user.id }, data: { subject } });
  await app.signIn(user);
  await (await server.addApp()).signIn(stranger);
  const [own, admins] = [await hookOf(app), await listening(server, ["user.deleted"])];
  for (const { id } of [stranger, user]) {
    for (const verb of ["disable", "enable"]) await api("POST", `/users/${id}/${verb}`);
    await api("DELETE", `/users/${id}`);
  }
  expect((await own.heard()).map(({ type, data }) => [type, data])).toEqual(
    ["disabled", "enabled", "deleted"].map((verb) => [
      `user.${verb}`,
      { user_id: subject, client_id: app.id, details: {} },
    ]),
  );
  expect((await admins.heard()).map(({ data }) => [data.user_id, data.ip])).toEqual([
    [stranger.id, "127.0.0.1"],
    [subject, "127.0.0.1"],
  ]);
});

test("an app hears of its own consents and reused tokens, and not of another app's for the same user", async () => {
  const [user, app, other] = [await server.addUser(), await server.addApp(), await server.addApp()];
  const hook = await hookOf(app);
  for (const each of [other, app]) {
    const { refresh_token } = await each.signIn(user);
    await each.refresh(refresh_token);
    await each.refresh(refresh_token);
    await revokeConsent(db, { userId: user.id, clientId: each.id });
  }
  await api("DELETE", `/users/${user.id}`);
  expect(await hook.heard()).toMatchObject([
    { type: "consent.given" },
    { type: "token.reused", data: { user_id: user.id, details: { kind: "refresh_token" } } },
    { type: "consent.revoked" },
  ]);
});

test("a connection's life is told to the apps that have it, with no credential and nothing of other apps", async () => {
  const all = await listening(server, ["*"]);
  const first = await signedInApp(server, upstream);
  const [second, without] = [
    await signedInApp(server, upstream, { user: first.user }),
    await signedInApp(server, upstream, { user: first.user }),
  ];
  const [hook, unshared] = [await hookOf(second.app), await hookOf(without.app)];
  await first.connect("files");
  const { id } = await db.connection.findFirst({ where: { userId: first.user.id } });
  await db.connectionShare.create({
    data: { connectionId: id, clientId: second.app.id, sharedAt: new Date() },
  });
  const { token } = (await first.token("files")).body;
  const credentials = [
    token,
    ...upstream.refreshTokens.keys(),
    first.accessToken,
    first.app.secret,
    all.secret,
  ];
  upstream.refreshTokens.clear();
  for (let count = 0; count < 2; count++)
    expect((await first.token("files", { rejected_token: token })).body.status).toBe("needs_consent");
  await api("DELETE", `/users/${first.user.id}`);

  const about = { user_id: first.user.id, client_id: second.app.id };
  const details = { provider: "files", connection: id };
  expect((await hook.heard()).map(({ type, data }) => [type, data])).toEqual([
    ["connection.needs_reconnect", { ...about, details }],
    ["user.deleted", { ...about, details: {} }],
    ["connection.removed", { ...about, details }],
  ]);
  expect(await unshared.types()).toEqual(["user.deleted"]);
  expect((await all.types()).filter((type) => /^(connection|credential)/.test(type))).toEqual([
    "connection.created",
    "connection.shared",
    "credential.handed_out",
    "connection.needs_reconnect",
    "connection.removed",
  ]);
  for (const secret of credentials) expect(JSON.stringify(all.receiver.requests)).not.toContain(secret);
});

test("an app is told which of its own users connected, and that a token with no refresh token has run out", async () => {
  const app = await server.addApp({ scopes: ["USE_INTEGRATIONS"] });
  const hook = await hookOf(app, ["connection.*"]);
  const json = { user_id: "u-7", auth_requirement: { provider_id: "files" } };
  const ask = async () =>
    (await call(`${server.issuer}/v1/auth/authorize`, { json, headers: bearer(app.secret) })).body;
  upstream.lifetime = 100;
  upstream.reshape(({ refresh_token: _, ...rest }) => rest);
  await (await createBrowser([server.issuer, upstream.url]).open((await ask()).url)).submit({
    decision: "allow",
  });
  passTime(101);
  expect([(await ask()).status, (await ask()).status]).toEqual(["pending", "pending"]);
  expect((await hook.heard()).map(({ type, data }) => [type, data.app_user_id])).toEqual([
    ["connection.created", "u-7"],
    ["connection.needs_reconnect", "u-7"],
  ]);
});

test.each([
  ["an admin", ({ id }) => api("POST", `/users/${id}/hand-over`)],
  [
    "a mailed reset",
    ({ id }) => db.$transaction((tx) => evictHolder(tx, id, "mailed reset", { name: "anonymous" })),
  ],
])("a hand-over by %s tells an app what it lost", async (_name, handOver) => {
  const { app, user } = await connected();
  const hook = await hookOf(app);
  await handOver(user);
  expect(await hook.types()).toEqual(["connection.removed", "consent.revoked"]);
});

test("a consent that loses its last scope is reported as revoked", async () => {
  const [app, user] = [await server.addApp(), await server.addUser()];
  await app.signIn(user, { scope: "READ_GRAPH" });
  const hook = await hookOf(app);
  await updateClient(db, app.id, { scopes: ["IDENTITY"] });
  expect(await hook.heard()).toMatchObject([{ type: "consent.revoked", data: { user_id: user.id } }]);
});

test("a user's deletion is stored whole before a provider is asked to revoke", async () => {
  const { user } = await connected();
  const revocation = upstream.hold("/revoke");
  const deletion = api("DELETE", `/users/${user.id}`);
  await revocation.arrived;
  const logged = await db.auditEvent.count({ where: { userId: user.id, action: "user.deleted" } });
  expect([await db.user.count({ where: { id: user.id } }), logged]).toEqual([0, 1]);
  revocation.release();
  expect((await deletion).status).toBe(200);
});

test("an app with no connections is deleted whole or not at all", async () => {
  const [app, user] = [await server.addApp(), await server.addUser()];
  const { access_token } = await app.signIn(user);
  const hook = await listening(server, ["client.*"]);
  await db.$executeRaw`ALTER TABLE audit_events ADD CONSTRAINT fails CHECK (action <> 'client.deleted') NOT VALID`;
  const failed = await api("DELETE", `/clients/${app.id}`);
  await db.$executeRaw`ALTER TABLE audit_events DROP CONSTRAINT fails`;
  expect([failed.status, (await app.me(access_token)).status]).toEqual([500, 200]);
  await api("DELETE", `/clients/${app.id}`);
  expect((await app.me(access_token)).status).toBe(401);
  expect(await hook.types()).toEqual(["client.deleted"]);
});

test("while a provider is asked to revoke an app's connection, each step so far has its event", async () => {
  const app = await server.addApp({ scopes: ["USE_INTEGRATIONS"] });
  const json = { user_id: "u-8", auth_requirement: { provider_id: "files" } };
  const { body } = await call(`${server.issuer}/v1/auth/authorize`, { json, headers: bearer(app.secret) });
  await (await createBrowser([server.issuer, upstream.url]).open(body.url)).submit({ decision: "allow" });
  const hook = await listening(server, ["client.*", "connection.*"]);
  const revocation = upstream.hold("/revoke");
  const deletion = api("DELETE", `/clients/${app.id}`);
  await revocation.arrived;
  const soFar = (await hook.deliveries()).map(({ type, data }) => [type, data.details.reason]);
  revocation.release();
  expect(soFar).toEqual([
    ["client.disabled", "it is being deleted"],
    ["connection.removed", undefined],
  ]);
  expect((await deletion).status).toBe(200);
  expect(await hook.types()).toEqual(["client.disabled", "connection.removed", "client.deleted"]);
});

test("a disabled app hears nothing, and a deleted app's webhook goes with it", async () => {
  const [app, user] = [await server.addApp(), await server.addUser()];
  await app.signIn(user);
  const hook = await hookOf(app);
  await disableClient(db, app.id);
  await api("POST", `/users/${user.id}/disable`);
  expect(await hook.deliveries()).toEqual([]);
  await api("DELETE", `/clients/${app.id}`);
  expect((await api("GET", `/webhooks/${hook.id}`)).status).toBe(404);
});

test("the docs list every event, and say which are for apps", () => {
  const docs = readFileSync(new URL("../../docs/guides/webhooks.md", import.meta.url), "utf8");
  const listed = [...docs.matchAll(/^\| `(\w+\.\w+)` \|( Yes)? \|/gm)].map(([, name, yes]) => [
    name,
    Boolean(yes),
  ]);
  expect(listed.sort()).toEqual(
    listEvents()
      .map(({ name, for_apps }) => [name, for_apps])
      .sort(),
  );
});
