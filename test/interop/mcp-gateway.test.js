import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { afterAll, expect, test } from "vitest";
import { saveGateway } from "../../src/proxy/mcp/setup.ts";
import { providersFile } from "../support/integrations.js";
import { TEAM_KEY, useKeyedMcpServer } from "../support/keyed-mcp-server.js";
import { startMcpServer } from "../support/mcp-server.js";
import { signedIn } from "../support/people.js";
import { useServer } from "../support/server.js";
import { connectMcp, useClientDocument } from "./mcp-client.js";

const [notes, desk, documentUrl] = [
  await startMcpServer(),
  await useKeyedMcpServer(),
  await useClientDocument(),
];
afterAll(() => notes.stop());
const server = await useServer({
  DYNAMIC_REGISTRATION: "true",
  CLIENT_METADATA_HOSTS: new URL(documentUrl).host,
  PROVIDERS_FILE: providersFile([{ id: "notes", mcp: { url: notes.url } }, desk.definition("desk")]),
});
await saveGateway(server.app.vault, "notes", {});
await saveGateway(server.app.vault, "desk", { allow: ["read_notes"], ask: ["add_note"] });

const atNotes = { sites: [notes.url], form: { connect: "notes" } };
const atDesk = { form: { save: "desk", api_key: TEAM_KEY } };

test("the MCP SDK registers, its user connects the server during consent, and it calls a tool", async () => {
  const { kept, use } = await connectMcp(`${server.issuer}/mcp/notes`, await server.addUser(), {}, atNotes);
  expect(await use("whoami")).toEqual({ text: "notes:read notes:write", isError: false });
  expect(notes.accessTokens.has(kept.tokens.access_token)).toBe(false);
});

test("the MCP SDK asks its user again when the connection is lost", async () => {
  const user = await server.addUser();
  const { kept, use } = await connectMcp(`${server.issuer}/mcp/notes`, user, {}, atNotes);
  const { authorizationUrl } = kept;
  await server.db.connection.deleteMany({ where: { userId: user.id } });
  await expect(use("whoami")).rejects.toThrow(UnauthorizedError);
  expect(kept.authorizationUrl).not.toBe(authorizationUrl);
});

test("with a metadata document, the MCP SDK sees the allowed tools, and shows a link for one that needs approval", async () => {
  const person = await signedIn(server);
  const changes = { clientMetadataUrl: documentUrl };
  const { client, kept, use } = await connectMcp(`${server.issuer}/mcp/desk`, person.user, changes, atDesk);
  expect(kept.client.client_id).toBe(documentUrl);
  expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(["read_notes", "add_note"]);
  expect((await client.listResources()).resources).toEqual([]);
  expect(await use("erase_all")).toEqual({ text: expect.stringContaining("not_allowed"), isError: true });

  const add = () =>
    client.callTool({ name: "add_note", arguments: { text: "milk" } }, undefined, { onprogress() {} });
  const [link] = (await add()).content[0].text.match(/http\S+/);
  await (await person.open(link)).submit({ decision: "allow" });
  expect((await add()).isError).toBeUndefined();
  expect((await use("read_notes")).text).toBe("milk");
  await client.transport.terminateSession();
});
