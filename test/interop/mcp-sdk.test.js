import { join } from "node:path";
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { beforeEach, expect, test } from "vitest";
import { createResource } from "../../src/clients/resources.ts";
import { clientKey } from "../oauth/third-parties.js";
import { createBrowser } from "../support/browser.js";
import { passTime } from "../support/clock.js";
import { startCommand } from "../support/command.js";
import { bearer, call } from "../support/http.js";
import { providersFile, useUpstream } from "../support/integrations.js";
import { adminScript } from "../support/people.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";
import { connectMcp, useClientDocument } from "./mcp-client.js";

const documentUrl = await useClientDocument();

const [upstream, port] = [await useUpstream(), await freePort()];
const server = await useServer({
  PORT: port,
  ISSUER: `http://127.0.0.1:${port}/sso`,
  DYNAMIC_REGISTRATION: "true",
  CLIENT_METADATA_HOSTS: new URL(documentUrl).host,
  PROVIDERS_FILE: providersFile([upstream.definition("local", { api: { base_url: upstream.url } })]),
});
const scopes = ["tools:call"];
const mcpUrl = `http://127.0.0.1:${await freePort()}/mcp`;
const OTHER_RESOURCE = "https://other.example/mcp";
await createResource(server.db, { url: OTHER_RESOURCE, scopes });
const mcpServer = await server.addApp({
  name: "Example server",
  resourceServer: true,
  redirectUris: [],
  grants: ["token_exchange"],
  scopes: ["CALL_INTEGRATIONS"],
});
await createResource(server.db, { url: mcpUrl, name: "Example tools", scopes, clientId: mcpServer.id });
const user = await server.addUser();

beforeEach(async () => {
  const env = {
    // This makes `grantline/sdk` mean the source, so that no build is needed.
    NODE_OPTIONS: "--conditions=grantline-source",
    ISSUER: server.issuer,
    CLIENT_ID: mcpServer.id,
    CLIENT_SECRET: mcpServer.secret,
    PORT: new URL(mcpUrl).port,
    PROVIDER: "local",
    API_PATH: "/me",
  };
  const script = join(import.meta.dirname, "../../examples/mcp-server.js");
  await startCommand([], { script, env }).printed(/Listening/);
});

function callTool(name, headers) {
  return call(mcpUrl, {
    json: { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name } },
    headers: { accept: "application/json, text/event-stream", ...headers },
  });
}

/** Follows the link in a tool's answer through the wizard. */
async function connectProvider({ isError, text }, { email, password }) {
  expect(isError).toBe(true);
  const signIn = await createBrowser([server.issuer, upstream.url]).open(text.match(/http\S+/)[0]);
  const wizard = await (await signIn.submit({ email, password })).submit({ connect: "local" });
  await wizard.submit({ decision: "allow" });
}

test("the MCP SDK discovers the server, registers, gets consent and calls a tool", async () => {
  const { client, kept, consent, use } = await connectMcp(mcpUrl, user);
  for (const words of [/Desk Agent/, /Example tools/, /unverified/i]) expect(consent.text).toMatch(words);
  expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(["who_am_i", "provider_login"]);
  expect(await use("who_am_i")).toEqual({ text: user.id, isError: false });
  expect((await mcpServer.introspect(kept.tokens.access_token)).body).toMatchObject({
    aud: mcpUrl,
    client_id: kept.client.client_id,
    scopes,
  });
});

test("the MCP SDK registers for a secret, and authenticates with it", async () => {
  const redirectUrl = "https://agent.example/callback";
  const clientMetadata = { client_name: "Hosted Agent", redirect_uris: [redirectUrl] };
  const { kept, use } = await connectMcp(mcpUrl, user, { redirectUrl, clientMetadata });
  expect(kept.client.client_secret).toMatch(/^agpt_secret_/);
  expect((await use("who_am_i")).text).toBe(user.id);
});

test("the MCP SDK prefers its metadata document to registering", async () => {
  const { kept, use } = await connectMcp(mcpUrl, user, { clientMetadataUrl: documentUrl });
  expect((await use("who_am_i")).text).toBe(user.id);
  expect((await mcpServer.introspect(kept.tokens.access_token)).body.client_id).toBe(documentUrl);
});

