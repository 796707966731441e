import { afterAll, expect, test } from "vitest";
import { createGroup } from "../../../src/accounts/groups/groups.ts";
import { createResource } from "../../../src/clients/resources.ts";
import { storeProvider } from "../../../src/connections/stored-providers.ts";
import { saveGateway } from "../../../src/proxy/mcp/setup.ts";
import { passTime } from "../../support/clock.js";
import { runCommand } from "../../support/command.js";
import { bearer, call } from "../../support/http.js";
import { cardStates, providersFile } from "../../support/integrations.js";
import { TEAM_KEY, useKeyedMcpServer } from "../../support/keyed-mcp-server.js";
import { startMcpServer } from "../../support/mcp-server.js";
import { adminScript, signedIn } from "../../support/people.js";
import { freePort } from "../../support/ports.js";
import { useServer } from "../../support/server.js";
import { gatewayUser, openConsent, registerClient, speaker } from "./clients.js";

const [desk, notes, port] = [await useKeyedMcpServer(), await startMcpServer(), await freePort()];
afterAll(() => notes.stop());
const server = await useServer({
  PORT: port,
  ISSUER: `http://127.0.0.1:${port}/sso`,
  DYNAMIC_REGISTRATION: "true",
  PROVIDERS_FILE: providersFile([
    ...["desk", "other", "switched"].map(desk.definition),
    { id: "notes", mcp: { url: notes.url } },
    { id: "plain", api_key: {} },
  ]),
});
const { issuer, db } = server;
const { api } = await adminScript(server);
for (const id of ["desk", "other", "notes"]) await saveGateway(server.app.vault, id, {});

async function storedGateway(id) {
  await storeProvider(server.platform, {
    id,
    definition: desk.definition(id),
    values: { fields: {} },
    enabled: true,
  });
  await api("PATCH", `/gateways/${id}`, {});
  return gatewayUser(server, id);
}

test("a client with no token is pointed to metadata, which is at both addresses under an issuer with a path", async () => {
  const { status, headers } = await call(`${issuer}/mcp/desk`, { json: {} });
  const [, named] = /resource_metadata="(.+?)", scope="mcp:desk"/.exec(headers.get("www-authenticate"));
  expect(status).toBe(401);
  for (const url of [named, `${server.origin}/.well-known/oauth-protected-resource/sso/mcp/desk`]) {
    expect((await call(url)).body).toMatchObject({
      resource: `${issuer}/mcp/desk`,
      authorization_servers: [issuer],
      scopes_supported: ["mcp:desk"],
    });
  }
});

test("a gateway that is off has no address, metadata or scope", async () => {
  for (const path of ["/mcp/switched", "/mcp/a%22b", "/.well-known/oauth-protected-resource/mcp/switched"])
    expect((await call(issuer + path)).status).toBe(404);
  expect(await db.scope.count({ where: { name: "mcp:switched" } })).toBe(0);
});

test("a gateway's token works nowhere else, and no other token works at the gateway", async () => {
  const { tokens, user, rpc } = await gatewayUser(server, "desk");
  const headers = bearer(tokens.access_token);
  for (const path of [
    "/mcp/other",
    "/proxy/desk/",
    "/external-api/v1/me",
    "/external-api/v1/integrations/credentials",
  ])
    expect([path, (await call(issuer + path, { headers })).status]).toEqual([path, 401]);

  const url = "https://elsewhere.example/mcp";
  await createResource(db, { url, scopes: ["things"] });
  const app = await server.addApp({
    scopes: ["things", "CALL_INTEGRATIONS", "mcp:desk"],
    grants: ["authorization_code", "client_credentials"],
  });
  const others = [
    tokens.refresh_token,
    (await app.signIn(user, { scope: "things", resource: url })).access_token,
    (await app.signIn(user, { scope: "CALL_INTEGRATIONS mcp:desk" })).access_token,
    (await app.post("token", { grant_type: "client_credentials", resource: `${issuer}/mcp/desk` })).body
      .access_token,
  ];
  for (const token of others) expect((await rpc("ping", {}, bearer(token))).status).toBe(401);
  expect(desk.requests).toEqual([]);
});

