/** @module-tag slow */
import { once } from "node:events";
import { createServer } from "node:https";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { callingApp, sendRaw, useApi } from "../support/api.js";
import { usePrivateCa } from "../support/certificates.js";
import { providersFile } from "../support/integrations.js";
import { freePort } from "../support/ports.js";
import { startTestServer, useServer } from "../support/server.js";

const MB = 2 ** 20;
const api = await useApi();
const ca = usePrivateCa();

async function startTlsApi(names) {
  const secure = createServer(ca.issue(names), ({ socket }, response) =>
    response.end(String(socket.remotePort)),
  );
  await once(secure.listen(0, "127.0.0.1"), "listening");
  afterAll(() => secure.close().closeAllConnections());
  return { base_url: `https://127.0.0.1:${secure.address().port}` };
}

const PROVIDERS_FILE = providersFile([
  { id: "secure", api: await startTlsApi(), api_key: {} },
  { id: "misnamed", api: await startTlsApi("DNS:other.example"), api_key: {} },
  { id: "acme", api: { base_url: api.url }, api_key: {} },
  {
    id: "hosted",
    fields: [{ name: "site", format: "url", filled_by: "user", hosts: ["127.0.0.1"] }],
    api: { base_url: "{{site}}" },
    api_key: {},
  },
]);
const server = await useServer({ PROVIDERS_FILE, EXTRA_CA_FILE: ca.file, DATABASE_POOL_SIZE: "2" });

async function connected(at = server) {
  const session = await callingApp(at);
  await session.storeKey("acme");
  return session;
}
const session = await connected();
const { proxy, begin } = session;

/** Changes the server's limits until the test ends. */
function limit(changes) {
  const limits = server.platform.settings.proxy;
  const before = { ...limits };
  Object.assign(limits, changes);
  onTestFinished(() => Object.assign(limits, before));
}

const closed = (stream) => new Promise((resolve) => stream.once("close", resolve));
const nextChunk = async (stream) => String((await once(stream, "data"))[0]);

/** A call whose answer the test writes. */
async function open(start = begin) {
  const taken = api.take();
  const sent = start("/acme/x").end();
  return { sent, response: (await taken)[1] };
}

describe("bodies", () => {
  test("stream both ways at once, and headers do not wait for the first event", async () => {
    const taken = api.take();
    const sent = begin("/acme/x", { method: "POST" });
    sent.write("data");
    const [request, response] = await taken;
    expect(await nextChunk(request)).toBe("data");
    response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
    const answer = await sent.answer;
    response.write("data: 1\n\n");
    expect([await nextChunk(answer), answer.headers["x-accel-buffering"]]).toEqual(["data: 1\n\n", "no"]);
    sent.end();
    response.end();
    await once(answer, "end");
  });

  test("are read from the provider no faster than the caller reads", async () => {
    const { sent, response } = await open();
    let written = 0;
    const megabytes = function* () {
      for (; written < 200; written++) yield Buffer.alloc(MB);
    };
    Readable.from(megabytes(), { highWaterMark: 1 }).pipe(response);
    const answer = await sent.answer;
    for (let seen = -1; seen !== written; await sleep(150)) seen = written;
    expect(written).toBeLessThan(60);
    let size = 0;
    for await (const chunk of answer) size += chunk.length;
    expect(size).toBe(200 * MB);
  });

  test("keep their length and their compression", async () => {
    const upload = "é".repeat(MB);
    await proxy("/acme/x", { method: "PUT", body: upload });
    expect(api.requests[0].headers["content-length"]).toBe(String(2 * MB));
    expect(api.requests[0].body === upload).toBe(true);
    api.next((_request, response) =>
      response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync("packed")),
    );
    const answer = await proxy("/acme/x", { body: gzipSync("up"), headers: { "content-encoding": "gzip" } });
    expect([answer.text, answer.headers.get("content-encoding")]).toEqual(["packed", "gzip"]);
  });

  test("on a GET are framed, and have a connection to themselves", async () => {
    const smuggled = "GET /second HTTP/1.1\r\nHost: x\r\n\r\n";
    await begin("/acme/x", { headers: { "transfer-encoding": "chunked" } }).end(smuggled).answer;
    expect(api.requests).toMatchObject([{ body: smuggled, headers: { connection: "close" } }]);
  });

  test.each([[{}], [{ "content-length": 10 }]])(
    "that are cut short do not look complete (%j)",
    async (headers) => {
      const { sent, response } = await open();
      response.writeHead(200, headers).write("part");
      const answer = await sent.answer;
      response.destroy();
      await expect(text(answer)).rejects.toThrow("aborted");
    },
  );

  test("need not all be sent if the provider answers early", async () => {
    api.next((_request, response) => response.writeHead(403).end("no"));
    const sent = begin("/acme/x", { method: "PUT" });
    sent.write("start");
    expect(await text(await sent.answer)).toBe("no");
  });

  test("may take longer than the 30 s that every other body gets", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => vi.useRealTimers());
    const taken = api.take();
    const streamed = begin("/acme/x", { method: "PUT" });
    streamed.write("start");
    const [request, response] = await taken;
    const small = begin("/acme/x", {
      method: "PUT",
      headers: { "content-length": 2, expect: "100-continue" },
    });
    await once(small, "continue");
    vi.advanceTimersByTime(31_000);
    vi.useRealTimers();
    expect(await small.answer).toMatchObject({
      statusCode: 408,
      headers: { "grantline-error": "request_timeout" },
    });
    streamed.end(" end");
    response.end(await text(request));
    expect(await text(await streamed.answer)).toBe("start end");
  });
});

