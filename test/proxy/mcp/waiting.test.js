import { expect, test } from "vitest";
import { createResource } from "../../../src/clients/resources.ts";
import { saveGateway } from "../../../src/proxy/mcp/setup.ts";
import { bearer, call } from "../../support/http.js";
import { providersFile } from "../../support/integrations.js";
import { useKeyedMcpServer } from "../../support/keyed-mcp-server.js";
import { useServer } from "../../support/server.js";
import { gatewayUser } from "./clients.js";

const remote = await useKeyedMcpServer();
const server = await useServer({
  DYNAMIC_REGISTRATION: "true",
  PROVIDERS_FILE: providersFile(["notes", "other"].map(remote.definition)),
});
for (const id of ["notes", "other"]) await saveGateway(server.app.vault, id, { ask: ["add_note"] });
const client = await gatewayUser(server, "notes");
await client.initialize();
const headersOf = ({ tokens }) => bearer(tokens.access_token);
const hold = async (text) => (await client.use("add_note", { text })).result._meta["grantline/error"];

test("an MCP client waits for its user's decision with the gateway's token, and cannot make it", async () => {
  const { url, status_url } = await hold("milk");
  const headers = headersOf(client);
  const { body } = await call(status_url, { headers });
  expect([body.status, body.tool, body.request]).toEqual(["pending", "add_note", undefined]);
  expect((await call(status_url, { headers, json: { decision: "allow" } })).status).toBe(401);
  const waiting = call(`${status_url}?wait=30`, { headers });
  await (await client.browser.open(url)).submit({ decision: "allow" });
  expect((await waiting).body.status).toBe("allowed");
});

test("another user's, client's, gateway's or resource's token learns nothing", async () => {
  const { status_url } = await hold("eggs");
  const { app, user } = client;
  const statusFor = async (headers) => (await call(status_url, { headers })).status;
  for (const [provider, same] of [
    ["notes", { app }],
    ["notes", { user }],
    ["other", { app, user }],
  ])
    expect(await statusFor(headersOf(await gatewayUser(server, provider, same)))).toBe(404);

  await createResource(server.db, { url: `${server.issuer}/mcp/plain`, name: "Plain", scopes: ["plain"] });
  const tokens = await app.signIn(user, { scope: "plain", resource: `${server.issuer}/mcp/plain` });
  expect(await app.isActive(tokens.access_token)).toBe(true);
  expect(await statusFor(headersOf({ tokens }))).toBe(401);
  expect(await statusFor(headersOf(client))).toBe(200);
});