test("Allow gives no code until the account is connected, and Deny shares nothing", async () => {
  const [app, user] = [await registerClient(server), await server.addUser()];
  const { page } = await openConsent(server, "desk", { app, user });
  expect([cardStates(page), page.text]).toEqual([
    { desk: "not_connected" },
    expect.stringContaining("Unverified"),
  ]);
  const early = await page.submit({ decision: "allow" });
  expect([early.status, early.text]).toEqual([400, expect.stringContaining("Connect your account before")]);
  expect((await early.submit({ save: "desk", api_key: "" })).status).toBe(400);
  expect((await early.submit({ save: "desk", api_key: TEAM_KEY, csrf: "wrong" })).status).toBe(403);

  const connected = await early.submit({ save: "desk", api_key: TEAM_KEY });
  expect((await connected.submit({ decision: "allow", shown: "another" })).text).toContain("has changed");
  expect((await connected.submit({ decision: "deny" })).query.error).toBe("access_denied");
  expect(await db.connectionShare.count({ where: { clientId: app.id } })).toBe(0);
});

test("a second client is offered the existing connection, and a client that names no resource gets the gateway", async () => {
  const { user } = await gatewayUser(server, "desk");
  const app = await registerClient(server, { scope: "mcp:desk" });
  const { page, finish } = await openConsent(server, "desk", {
    app,
    user,
    resource: undefined,
    scope: "mcp:desk",
  });
  expect([cardStates(page), page.text]).toEqual([
    { desk: "connected" },
    expect.stringContaining("never sees"),
  ]);
  const { access_token } = await finish(await page.submit({ decision: "allow" }));
  expect(await db.connectionShare.count({ where: { clientId: app.id, proxyOnly: true } })).toBe(1);
  expect(await speaker(server, "desk", access_token).initialize()).toBeTruthy();
});

test("an app that skips consent, or asks with prompt=none, still gets no code without a share", async () => {
  const app = await server.addApp({ scopes: ["mcp:desk", "USE_INTEGRATIONS"], skipConsent: true });
  const { page, browser } = await openConsent(server, "desk", { app, user: await server.addUser() });
  const silently = async () =>
    (
      await browser.open(
        app.request({ scope: undefined, resource: `${issuer}/mcp/desk`, prompt: "none" }).url,
      )
    ).query;
  expect(page.text).toContain("can also fetch this account's credential");
  await (await page.submit({ save: "desk", api_key: TEAM_KEY })).submit({ decision: "allow" });
  expect(await silently()).toHaveProperty("code");
  await db.connectionShare.deleteMany({ where: { clientId: app.id } });
  expect((await silently()).error).toBe("consent_required");
});

test("a device's user connects the account on the device page", async () => {
  const grant_type = "urn:ietf:params:oauth:grant-type:device_code";
  const app = await registerClient(server, { grant_types: [grant_type] });
  const { device_authorization_endpoint } = (await call(`${issuer}/.well-known/openid-configuration`)).body;
  const form = { client_id: app.id, resource: `${issuer}/mcp/desk` };
  const { device_code, verification_uri_complete } = (await call(device_authorization_endpoint, { form }))
    .body;
  const page = await (await signedIn(server)).open(verification_uri_complete);
  expect((await page.submit({ decision: "allow" })).status).toBe(400);
  await (await page.submit({ save: "desk", api_key: TEAM_KEY })).submit({ decision: "allow" });
  const { access_token } = (await app.post("token", { grant_type, device_code })).body;
  expect(await speaker(server, "desk", access_token).initialize()).toBeTruthy();
});

test("a token that the server rejects is refreshed, and a lost connection makes the client sign in and mend it", async () => {
  const asker = { app: await registerClient(server), user: await server.addUser(), sites: [notes.url] };
  async function signIn(state) {
    const { page, finish } = await openConsent(server, "notes", asker);
    expect(cardStates(page)).toEqual({ notes: state });
    const tokens = await finish(
      await (await page.submit({ connect: "notes" })).submit({ decision: "allow" }),
    );
    return { tokens, ...speaker(server, "notes", tokens.access_token) };
  }
  const first = await signIn("not_connected");
  notes.accessTokens.clear();
  expect((await first.use("whoami")).result.content[0].text).toBe("notes:read notes:write");

  notes.accessTokens.clear();
  notes.grants.clear();
  const lost = await first.use("whoami");
  expect([lost.status, lost.headers.get("www-authenticate")]).toEqual([401, expect.stringContaining(issuer)]);
  expect((await asker.app.refresh(first.tokens.refresh_token)).body.error).toBe("invalid_grant");
  expect((await (await signIn("needs_reconnecting")).use("whoami")).result.isError).toBeUndefined();
});