describe("a caller that goes away ends the upstream call", () => {
  test.each(["before", "during"])("%s the answer", async (when) => {
    const { sent, response } = await open();
    if (when === "during") await Promise.all([response.write("part"), sent.answer]);
    sent.destroy();
    await closed(response);
    expect(response.writableEnded).toBe(false);
  });

  test("during its upload, which then does not look complete", async () => {
    const taken = api.take();
    const sent = begin("/acme/x", { method: "PUT" });
    sent.write("part");
    const [request] = await taken;
    sent.destroy();
    await expect(text(request)).rejects.toThrow("aborted");
  });
});

describe("limits", () => {
  test("of size hold whether or not a length is declared", async () => {
    limit({ maxUploadBytes: 100_000, maxDownloadBytes: 1000 });
    const body = "x".repeat(100_001);
    expect([(await proxy("/acme/x", { body })).status, api.requests]).toEqual([413, []]);
    const chunked = begin("/acme/x", { method: "POST", headers: { "transfer-encoding": "chunked" } });
    expect((await chunked.end(body).answer).statusCode).toBe(413);

    api.usual = () => ({ body, headers: { "content-length": body.length } });
    expect((await proxy("/acme/x")).body.error).toBe("answer_too_large");
    api.usual = () => ({ body });
    await expect(proxy("/acme/x")).rejects.toThrow();
  });

  test.each([
    [{ timeout: 0.2 }, "was silent"],
    [{ maxDuration: 0.2 }, "did not finish"],
  ])("of time end a call (%j)", async (limits, reason) => {
    limit(limits);
    api.usual = () => () => {};
    const { status, body } = await proxy("/acme/x");
    expect([status, body.error, body.message]).toEqual([
      504,
      "provider_timeout",
      expect.stringContaining(reason),
    ]);
    api.usual = () => (_request, response) => response.write("part");
    const stalled = await proxy("/acme/x").catch(() => ({ status: "broken" }));
    expect(["broken", 504]).toContain(stalled.status);
  });

  test("of silence also end a call that has a socket of its own", async () => {
    limit({ timeout: 0.2, maxDuration: 10 });
    api.usual = () => () => {};
    const { status, body } = await proxy("/acme/x", { method: "DELETE", json: {} });
    expect([status, body.message]).toEqual([504, expect.stringContaining("was silent")]);
  });

  test("on calls in flight hold for each app and for all, and slow calls hold no database connection", async () => {
    limit({ maxCallsPerApp: 3, maxCalls: 4 });
    const other = await connected();
    const held = [await open(), await open(), await open()];
    const refused = await proxy("/acme/x");
    expect([refused.status, refused.body.error, refused.headers.get("retry-after")]).toEqual([
      429,
      "too_many_calls",
      "1",
    ]);
    held.push(await open(other.begin));
    expect((await other.proxy("/acme/x")).status).toBe(503);
    // The pool has two connections.
    expect(await session.app.isActive(session.accessToken)).toBe(true);
    for (const { sent, response } of held) {
      sent.destroy();
      await closed(response);
    }
    expect((await proxy("/acme/x")).status).toBe(200);
  });
});

