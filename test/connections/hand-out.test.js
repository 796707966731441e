import { describe, expect, test } from "vitest";
import { storeProvider } from "../../src/connections/stored-providers.ts";
import { removeUpstreamClient, setUpstreamClient } from "../../src/connections/upstream-clients.ts";
import { passTime } from "../support/clock.js";
import { bearer, call } from "../support/http.js";
import { INTEGRATION_SCOPES, signedInApp } from "../support/integrations.js";
import { overtake } from "../support/overtaking.js";
import { useServer } from "../support/server.js";

const server = await useServer({ RATE_LIMIT: "0" });
const { db, platform } = server;
const { registry } = server.app.vault;

const store = (id, definition, { enabled = true, clientId } = {}) =>
  storeProvider(platform, {
    id,
    definition: { id, ...definition },
    values: { clientId, fields: {} },
    enabled,
  });
await store("notes", { api_key: {} });
await store("maps", { api_key: {} });

const addApp = () => server.addApp({ scopes: INTEGRATION_SCOPES });
const [alpha, beta, user] = [await addApp(), await addApp(), await server.addUser()];
const account = await signedInApp(server, [], { user, app: alpha });

function ownUser(app, id) {
  const api = (path, options) =>
    call(`${server.origin}/v1/integrations${path}?user_id=${id}`, {
      headers: bearer(app.secret),
      ...options,
    });
  return { api, app, token: (provider) => api(`/${provider}/token`, { json: {} }) };
}

async function giveKey(owner, provider, api_key) {
  const { status, body } = await owner.api(`/${provider}/credentials`, {
    json: { type: "api_key", api_key },
  });
  expect(status).toBe(201);
  return body.id;
}

const connectionId = await giveKey(account, "notes", "first-key");
const events = () => db.auditEvent.findMany({ where: { action: "credential.handed_out" } });

test("requests that arrive together each get their own credential, and their own audit event", async () => {
  const owners = [
    await signedInApp(server, [], { app: alpha }),
    await signedInApp(server, [], { user, app: beta }),
    ownUser(alpha, "1"),
    ownUser(alpha, "2"),
    ownUser(beta, "1"),
  ];
  const asks = [
    { owner: ownUser(beta, "2"), provider: "notes", answer: "needs_consent" },
    { owner: account, provider: "maps", answer: "needs_consent" },
    { owner: account, provider: "nowhere", answer: "unknown_provider" },
    { owner: ownUser({ secret: "wrong" }, "1"), provider: "notes", answer: "invalid_client" },
  ];
  for (const [index, owner] of owners.entries()) {
    for (const provider of ["notes", "maps"]) {
      const answer = `${provider}-key-${index}`;
      asks.push({ owner, provider, answer, id: await giveKey(owner, provider, answer) });
    }
  }
  await db.auditEvent.deleteMany();

  const all = [...asks, ...asks, ...asks];
  const answers = await Promise.all(all.map(({ owner, provider }) => owner.token(provider)));
  expect(answers.map(({ body }) => body.token ?? body.status ?? body.error)).toEqual(
    all.map(({ answer }) => answer),
  );
  const logged = (await events()).map(({ details, actor, clientId, userId, ip }) =>
    [details.connection, details.provider, actor, clientId, userId, ip].join(),
  );
  const expected = all
    .filter(({ id }) => id)
    .map(({ id, provider, owner: { app, user } }) =>
      [id, provider, `client:${app.id}`, app.id, user?.id, "127.0.0.1"].join(),
    );
  expect(logged.sort()).toEqual(expected.sort());
});

test("no credential is handed out when its audit event cannot be stored", async () => {
  const answer = await overtake(
    platform.pool,
    "add audit events",
    () => account.token("notes"),
    () => platform.pool.query("ALTER TABLE audit_events ADD CONSTRAINT closed CHECK (false) NOT VALID"),
  );
  await platform.pool.query("ALTER TABLE audit_events DROP CONSTRAINT closed");
  expect(answer.status).toBe(500);
  expect(JSON.stringify(answer.body)).not.toContain("first-key");
});

test("a name that Postgres cannot hold does not fail the look-ups that are made with it", async () => {
  const found = await Promise.all(["a\0", "notes", "\ud800"].map((name) => registry.find(name, alpha.id)));
  expect(found.map((provider) => provider?.id)).toEqual([undefined, "notes", undefined]);
});

describe("a change holds from the next request", () => {
  test("when a provider is edited or switched off, by its id or by its catalog name", async () => {
    await store("work", { provider_id: "charts", api_key: { name: "X-Old" } });
    await giveKey(account, "work", "work-key");
    const headerNames = async () =>
      (await Promise.all([account.token("work"), account.token("charts")])).map(
        ({ body }) => body.apply?.name ?? body.error,
      );
    expect(await headerNames()).toEqual(["X-Old", "X-Old"]);
    await store("work", { provider_id: "charts", api_key: { name: "X-New" } });
    expect(await headerNames()).toEqual(["X-New", "X-New"]);
    await db.storedProvider.update({ where: { id: "work" }, data: { enabled: false } });
    expect(await headerNames()).toEqual(["unknown_provider", "unknown_provider"]);
  });

  test("when an app's own client is set, replaced or removed, and for that app alone", async () => {
    const oauth2 = { token_request: { endpoint: "https://mail.example/token" }, refresh_token_request: {} };
    await store("mail", { oauth2 }, { clientId: "server" });
    const key = { appId: alpha.id, provider: "mail" };
    const clientIds = () =>
      Promise.all([alpha, beta].map(async ({ id }) => (await registry.find("mail", id)).values.clientId));
    for (const clientId of ["first", "second"]) {
      await setUpstreamClient(platform, key, { clientId, fields: {} });
      expect(await clientIds()).toEqual([clientId, "server"]);
    }
    await removeUpstreamClient(platform, key);
    expect(await clientIds()).toEqual(["server", "server"]);
  });
});

describe("a share's time of last use", () => {
  const where = { connectionId_clientId: { connectionId, clientId: alpha.id } };
  const lastUse = async () => (await db.connectionShare.findUnique({ where })).lastUsedAt;
  const forget = () => db.connectionShare.update({ where, data: { lastUsedAt: null } });

  test("is set by a hand-out, and written again only after five minutes", async () => {
    await forget();
    await account.api("/credentials");
    expect(await lastUse()).toBeNull();
    await account.token("notes");
    const first = await lastUse();
    expect(first).toBeInstanceOf(Date);
    passTime(60);
    await account.token("notes");
    expect(await lastUse()).toEqual(first);
    passTime(241);
    await account.token("notes");
    expect((await lastUse()) - first).toBeGreaterThan(300_000);
  });

  test("does not make a hand-out wait for a share that is locked", async () => {
    await forget();
    await db.$transaction(async (tx) => {
      await tx.$executeRaw`SELECT FROM connection_shares FOR UPDATE`;
      expect((await account.token("notes")).body.token).toBe("first-key");
    });
    expect(await lastUse()).toBeNull();
  });
});