test("turning a gateway off, or removing its provider, ends its tokens and shares for good", async () => {
  for (const kind of ["gateways", "providers"]) {
    const { app, tokens, rpc } = await storedGateway(kind);
    expect((await api("DELETE", `/${kind}/${kind}`)).status).toBe(200);
    expect((await rpc("ping")).status).toBe(404);
    await storedGateway(kind);
    expect((await rpc("ping")).status).toBe(401);
    expect((await app.refresh(tokens.refresh_token)).body.error).toBe("invalid_grant");
    expect(await db.connectionShare.count({ where: { clientId: app.id } })).toBe(0);
  }
});

test("a limit to groups ends outsiders' tokens, and keeps them from connecting", async () => {
  const { app, user, rpc } = await storedGateway("limited");
  await createGroup(db, { name: "Staff" });
  expect(
    (await api("PATCH", "/gateways/limited", { allowed_groups: ["staff"] })).body.allowed_groups,
  ).toEqual(["Staff"]);
  expect((await rpc("ping")).status).toBe(401);
  const { page } = await openConsent(server, "limited", { app, user });
  expect([page.status, cardStates(page)]).toEqual([403, {}]);
});

test("a gateway is refused for what is no MCP server, and for a rule that names no tool", async () => {
  const refusal = async (id, json = {}) =>
    (await api("PATCH", `/gateways/${id}`, json)).body.error_description;
  expect(await refusal("plain")).toContain("not a remote MCP server");
  expect(await refusal("linear-mcp")).toContain("is not set up");
  for (const rule of ["GET /notes", "a,b", "read_*"])
    expect(await refusal("switched", { allow: [rule] })).toMatch(/^allow/);
  expect((await api("DELETE", "/gateways/switched")).status).toBe(404);
});

test("a gateway from another issuer says so, and moves with its rules when it is turned on again", async () => {
  await storedGateway("moved");
  const { vault } = server.app;
  const earlier = { ...vault, settings: { ...vault.settings, issuer: "https://old.example" } };
  await saveGateway(earlier, "moved", { allow: ["read_notes"] });
  expect((await call(`${issuer}/mcp/moved`)).text).toContain("another ISSUER");
  expect(await saveGateway(vault, "moved", {})).toMatchObject({
    url: `${issuer}/mcp/moved`,
    allow: ["tool read_notes"],
  });
});

test("the command, the API and the page work on the same gateway, of a provider from the settings", {
  tags: "slow",
}, async () => {
  const args = ["gateway", "on", "switched", "--allow", "*", "--ask", "tool add_note", "--json"];
  const { stdout, stderr } = await runCommand(args, { env: server.env });
  expect(JSON.parse(stdout)).toMatchObject({
    url: `${issuer}/mcp/switched`,
    allow: ["tool *"],
    ask: ["tool add_note"],
  });
  expect(stderr).toContain("CLIENT_METADATA_HOSTS");

  const admin = await signedIn(server, { admin: true });
  const path = "/admin/providers/switched";
  expect((await admin.open("/admin/providers/plain")).text).not.toContain("MCP gateway");
  await admin.act(path, "save-gateway", { allow: " read_notes\r\n\r\nread_notes\r\n" });
  const listed = async () =>
    (await api("GET", "/gateways")).body.items.find(({ provider }) => provider === "switched");
  expect(await listed()).toMatchObject({ allow: ["tool read_notes"], ask: ["tool add_note"] });
  await admin.act(path, "close-gateway");
  expect(await listed()).toBeUndefined();
  passTime(901);
  for (const action of ["save-gateway", "close-gateway"])
    expect((await admin.post(`${path}/${action}`)).text).toContain("needs a recent sign-in");
});
