import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { afterAll, expect, test } from "vitest";
import { runCommand } from "../support/command.js";
import { providersFile, signedInApp } from "../support/integrations.js";
import { startMcpServer } from "../support/mcp-server.js";
import { adminScript, signedIn } from "../support/people.js";
import { useServer } from "../support/server.js";

const remote = await startMcpServer();
afterAll(() => remote.stop());
const server = await useServer({
  PROVIDERS_FILE: providersFile([{ id: "notes", mcp: { url: remote.url } }]),
});
const { api } = await adminScript(server);

async function whoami({ apply }) {
  const client = new Client({ name: "test", version: "1" });
  const requestInit = { headers: { [apply.name]: apply.value } };
  await client.connect(new StreamableHTTPClientTransport(new URL(remote.url), { requestInit }));
  const { content } = await client.callTool({ name: "whoami" });
  await client.close();
  return content[0].text;
}

test("a server built with the MCP SDK is connected, refreshed, called and revoked from its URL alone", async () => {
  const session = await signedInApp(server, remote);
  await session.connect("notes");
  const first = (await session.token("notes")).body;
  const second = (await session.token("notes", { rejected_token: first.token })).body;
  expect(second.source).toBe("refreshed");
  expect(await whoami(second)).toBe("notes:read notes:write");
  const removed = await session.api(`/notes/credentials/${second.credential_id}`, { method: "DELETE" });
  expect([removed.body.revoked, remote.grants.size]).toEqual([true, 0]);
});

test("an app gets the scopes that it names, and must ask the user for more", async () => {
  const session = await signedInApp(server, remote);
  await session.connect("notes", ["notes:read"]);
  expect(await whoami((await session.token("notes")).body)).toBe("notes:read");
  expect((await session.token("notes", { scopes: ["notes:write"] })).body.status).toBe("needs_consent");
  expect(remote.clients.size).toBe(1);
});

test("when the server forgets our client, the user reconnects and we register again", async () => {
  const session = await signedInApp(server, remote);
  await session.connect("notes");
  const { token } = (await session.token("notes")).body;
  remote.clients.clear();
  expect((await session.token("notes", { rejected_token: token })).body.status).toBe("needs_consent");
  await session.connect("notes");
  expect(await whoami((await session.token("notes")).body)).toContain("notes:read");
  expect(remote.clients.size).toBe(1);
});

test("the console, the API and the command each add a server from its URL", { tags: "slow" }, async () => {
  const admin = await signedIn(server, { admin: true });
  const page = await admin.act("/admin/providers/_import/mcp", "add", { url: ` ${remote.url} ` });
  expect(page.text).toContain("Added remote-mcp");
  expect((await api("POST", "/mcp-servers", { url: remote.url, id: "by-api" })).body).toMatchObject({
    id: "by-api",
    warnings: [],
  });
  const args = ["provider", "add-mcp", remote.url, "--id", "by-command", "--json"];
  expect(JSON.parse((await runCommand(args, { env: server.env })).stdout).id).toBe("by-command");

  const session = await signedInApp(server, remote);
  for (const id of ["remote-mcp", "by-api", "by-command"]) {
    await session.connect(id);
    expect((await session.token(id)).body.status).toBe("ready");
  }
});

test("adding refuses a bad URL and an id that is taken, and warns of a URL that is not the server's", async () => {
  const add = (json) => api("POST", "/mcp-servers", json);
  expect((await add({ url: "http://mcp.example/mcp" })).text).toContain("must be an https URL");
  expect((await add({ url: remote.url, id: "notes" })).body.error).toBe("provider_in_settings");
  expect((await add({ url: `${remote.url}-typo`, id: "twice" })).status).toBe(201);
  expect((await add({ url: remote.url, id: "twice" })).body.error).toBe("provider_exists");
  const { warnings } = (await add({ url: `${server.issuer}/healthz`, id: "twice", replace: true })).body;
  expect(warnings).toEqual([expect.stringContaining("does not let clients register")]);
});
