import { once } from "node:events";
import { request } from "node:http";
import { describe, expect, test } from "vitest";
import { createGroup } from "../../../src/accounts/groups/groups.ts";
import { trafficOf } from "../../../src/proxy/forwarding/traffic.ts";
import { saveGateway } from "../../../src/proxy/mcp/setup.ts";
import { flushCallRecords } from "../../../src/proxy/records/call-records.ts";
import { bearer, call } from "../../support/http.js";
import { providersFile } from "../../support/integrations.js";
import { TEAM_KEY, useKeyedMcpServer } from "../../support/keyed-mcp-server.js";
import { useServer } from "../../support/server.js";
import { gatewayUser, messagesIn, readUntil, speaker } from "./clients.js";

const remote = await useKeyedMcpServer();
const server = await useServer({
  DYNAMIC_REGISTRATION: "true",
  PROVIDERS_FILE: providersFile([...["open", "ruled", "changing", "held"].map(remote.definition)]),
});
const { vault } = server.app;
await saveGateway(vault, "open", {});
await saveGateway(vault, "changing", {});
await saveGateway(vault, "ruled", { allow: ["read_notes"], ask: ["add_note"] });
const [open, ruled] = [await gatewayUser(server, "open"), await gatewayUser(server, "ruled")];
await Promise.all([open.initialize(), ruled.initialize()]);

const namesIn = ({ result }) => result.tools.map(({ name }) => name);
const factsOf = ({ result }) => result._meta["grantline/error"];
const answerWith = (status, headers, body) => {
  remote.script = (response) => response.writeHead(status, headers).end(body);
};

describe("the transport", () => {
  test("with no rules every method passes, with the server's key and nothing of the client's", async () => {
    const more = { cookie: "a=b", "x-tenant": "other", origin: "https://agent.example" };
    const read = await open.rpc("resources/read", { uri: "notes://diary" }, more);
    expect(read.result.contents[0].text).toBe("dear diary");
    expect(read.headers.get("mcp-session-id")).toBe(open.headers["mcp-session-id"]);
    const [{ headers }] = remote.requests;
    expect(headers).toMatchObject({
      authorization: `Bearer ${TEAM_KEY}`,
      "mcp-protocol-version": "2025-11-25",
    });
    expect(Object.keys(headers).filter((name) => name in more)).toEqual([]);
    expect((await open.send({ json: { jsonrpc: "2.0", method: "notifications/initialized" } })).status).toBe(
      202,
    );
    expect((await open.use("add_note", { text: open.tokens.access_token })).status).toBe(400);
  });

  test("a GET stream carries the server's notifications, and DELETE ends the session", async () => {
    const client = speaker(server, "open", open.tokens.access_token);
    await client.initialize();
    const stream = await client.listen();
    const id = remote.requests.at(-1).headers["mcp-session-id"];
    remote.sessions.get(id).server.sendToolListChanged();
    await readUntil(stream, "notifications/tools/list_changed");
    expect((await client.send({ method: "DELETE" })).status).toBe(200);
    expect([remote.sessions.has(id), (await client.rpc("ping")).status]).toEqual([false, 404]);
  });

  test("headers that repeat the body pass when they agree with it, and are refused when they do not", async () => {
    answerWith(200, { "content-type": "application/json" }, '{"jsonrpc":"2.0","id":1,"result":{}}');
    const params = {
      name: "add_note",
      arguments: { text: "héllo", where: { shard: 7 } },
      _meta: { "io.modelcontextprotocol/protocolVersion": "2026-07-28" },
    };
    const headers = {
      "mcp-protocol-version": "2026-07-28",
      "mcp-method": "tools/call",
      "mcp-name": "add_note",
      "mcp-param-text": `=?base64?${Buffer.from("héllo").toString("base64")}?=`,
      "mcp-param-shard": "7",
    };
    for (const name in headers) {
      const { status, error } = await open.rpc("tools/call", params, { ...headers, [name]: "erase_all" });
      expect([name, status, error.code]).toEqual([name, 400, -32020]);
    }
    await open.rpc("tools/call", params, headers);
    expect(remote.requests).toEqual([expect.objectContaining({ headers: expect.objectContaining(headers) })]);
  });

  test("a server's challenge, cookie and redirect never reach the client", async () => {
    const headers = {
      "www-authenticate": 'Bearer error="insufficient_scope"',
      "set-cookie": "a=b",
      location: remote.url,
    };
    for (const [status, error] of [
      [401, "credential_rejected"],
      [403, "credential_rejected"],
      [307, "provider_error"],
      [429, null],
    ]) {
      answerWith(status, headers);
      const answer = await open.rpc("tools/list");
      expect([answer.headers.get("grantline-error"), answer.status === 401]).toEqual([error, false]);
      expect(Object.keys(headers).filter((name) => answer.headers.has(name))).toEqual([]);
    }
  });

  test("a page at the client's own origin can read the challenge and the session, and no other page can", async () => {
    const origin = "https://agent.example";
    const asked = {
      origin,
      "access-control-request-method": "DELETE",
      "access-control-request-headers": "mcp-session-id",
    };
    const preflight = await call(`${server.issuer}/mcp/open`, { method: "OPTIONS", headers: asked });
    expect(preflight.headers.get("access-control-allow-headers")).toBe("mcp-session-id");
    for (const more of [{ origin }, { origin, ...bearer("expired") }]) {
      const { headers } = await open.rpc("ping", {}, more);
      expect(headers.get("access-control-allow-origin")).toBe(origin);
      expect(headers.get("access-control-expose-headers")).toMatch(/WWW-Authenticate.*Mcp-Session-Id/);
    }
    const { headers } = await open.rpc("ping", {}, { origin: "https://other.example" });
    expect(headers.has("access-control-allow-origin")).toBe(false);
  });
});