test("the MCP SDK works as a client that the operator registered", async () => {
  const redirectUrl = "https://agent.example/callback";
  const { id, secret } = await server.addApp({ scopes, redirectUris: [redirectUrl] });
  const clientInformation = () => ({ client_id: id, client_secret: secret });
  const { consent, use } = await connectMcp(mcpUrl, user, { redirectUrl, clientInformation });
  expect(consent.text).not.toMatch(/unverified/i);
  expect((await use("who_am_i")).text).toBe(user.id);
});

test("the MCP SDK refreshes an expired token by itself, and asks the user again after a revocation", async () => {
  const { kept, use } = await connectMcp(mcpUrl, user);
  const { tokens, authorizationUrl } = kept;
  passTime(tokens.expires_in + 60);
  const answers = await Promise.all([use("who_am_i"), use("who_am_i")]);
  expect(answers.map(({ text }) => text)).toEqual([user.id, user.id]);
  expect(kept.tokens.refresh_token).not.toBe(tokens.refresh_token);
  expect(kept.authorizationUrl).toBe(authorizationUrl);

  const form = { client_id: kept.client.client_id, token: kept.tokens.refresh_token };
  await call(`${server.issuer}/api/oauth/revoke`, { form });
  await expect(use("who_am_i")).rejects.toThrow(UnauthorizedError);
  expect(kept.authorizationUrl).not.toBe(authorizationUrl);
});

test("a tool gives the user a link, then uses that user's provider, which never sees the MCP token", async () => {
  const { kept, use } = await connectMcp(mcpUrl, user);
  await connectProvider(await use("provider_login"), user);

  expect(await use("provider_login")).toEqual({ text: "octo", isError: false });
  expect(JSON.stringify(upstream.requests)).not.toContain(kept.tokens.access_token);
  const neighbour = await connectMcp(mcpUrl, await server.addUser());
  expect((await neighbour.use("provider_login")).text).toContain("Ask the user to connect");
});

test("deleting a user deletes the credential that the tool used, and revokes it at the provider", async () => {
  const leaver = await server.addUser();
  const before = await server.db.connection.count();
  const { use } = await connectMcp(mcpUrl, leaver);
  await connectProvider(await use("provider_login"), leaver);
  expect((await use("provider_login")).text).toBe("octo");
  expect(await server.db.connection.count()).toBe(before + 1);

  const { api } = await adminScript(server);
  await api("DELETE", `/users/${leaver.subject}`);
  expect(await server.db.connection.count()).toBe(before);
  expect(upstream.requests.at(-1).path).toBe("/revoke");
  await expect(use("provider_login")).rejects.toThrow(UnauthorizedError);
});

test("a token with no user reaches no provider", async () => {
  const service = await server.addApp({ scopes, grants: ["client_credentials"] });
  const { body } = await service.post("token", { grant_type: "client_credentials", resource: mcpUrl });
  const { result } = (await callTool("provider_login", bearer(body.access_token))).body;
  expect(result).toEqual({
    isError: true,
    content: [{ type: "text", text: expect.stringMatching(/has none/) }],
  });
});

test.each([
  ["another resource", OTHER_RESOURCE],
  ["no resource", undefined],
])("a live token with the right scope and %s is refused", async (_name, resource) => {
  const app = await server.addApp({ scopes });
  const { access_token } = await app.signIn(user, { scope: "tools:call", resource });
  const { status, headers, body } = await callTool("who_am_i", bearer(access_token));
  expect([status, body.error_description]).toEqual([401, "the access token is not for this API"]);
  expect(headers.get("www-authenticate")).toContain("/.well-known/oauth-protected-resource/mcp");
  expect(await app.isActive(access_token)).toBe(true);
});

test("a DPoP-bound token for this very resource is refused as a bearer token", async () => {
  const [app, key] = [await server.addApp({ scopes }), await clientKey()];
  const endpoint = `${server.issuer}/api/oauth/token`;
  const code = await app.getCode(user, { scope: "tools:call", resource: mcpUrl });
  const { body: tokens } = await call(endpoint, {
    form: { grant_type: "authorization_code", client_id: app.id, client_secret: app.secret, ...code },
    headers: { dpop: await key.proof("POST", endpoint) },
  });
  expect((await app.introspect(tokens.access_token)).body).toMatchObject({
    aud: mcpUrl,
    cnf: { jkt: key.jkt },
  });
  const { status, body } = await callTool("who_am_i", bearer(tokens.access_token));
  expect([status, body.error_description]).toEqual([401, expect.stringContaining("bound to a key")]);
});