describe("connections to a provider", () => {
  const hangUp = (request) => request.socket.resetAndDestroy();

  test("are kept, and one that turns out to be dead costs a GET nothing", async () => {
    await proxy("/acme/x");
    api.next({}, hangUp);
    await proxy("/acme/x");
    expect((await proxy("/acme/x")).status).toBe(200);
    const ports = api.requests.map(({ port }) => port === api.requests[0].port);
    expect(ports).toEqual([true, true, true, false]);
  });

  test("are kept over TLS too, once the certificate has been checked", async () => {
    for (const id of ["secure", "misnamed"]) await session.storeKey(id);
    const [first, second] = [await proxy("/secure/x"), await proxy("/secure/x")];
    expect([first.status, first.text]).toEqual([200, second.text]);
    expect((await proxy("/secure/x", { method: "DELETE", body: "alone" })).status).toBe(200);
    expect((await proxy("/misnamed/x")).body.error).toBe("unreachable");
  });

  test("that die under a POST do not cause it to be sent twice", async () => {
    await proxy("/acme/x");
    api.next(hangUp);
    expect([(await proxy("/acme/x", { json: {} })).status, api.requests.length]).toEqual([502, 2]);
  });

  test("that the operator's address opened do not serve an address that a user chose", async () => {
    await session.storeKey("hosted", { fields: { site: api.url } });
    await proxy("/acme/x");
    expect([(await proxy("/hosted/x")).body.error, api.requests.length]).toEqual(["address_refused", 1]);
  });

  test.each([
    "HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n",
    "HTTP/1.1 099 Low\r\n\r\n",
    "nonsense",
  ])("that answer %j give a 502", async (bytes) => {
    api.next((request) => request.socket.end(bytes));
    expect((await proxy("/acme/x", { json: {} })).status).toBe(502);
  });
});

test("an issuer's path may be passed on or stripped, and a stop waits for calls but not for event streams", async () => {
  const PORT = await freePort();
  const own = await startTestServer({ PROVIDERS_FILE, PORT, ISSUER: `http://127.0.0.1:${PORT}/sso` });
  const { begin: start, accessToken, api: integrations } = await callingApp(own);
  await integrations("/acme/credentials", { json: { type: "api_key", api_key: "a-long-key" } });
  for (const path of ["/sso/proxy", "/proxy"]) {
    api.next({ headers: { location: "/b" } });
    const answer = await sendRaw(own, `GET ${path}/acme/a%2Fb//c HTTP/1.1`, [
      "Host: x",
      `Authorization: token ${accessToken}`,
    ]);
    expect([api.requests.at(-1).url, answer.text]).toEqual([
      "/a%2Fb//c",
      expect.stringContaining(`${own.issuer}/proxy/acme/b`),
    ]);
  }

  const [events, slow] = [await open(start), await open(start)];
  events.response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
  await events.sent.answer;
  const stopped = own.stop();
  await closed(events.response);
  slow.response.end("done");
  expect(await text(await slow.sent.answer)).toBe("done");
  await stopped;
});