describe("rules", () => {
  test("the tool list has only what is allowed or askable, in a stream, a resumed stream and JSON", async () => {
    const listed = await ruled.rpc("tools/list");
    expect(namesIn(listed)).toEqual(["read_notes", "add_note"]);

    const tools = [{ name: "erase_all" }, { name: "read_notes" }, null];
    const whole = JSON.stringify({
      jsonrpc: "2.0",
      id: 1,
      result: { tools, cacheScope: "public", nextCursor: "2" },
    });
    const expected = { tools: [{ name: "read_notes" }], cacheScope: "private", nextCursor: "2" };
    answerWith(200, { "content-type": "application/json", "content-length": whole.length }, whole);
    expect((await ruled.rpc("tools/list")).result).toEqual(expected);

    const [ours, theirs] = [/^id: (.+)$/m.exec(listed.text)[1], remote.requests[0].headers["mcp-session-id"]];
    answerWith(
      200,
      { "content-type": "text/event-stream" },
      `id:9\r\ndata:${whole.replace(",", ",\r\ndata: ")}\r\n\r\n`,
    );
    const resumed = await (await ruled.listen({ "last-event-id": ours })).text();
    expect(messagesIn(resumed)[0].result).toEqual(expected);
    const { headers } = remote.requests.at(-1);
    expect([headers["mcp-session-id"], headers["last-event-id"]]).toEqual([
      theirs,
      expect.stringMatching(/_\d+_/),
    ]);
  });

  test("a tool that no rule names is a tool's error, and other methods are refused or listed as empty", async () => {
    for (const name of ["erase_all", "READ_NOTES", "read_notes "]) {
      const answer = await ruled.use(name);
      expect([answer.status, answer.result.isError, factsOf(answer).error]).toEqual([
        200,
        true,
        "not_allowed",
      ]);
    }
    const watching = { uri: "notes://diary", notifications: { resourceSubscriptions: ["notes://diary"] } };
    for (const method of [
      "resources/read",
      "prompts/get",
      "completion/complete",
      "subscriptions/listen",
      "Tools/Call",
      "x/y",
    ])
      expect((await ruled.rpc(method, watching)).error.data.error).toBe("not_allowed");
    const unasked = { jsonrpc: "2.0", method: "tools/call", params: { name: "erase_all" } };
    expect((await ruled.send({ json: unasked })).status).toBe(403);
    expect((await ruled.rpc("resources/list")).result.resources).toEqual([]);
    expect((await open.rpc("tasks/list")).result.tasks).toEqual([]);
    expect(remote.requests).toEqual([]);
    await ruled.rpc("subscriptions/listen", { notifications: { toolsListChanged: true } });
    expect(remote.requests).toHaveLength(1);
  });

  const calling = (params, more = "") =>
    `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{${params}}${more}}`;
  test.each([
    ["a batch", `[${calling('"name":"erase_all"')}]`],
    ["a repeated key", calling('"name":"erase_all","n\\u0061me":"read_notes"')],
    ["a repeated argument", calling('"name":"add_note","arguments":{"text":"a","text":"b"}')],
    ["a key in another case", calling('"name":"read_notes","NAME":"erase_all"')],
    ["params with a long s", calling('"name":"read_notes"', ',"paramſ":{"name":"erase_all"}')],
    ["a method in another case", '{"jsonrpc":"2.0","id":1,"result":{},"Method":"tools/call"}'],
    ["a name that is a list", calling('"name":["erase_all"]')],
    ["a name with a NUL", calling('"name":"read_notes\\u0000"')],
    ["two messages", calling('"name":"read_notes"') + calling('"name":"erase_all"')],
    ["UTF-16", Buffer.from(calling('"name":"erase_all"'), "utf16le")],
    ["deep nesting", calling(`"name":"read_notes","arguments":${"[".repeat(5000)}${"]".repeat(5000)}`)],
  ])("%s is refused and not sent", async (_, body) => {
    expect([(await ruled.send({ body })).status, remote.requests]).toEqual([400, []]);
  });

  test("what is sent is what was judged, as plain UTF-8 with every digit, and no more than 4 MB", async () => {
    const body = calling('"name":"read_notes","arguments":{"n":12345678901234567890}');
    await ruled.send({
      body: `\uFEFF${body}\r\n`,
      headers: { "content-type": "application/json; charset=utf-7" },
    });
    expect(remote.requests).toMatchObject([{ body, headers: { "content-type": "application/json" } }]);
    expect((await ruled.send({ body: body.padEnd(4 * 1024 * 1024 + 1) })).status).toBe(413);
  });

  test("a message that was held back is judged by the token and the rules as they are when it ends", async () => {
    const changes = {
      not_allowed: () => saveGateway(vault, "held", { allow: ["read_notes"] }),
      invalid_token: ({ app, tokens }) => app.revoke(tokens.access_token),
    };
    for (const [error, change] of Object.entries(changes)) {
      await saveGateway(vault, "held", { allow: [] });
      const client = await gatewayUser(server, "held");
      const sent = request(`${server.issuer}/mcp/held`, { method: "POST", headers: client.headers });
      sent.write(" ");
      await expect.poll(() => trafficOf(vault).callsByApp.has(client.app.id)).toBe(true);
      await change(client);
      const [answer] = await once(sent.end(calling('"name":"erase_all"')), "response");
      expect([answer.resume().headers["grantline-error"], remote.requests]).toEqual([error, []]);
    }
  });

  test("an approval serves one retry with a new id and new _meta, and no other call", async () => {
    const attempt = (args, token) =>
      ruled.rpc("tools/call", {
        name: "add_note",
        arguments: args,
        _meta: { progressToken: token, "host/turn": token },
      });
    const held = await attempt({ text: "milk", folder: "home" }, 1);
    const { error, url } = factsOf(held);
    expect([error, held.headers.get("grantline-error")]).toEqual(["approval_required", "approval_required"]);
    expect(held.result.content[0].text.split("\n").at(-1)).toBe(url);
    const page = await ruled.browser.open(url);
    for (const shown of ["add_note", "milk"]) expect(page.text).toContain(shown);
    await page.submit({ decision: "allow" });

    expect(factsOf(await attempt({ text: "eggs", folder: "home" }, 2)).error).toBe("approval_required");
    expect(remote.requests).toEqual([]);
    expect((await attempt({ folder: "home", text: "milk" }, 3)).result.content[0].text).toBe("1 notes");
    expect(JSON.parse(remote.requests[0].body).params._meta).toEqual({ progressToken: 3 });
    expect(factsOf(await attempt({ text: "milk", folder: "home" }, 4)).url).not.toBe(url);
  });

  test("calls are recorded by tool name, without their arguments", async () => {
    const client = await gatewayUser(server, "ruled");
    await client.initialize();
    for (const tool of ["read_notes", "erase_all"]) await client.use(tool, { text: "private" });
    await flushCallRecords(vault);
    const { rows } = await vault.pool.query(
      "SELECT * FROM call_records WHERE client_id = $1 ORDER BY serial",
      [client.app.id],
    );
    expect(rows).toMatchObject([
      { path: "initialize" },
      { provider: "ruled", tool: "read_notes", status: 200 },
      { tool: "erase_all", status: 403, error: "not_allowed" },
    ]);
    expect(JSON.stringify(rows)).not.toContain("private");
  });
});

