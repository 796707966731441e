import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { InMemoryEventStore } from "@modelcontextprotocol/sdk/examples/shared/inMemoryEventStore.js";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { afterAll, beforeEach } from "vitest";
import { z } from "zod";

export const TEAM_KEY = "team-key-0123456789";

/**
 * An MCP server for a whole test file, built with the SDK, that takes one key and answers in event streams. Like many
 * real ones, it gives a session to whoever knows its id, and keeps all sessions' events in one store.
 * It lists what it got in `requests`. Set `script` to answer in its place.
 */
export async function useKeyedMcpServer() {
  const [sessions, eventStore] = [new Map(), new InMemoryEventStore()];
  const remote = { requests: [], script: undefined, sessions };

  async function openSession() {
    const server = new McpServer({ name: "desk", version: "1" });
    const notes = [];
    const say = (words) => ({ content: [{ type: "text", text: words }] });
    const inputSchema = { text: z.string(), folder: z.string().optional() };
    server.registerTool("read_notes", {}, () => say(notes.join()));
    server.registerTool("add_note", { inputSchema }, (note) => say(`${notes.push(note.text)} notes`));
    server.registerTool("erase_all", {}, () => say(`erased ${notes.splice(0).length}`));
    server.registerResource("diary", "notes://diary", {}, ({ href }) => ({
      contents: [{ uri: href, text: "dear diary" }],
    }));
    const transport = new StreamableHTTPServerTransport({
      eventStore,
      sessionIdGenerator: randomUUID,
      onsessioninitialized: (id) => sessions.set(id, { server, transport }),
      onsessionclosed: (id) => sessions.delete(id),
    });
    await server.connect(transport);
    return transport;
  }

  const listener = createServer(async (request, response) => {
    const { method, headers, url } = request;
    const body = await text(request);
    remote.requests.push({ method, url, headers, body });
    if (remote.script) return remote.script(response, request);
    if (headers.authorization !== `Bearer ${TEAM_KEY}`) {
      const challenge = `Bearer resource_metadata="${remote.url}/metadata"`;
      return response.writeHead(401, { "www-authenticate": challenge }).end();
    }
    const id = headers["mcp-session-id"];
    const transport = id ? sessions.get(id)?.transport : await openSession();
    if (!transport) return response.writeHead(404).end();
    await transport.handleRequest(request, response, body ? JSON.parse(body) : undefined);
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  afterAll(() => listener.close().closeAllConnections());
  beforeEach(() => void Object.assign(remote, { requests: [], script: undefined }));
  remote.url = `http://127.0.0.1:${listener.address().port}/mcp`;
  remote.definition = (id) => ({
    id,
    display_name: "Desk",
    mcp: { url: remote.url, oauth: false },
    api_key: {},
  });
  return remote;
}
