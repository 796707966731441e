import { describe, expect, test } from "vitest";
import { createResource, requireResource } from "../../../src/clients/resources.ts";
import { agentToken, exchangeOf, trade } from "../../support/agent-tokens.js";
import { CALLBACK } from "../../support/app.js";
import { passTime } from "../../support/clock.js";
import { call } from "../../support/http.js";
import { adminScript, signedIn } from "../../support/people.js";
import { useServer } from "../../support/server.js";
import { clientKey, outcome } from "../third-parties.js";

const server = await useServer({ DYNAMIC_REGISTRATION: "true" });
const { db, issuer } = server;
const { user, browser } = await signedIn(server);
const scopes = ["tools:call"];
const addServer = (fields) =>
  server.addApp({
    redirectUris: [],
    resourceServer: true,
    scopes: ["CALL_INTEGRATIONS"],
    grants: ["token_exchange"],
    ...fields,
  });
async function addResource(fields) {
  return (await createResource(db, { url: `https://${crypto.randomUUID()}.example/mcp`, scopes, ...fields }))
    .url;
}
const [ours, theirs] = [await addServer(), await addServer()];
const [url, otherUrl] = [
  await addResource({ clientId: ours.id }),
  await addResource({ clientId: theirs.id }),
];
const caller = await server.addApp({
  scopes: [...scopes, "CALL_INTEGRATIONS"],
  grants: ["authorization_code", "client_credentials", "token_exchange"],
});
const tokenFor = async (resource, scope = "tools:call") =>
  (await caller.signIn(user, { browser, scope, resource })).access_token;

test("a server trades its caller's token for one of its own, which names both as actors", async () => {
  const { body } = await ours.introspect(await agentToken(ours, await tokenFor(url)));
  expect(body).toMatchObject({
    client_id: ours.id,
    sub: user.subject,
    scope: "CALL_INTEGRATIONS",
    aud: `${issuer}/proxy`,
  });
  expect(body.act).toEqual({ sub: ours.id, act: { sub: caller.id } });
});

test("a caller's token may be a JWT", async () => {
  const token = await tokenFor(
    await addResource({ clientId: ours.id, tokenFormat: "jwt", accessTokenTtl: 120 }),
  );
  const { body } = await trade(ours, token, { subject_token_type: "urn:ietf:params:oauth:token-type:jwt" });
  expect(body.expires_in).toBeLessThanOrEqual(120);
});

test.each([
  ["another server", theirs, () => tokenFor(url)],
  ["the caller itself", caller, () => tokenFor(url)],
  ["a token for another server's resource", ours, () => tokenFor(otherUrl)],
  ["a token for a resource with no tie", ours, async () => tokenFor(await addResource())],
  ["a token for no resource", ours, () => tokenFor(undefined, "CALL_INTEGRATIONS")],
  [
    "a token with no user",
    ours,
    async () =>
      (await caller.post("token", { grant_type: "client_credentials", resource: url })).body.access_token,
  ],
])("%s is refused", async (_name, app, getToken) => {
  const token = await getToken();
  expect([await ours.isActive(token), ...outcome(await trade(app, token))]).toEqual([
    true,
    400,
    "invalid_request",
  ]);
});

test("a tied server with no scope for calls is refused", async () => {
  const bare = await addServer({ scopes: [] });
  const token = await tokenFor(await addResource({ clientId: bare.id }));
  expect(outcome(await trade(bare, token))).toEqual([400, "unauthorized_client"]);
});

test("a server cannot trade a token that is bound to its caller's key", async () => {
  const endpoint = `${issuer}/api/oauth/token`;
  const post = async ({ id, secret }, fields) =>
    call(endpoint, {
      json: { client_id: id, client_secret: secret, ...fields },
      headers: { dpop: await (await clientKey()).proof("POST", endpoint) },
    });
  const code = await caller.getCode(user, { browser, scope: "tools:call", resource: url });
  const { access_token } = (await post(caller, { grant_type: "authorization_code", ...code })).body;
  expect(outcome(await post(ours, exchangeOf(access_token)))).toEqual([400, "invalid_dpop_proof"]);
});

describe("the tie", () => {
  test("is set and removed through the admin API, and only to a confidential client of the operator's", async () => {
    const { api } = await adminScript(server);
    const patch = async (json) => api("PATCH", path, json);
    const path = `/resources/${encodeURIComponent(await addResource())}`;
    expect((await patch({ client_id: ours.id })).body.client_id).toBe(ours.id);
    expect((await patch({ name: "Renamed" })).body.client_id).toBe(ours.id);
    const registered = await call(`${issuer}/api/oauth/register`, { json: { redirect_uris: [CALLBACK] } });
    for (const client_id of ["nobody", registered.body.client_id, (await server.addApp({ public: true })).id])
      expect(outcome(await patch({ client_id }))).toEqual([400, "invalid_request"]);
    expect((await patch({ client_id: null })).body).not.toHaveProperty("client_id");
  });

  test("does not pass to a later app with the same id", async () => {
    const { api } = await adminScript(server);
    const own = await addResource({ clientId: (await addServer({ clientId: "notes" })).id });
    await api("DELETE", "/clients/notes");
    await addServer({ clientId: "notes" });
    expect((await requireResource(db, own)).clientId).toBeNull();
  });

  test("is changed in the console only after a recent sign-in", async () => {
    const admin = await signedIn(server, { admin: true });
    const own = await addResource();
    const save = (fields) => admin.act(`/admin/resources/${encodeURIComponent(own)}`, "save", fields);
    await save({ clientId: ours.id });
    await save({ clientId: "" });
    expect((await requireResource(db, own)).clientId).toBeNull();
    await save({ clientId: ours.id });
    passTime(2 * 86_400);
    expect((await save({ clientId: theirs.id })).status).toBe(403);
    expect((await save({ name: "Renamed" })).status).toBe(200);
    expect(await requireResource(db, own)).toMatchObject({ name: "Renamed", clientId: ours.id });
    const added = { url: "https://new.example/mcp", scopes: "tools:call", clientId: ours.id };
    expect((await admin.act("/admin/resources", "add", added)).status).toBe(403);
  });
});