describe("an agent token", async () => {
  const app = await server.addApp({
    scopes: ["CALL_INTEGRATIONS", "mcp:ruled", "mcp:changing"],
    grants: ["authorization_code", "token_exchange"],
  });
  const { user } = await gatewayUser(server, "ruled", { app });
  const parent = (await app.signIn(user, { scope: "CALL_INTEGRATIONS" })).access_token;
  async function agent(provider, allow) {
    const { body } = await app.post("token", {
      grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
      subject_token: parent,
      subject_token_type: "urn:ietf:params:oauth:token-type:access_token",
      authorization_details: JSON.stringify([{ type: "integration", provider, allow }]),
    });
    return speaker(server, provider, body.access_token);
  }

  test("gets only what both its rules and the admin's allow, and only at its provider", async () => {
    const client = await agent("ruled", ["tool add_note", "tool erase_all"]);
    await client.initialize();
    expect(namesIn(await client.rpc("tools/list"))).toEqual(["add_note"]);
    const verdicts = await Promise.all(
      ["read_notes", "add_note", "erase_all"].map((tool) => client.use(tool)),
    );
    expect(verdicts.map((answer) => factsOf(answer).error)).toEqual([
      "not_allowed",
      "approval_required",
      "not_allowed",
    ]);
    expect((await open.rpc("ping", {}, client.headers)).status).toBe(401);
  });

  test("is told where its user can connect, and is held to the gateway's groups", async () => {
    const client = await agent("changing", ["tool *"]);
    expect(factsOf(await client.use("read_notes"))).toMatchObject({
      error: "needs_consent",
      url: expect.any(String),
    });
    await createGroup(server.db, { name: "Staff" });
    await saveGateway(vault, "changing", { allowedGroups: ["Staff"] });
    expect((await client.use("read_notes")).headers.get("grantline-error")).toBe("access_denied");
    await saveGateway(vault, "changing", { allowedGroups: [] });
  });

  test("cannot go round the tool rules through the proxy", async () => {
    const { headers } = await agent("ruled", ["POST /**"]);
    expect((await call(`${server.issuer}/proxy/ruled`, { json: {}, headers })).body.error).toBe("no_api");
    expect(remote.requests).toEqual([]);
  });
});

