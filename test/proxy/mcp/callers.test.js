import { describe, expect, onTestFinished, test } from "vitest";
import { saveGateway } from "../../../src/proxy/mcp/setup.ts";
import { clientKey, outcome } from "../../oauth/third-parties.js";
import { APP_USER, agentToken, EXCHANGING_GRANTS, rulesAt } from "../../support/agent-tokens.js";
import { callingApp, useApi } from "../../support/api.js";
import { createBrowser } from "../../support/browser.js";
import { bearer, call } from "../../support/http.js";
import { providersFile } from "../../support/integrations.js";
import { TEAM_KEY, useKeyedMcpServer } from "../../support/keyed-mcp-server.js";
import { useServer } from "../../support/server.js";
import { gatewayUser, registerClient, speaker } from "./clients.js";

const [remote, api] = [await useKeyedMcpServer(), await useApi()];
const server = await useServer({
  DYNAMIC_REGISTRATION: "true",
  PROVIDERS_FILE: providersFile([
    remote.definition("desk"),
    { ...remote.definition("apart"), api: { base_url: api.url } },
    { ...remote.definition("beside"), api: { base_url: new URL(remote.url).origin } },
  ]),
});
const { issuer } = server;
const GATEWAY = `${issuer}/mcp/desk`;
for (const id of ["desk", "apart"]) await saveGateway(server.app.vault, id, {});
const ownError = ({ status, headers, body }) => [status, headers.get("grantline-error"), body.error];

test("a client signs in with a pushed request and DPoP, and its token then needs a new proof for each call", async () => {
  const [app, user, key] = [await registerClient(server), await server.addUser(), await clientKey()];
  const { url, verifier, redirectUri } = app.request({ scope: undefined, resource: GATEWAY });
  const pushed = await call(`${issuer}/api/oauth/par`, { form: new URL(url).searchParams });
  const query = new URLSearchParams({ client_id: app.id, request_uri: pushed.body.request_uri });
  let page = await createBrowser(issuer).open(`${issuer}/auth/authorize?${query}`);
  page = await page.submit({ email: user.email, password: user.password });
  page = await page.submit({ save: "desk", api_key: TEAM_KEY });
  const { code } = (await page.submit({ decision: "allow" })).query;
  const endpoint = `${issuer}/api/oauth/token`;
  const { body } = await call(endpoint, {
    form: {
      grant_type: "authorization_code",
      client_id: app.id,
      code,
      code_verifier: verifier,
      redirect_uri: redirectUri,
    },
    headers: { dpop: await key.proof("POST", endpoint) },
  });
  const token = body.access_token;
  const client = speaker(server, "desk", token);
  const proven = async (by, at = GATEWAY) => ({
    authorization: `DPoP ${token}`,
    dpop: await by.proof("POST", at, token),
  });

  const unproven = await client.rpc("ping");
  expect(unproven.headers.get("www-authenticate")).toMatch(/^DPoP .*resource_metadata=/);
  Object.assign(client.headers, await proven(key));
  expect(await client.initialize()).toEqual(expect.any(String));
  for (const more of [{}, await proven(await clientKey()), await proven(key, `${issuer}/mcp/apart`)])
    expect(outcome(await client.rpc("ping", {}, more))).toEqual([401, "invalid_dpop_proof"]);
  expect((await client.rpc("ping", {}, await proven(key))).result).toEqual({});
  expect(remote.requests.map(({ headers }) => headers.dpop)).toEqual([undefined, undefined]);
});

test("an app's own user connects by a link, and the app approves their agent's tool call with its secret", async () => {
  const app = await server.addApp({ scopes: ["CALL_INTEGRATIONS"], grants: EXCHANGING_GRANTS });
  const fields = {
    subject_token_type: APP_USER,
    authorization_details: rulesAt("desk", { ask: ["tool add_note"] }),
  };
  const agentOf = async (id) => speaker(server, "desk", await agentToken(app, id, fields));
  const [agent, other] = [await agentOf("u1"), await agentOf("u2")];
  const add = async (client) => (await client.use("add_note", { text: "milk" })).result;
  const refusalOf = async (client) => (await add(client))._meta["grantline/error"];

  const link = await createBrowser(issuer).open((await refusalOf(agent)).url);
  await link.submit({ type: "api_key", api_key: TEAM_KEY, decision: "allow" });
  await agent.initialize();
  expect((await refusalOf(other)).error).toBe("needs_consent");

  const { error, status_url } = await refusalOf(agent);
  const decide = (headers) => call(status_url, { json: { decision: "allow" }, headers });
  expect([error, (await decide(agent.headers)).status]).toEqual(["approval_required", 401]);
  expect((await decide(bearer(app.secret))).status).toBe(200);
  expect((await call(status_url, { headers: agent.headers })).body.status).toBe("allowed");
  expect((await add(agent)).content[0].text).toBe("1 notes");
  expect((await refusalOf(agent)).error).toBe("approval_required");
});

describe("a provider that has both an API and an MCP server", () => {
  test("is served by the proxy and by the gateway, each at its own origin", async () => {
    const session = await callingApp(server);
    await session.storeKey("apart");
    expect([(await session.proxy("/apart/mcp")).status, api.requests.length]).toEqual([200, 1]);
    const client = await gatewayUser(server, "apart");
    await client.initialize();
    expect((await client.use("add_note", { text: "milk" })).result.content[0].text).toBe("1 notes");
  });

  test("has its MCP server closed to the proxy, however the path is spelled", async () => {
    const session = await callingApp(server);
    await session.storeKey("beside");
    for (const path of ["/mcp", "/mcp/", "//MCP", "/%6dcp", "/mcp;a", "/mcp/more", "/mcp%2Fmore"])
      expect(outcome(await session.proxy(`/beside${path}`, { json: {} }))).toEqual([403, "not_allowed"]);
    expect(remote.requests).toEqual([]);
    remote.script = (response) => response.end();
    expect((await session.proxy("/beside/mcp-settings")).status).toBe(200);
  });
});

test("one user cannot fill the server through many clients, and each refusal is marked as ours", async () => {
  const first = await gatewayUser(server, "desk");
  const [second, stranger] = [
    await gatewayUser(server, "desk", { user: first.user }),
    await gatewayUser(server, "desk"),
  ];
  const limits = server.platform.settings.proxy;
  const before = { ...limits };
  onTestFinished(() => Object.assign(limits, before));
  Object.assign(limits, { maxCallsPerApp: 1, maxCalls: 2 });
  remote.script = (response) =>
    response.writeHead(200, { "content-type": "text/event-stream" }).write(": open\n");

  const streams = [await first.listen()];
  expect(ownError(await second.rpc("ping"))).toEqual([429, "too_many_calls", "too_many_calls"]);
  streams.push(await stranger.listen());
  limits.maxCallsPerApp = 2;
  expect(ownError(await stranger.rpc("ping"))).toEqual([503, "too_many_calls", "too_many_calls"]);
  for (const { body } of streams) await body.cancel();
});

test.each([
  ["PUT", "/mcp/desk", 405, "invalid_request"],
  ["POST", "/mcp/desk/messages", 404, "not_found"],
  ["GET", "/proxy/", 404, "not_found"],
])("%s %s, which no route takes, is marked as ours too", async (method, path, status, error) => {
  expect(ownError(await call(issuer + path, { method }))).toEqual([status, error, error]);
});

test("a wrong method gets its 405 however often it is sent", async () => {
  for (let count = 0; count < 25; count++) expect((await call(`${issuer}/api/oauth/token`)).status).toBe(405);
});