describe("one user's state", () => {
  test("a session and its events are closed to another user with the same key, and to another client", async () => {
    const { text } = await open.use("add_note", { text: "mine" });
    const [event, real] = [/^id: (.+)$/m.exec(text)[1], remote.requests[0].headers["mcp-session-id"]];
    for (const same of [{ app: open.app }, { user: open.user }]) {
      const other = await gatewayUser(server, "open", same);
      await other.initialize();
      remote.requests.length = 0;
      for (const id of [open.headers["mcp-session-id"], real]) {
        expect((await other.use("read_notes", {}, { "mcp-session-id": id })).status).toBe(404);
        expect((await other.send({ method: "DELETE", headers: { "mcp-session-id": id } })).status).toBe(404);
      }
      expect((await other.send({ headers: { "last-event-id": event } })).status).toBe(400);
      expect(remote.requests).toEqual([]);
    }
  });

  const json = { "content-type": "application/json" };
  const resultOf = (result) => JSON.stringify({ jsonrpc: "2.0", id: 1, result });
  const RELATED = "io.modelcontextprotocol/related-task";
  const canTakeTasks = {
    "io.modelcontextprotocol/clientCapabilities": { extensions: { "io.modelcontextprotocol/tasks": {} } },
  };
  const lastSent = () => JSON.parse(remote.requests.at(-1).body).params;

  test.each([
    ["2025-11-25", { task: {} }, { task: { taskId: "7" } }],
    ["2026-07-28", { _meta: canTakeTasks }, { resultType: "task", taskId: "7" }],
  ])("a task of revision %s is closed to another user with the same key", async (_, asking, created) => {
    const other = await gatewayUser(server, "open", { app: open.app });
    answerWith(200, json, resultOf(created));
    const { result } = await open.rpc("tools/call", { name: "read_notes", ...asking });
    const { taskId } = result.task ?? result;

    remote.requests.length = 0;
    for (const id of [taskId, "7", 7]) {
      for (const [method, params] of [
        ["tasks/get", { taskId: id }],
        ["tasks/result", { TaskID: id }],
        ["tasks/cancel", { taskId: id }],
        ["subscriptions/listen", { notifications: { taskIds: [id] } }],
        ["subscriptions/listen", { Notifications: { taſkids: [id] } }],
      ])
        expect((await other.rpc(method, params)).error.data.error).toBe("unknown_task");
    }
    expect(remote.requests).toEqual([]);
    await other.rpc("tools/call", { name: "read_notes", _meta: { [RELATED]: { taskId: "7" } } });
    expect(lastSent()._meta).toEqual({});

    answerWith(200, json, resultOf({ taskId: "7", status: "working" }));
    expect((await open.rpc("tasks/get", { taskId }, { "mcp-name": taskId })).result.taskId).toBe(taskId);
    expect([lastSent(), remote.requests.at(-1).headers["mcp-name"]]).toEqual([{ taskId: "7" }, "7"]);
  });

  test("a task has one id in every message, also under rules, and a tool's own taskId is left alone", async () => {
    answerWith(200, json, resultOf({ task: { taskId: "7" } }));
    const { taskId } = (await ruled.rpc("tools/call", { name: "read_notes", task: {} })).result.task;
    const messages = (id) => [
      { method: "notifications/tasks", params: { taskId: id } },
      { method: "elicitation/create", id: 5, params: { _meta: { [RELATED]: { taskId: id } } } },
      { id: 1, result: { structuredContent: { taskId: "7" }, _meta: { [RELATED]: { taskId: id } } } },
    ];
    const events = messages("7").map((message) => `data: ${JSON.stringify(message)}\n\n`);
    answerWith(200, { "content-type": "text/event-stream" }, events.join(""));
    const { text } = await ruled.rpc("subscriptions/listen", { notifications: { taskIds: [taskId] } });
    expect([lastSent().notifications.taskIds, messagesIn(text)]).toEqual([["7"], messages(taskId)]);
    await ruled.use("read_notes", { taskId });
    expect(lastSent().arguments).toEqual({ taskId });
  });

  test("an open stream ends soon after its token, its share or the rules go, and others stay open", async () => {
    const clients = [];
    for (const provider of ["open", "open", "changing", "open"])
      clients.push(await gatewayUser(server, provider));
    const responses = [];
    remote.script = (response) => {
      responses.unshift(response);
      response.writeHead(200, { "content-type": "text/event-stream" }).write(": open\n");
    };
    const kept = await clients[3].listen();
    const streams = await Promise.all(clients.slice(0, 3).map((client) => client.listen()));
    await clients[0].app.revoke(clients[0].tokens.access_token);
    await server.db.connectionShare.deleteMany({ where: { clientId: clients[1].app.id } });
    await saveGateway(vault, "changing", { allow: ["read_notes"] });
    await Promise.all(streams.map((stream) => expect(stream.text()).rejects.toThrow("terminated")));
    responses.at(-1).write("data: still here\n\n");
    await readUntil(kept, "still here");
  });
});
