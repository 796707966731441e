import { brotliCompressSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { API_KEY, callingApp, sendRaw, useApi } from "../support/api.js";
import { providersFile } from "../support/integrations.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";

const [api, uploads, outsider] = [await useApi(), await useApi(), await useApi()];
const base_url = `${api.url}/v1`;
const server = await useServer({
  PROVIDERS_FILE: providersFile([
    {
      id: "acme",
      api: { base_url, origins: [uploads.url], headers: { "Acme-Version": "7", "Acme-Tenant": "one" } },
      api_key: {},
      http_basic: {},
    },
    {
      id: "queried",
      api: { base_url, paging_links: ["@odata.nextLink"] },
      api_key: { in: "query", name: "key" },
    },
    { id: "cookied", api: { base_url }, api_key: { in: "cookie", name: "sid" } },
    { id: "down", api: { base_url: `http://127.0.0.1:${await freePort()}` }, api_key: {} },
    { id: "bare", api_key: {} },
  ]),
});
const session = await callingApp(server);
for (const id of ["acme", "queried", "cookied", "down"]) await session.storeKey(id);
const { proxy, accessToken } = session;
const PROXY = `${server.issuer}/proxy`;
const raw = (line, headers = [], body) =>
  sendRaw(server, `${line} HTTP/1.1`, ["Host: x", `Authorization: Bearer ${accessToken}`, ...headers], body);

describe("a call", () => {
  test("goes to the base URL with the credential, and its answer comes back unmarked", async () => {
    api.next({ status: 201, headers: { etag: '"e1"', "x-ratelimit-remaining": "4" }, body: { id: 1 } });
    const answer = await proxy("/acme/a%2Fb/c?x=1&x=%20+2", {
      json: { title: "é" },
      headers: { "x-own": "1" },
    });
    expect([answer.status, answer.body]).toEqual([201, { id: 1 }]);
    expect(Object.fromEntries(answer.headers)).toMatchObject({ etag: '"e1"', "x-ratelimit-remaining": "4" });
    expect(answer.headers.has("grantline-error")).toBe(false);
    expect(api.requests).toMatchObject([
      {
        method: "POST",
        url: "/v1/a%2Fb/c?x=1&x=%20+2",
        body: '{"title":"é"}',
        headers: { authorization: `Bearer ${API_KEY}`, host: api.host, "x-own": "1", "acme-version": "7" },
      },
    ]);
  });

  test.each(["GET", "HEAD", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND"])(
    "may use %s",
    async (method) => {
      expect((await proxy("/acme/x", { method })).status).toBe(200);
      expect(api.requests).toMatchObject([{ method }]);
    },
  );

  test("carries a credential of any kind, in place of what the caller put there", async () => {
    const other = await callingApp(server);
    await other.storeKey("acme", {
      type: "user_password",
      api_key: undefined,
      username: "ann",
      password: "pw",
    });
    await other.proxy("/acme");
    await proxy("/queried/x?key=mine&a=1");
    await proxy("/cookied/", { headers: { cookie: "sid=mine; other=1" } });
    expect(api.requests).toMatchObject([
      { url: "/v1", headers: { authorization: `Basic ${btoa("ann:pw")}` } },
      { url: `/v1/x?a=1&key=${API_KEY}` },
      { url: "/v1/", headers: { cookie: `sid=${API_KEY}` } },
    ]);
    expect(api.requests[1].headers.authorization).toBeUndefined();
  });

  test("may choose the API's version, and no other fixed header", async () => {
    await proxy("/acme/x", { headers: { "acme-version": "8", "acme-tenant": "two" } });
    expect(api.requests[0].headers).toMatchObject({ "acme-version": "8", "acme-tenant": "one" });
  });

  test("reaches another of the API's origins by name, and no other host", async () => {
    await proxy(`/acme/~${uploads.host}/files?a=1`);
    expect(uploads.requests).toMatchObject([
      { url: "/v1/files?a=1", headers: { authorization: `Bearer ${API_KEY}` } },
    ]);
    expect((await proxy(`/acme/~${outsider.host}/files`)).body.error).toBe("outside_api");
    for (const path of [`/${outsider.url}/x`, `//${outsider.host}/x`, `/@${outsider.host}/x`]) {
      await raw(`GET /proxy/acme${path}`);
      expect(api.requests.at(-1).url).toBe(`/v1${path}`);
    }
    await raw(`GET ${outsider.url}/proxy/acme/absolute`);
    expect([api.requests.at(-1).url, outsider.requests]).toEqual(["/v1/absolute", []]);
  });

  test.each([
    "/..",
    "/a/%2e%2E/b",
    "/a/..%2f..",
    "/a/..;/b",
    "/a\\b",
    "/a\\b#",
    "/a#b",
    "/%00",
    "/%zz",
    "/a?b#c",
  ])("to %s is refused", async (path) => {
    expect(await raw(`GET /proxy/acme${path}`)).toMatchObject({ status: 400, error: "invalid_path" });
    expect(api.requests).toEqual([]);
  });

  test("is never a TRACE, whose answer would hold the credential", async () => {
    expect((await raw("TRACE /proxy/acme/x")).error).toBe("not_allowed");
    expect((await raw("POST /proxy/acme/x", ["X-HTTP-Method-Override: trace"])).error).toBe("not_allowed");
    expect(api.requests).toEqual([]);
  });

  test.each([
    ["/nowhere/x", 404, "unknown_provider"],
    ["/bare/x", 404, "no_api"],
    ["/down/x", 502, "unreachable"],
  ])("to %s gets our own %i", async (path, status, error) => {
    const answer = await proxy(path);
    expect([answer.status, answer.body.error, answer.headers.get("grantline-error")]).toEqual([
      status,
      error,
      error,
    ]);
    expect(answer.text + server.logLines.join()).not.toContain(API_KEY);
  });
});

describe("nothing of ours goes upstream", () => {
  test("in a header", async () => {
    const ours = [
      "Cookie: session=1",
      `X-Api-Key: ${accessToken}`,
      `X-Custom: Token ${session.app.secret}`,
      "DPoP: proof",
      "Grantline-Anything: 1",
      "X-Forwarded-For: 10.0.0.1",
      "X_Forwarded_Host: other",
      "Forwarded: host=other",
      "X-Original-URL: /admin",
      "Proxy-Authorization: Basic eDp5",
      "Referer: https://app.example/page",
      "Connection: X-Hop",
      "X-Hop: 1",
      "TE: trailers",
    ];
    await raw("GET /proxy/acme/x", ours);
    expect(Object.keys(api.requests[0].headers).sort()).toEqual([
      "acme-tenant",
      "acme-version",
      "authorization",
      "connection",
      "host",
      "user-agent",
    ]);
  });

  test("in the query or a form, whose other fields stay as they were written", async () => {
    const body = `a=%7e+1&token=${accessToken.replaceAll("_", "%5F")}&b`;
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    await proxy(`/acme/x?access_token=${accessToken}&q=1`, { body, headers });
    expect(api.requests).toMatchObject([{ url: "/v1/x?q=1", body: "a=%7e+1&b" }]);
  });

  test("in a multipart form", async () => {
    const body = new FormData();
    body.set("token", accessToken);
    body.set("file", new Blob(["content"]), "a.txt");
    await proxy("/acme/x", { body });
    const [{ body: sent, headers }] = api.requests;
    expect([...(await new Response(sent, { headers }).formData()).keys()]).toEqual(["file"]);
  });

  test("in the path or any other body, which is refused", async () => {
    expect((await proxy(`/acme/bot${accessToken}/x`)).body.error).toBe("invalid_path");
    expect((await proxy("/acme/x", { json: { token: accessToken } })).status).toBe(400);
    expect(api.requests).toEqual([]);
  });

  test("in a stream, even across two chunks", async () => {
    const sent = session.begin("/acme/x", { method: "POST" });
    const taken = api.take();
    sent.write(`start ${accessToken.slice(0, 30)}`);
    const [upstream] = await taken;
    const received = [];
    await new Promise((resolve) => upstream.on("data", (chunk) => resolve(received.push(chunk))));
    sent.end(accessToken.slice(30));
    expect([(await sent.answer).statusCode, received.join("")]).toEqual([400, "start "]);
  });
});

describe("an answer", () => {
  test("cannot act on our origin, be cached or pass for ours", async () => {
    const hostile = {
      "set-cookie": "a=1",
      "clear-site-data": '"*"',
      "strict-transport-security": "max-age=0",
      "access-control-allow-origin": "*",
      "service-worker-allowed": "/",
      refresh: "0; url=/account",
      "alt-svc": 'h2="other:443"',
      "report-to": "{}",
      "grantline-error": "approval_required",
      "x-accel-redirect": "/private",
      "cdn-cache-control": "max-age=60",
      "www-authenticate": 'Basic realm="sign in"',
    };
    const replaced = { "content-security-policy": "default-src *", "cache-control": "public" };
    api.next({
      headers: { ...hostile, ...replaced, "content-type": "text/html" },
      body: "<script></script>",
    });
    const { headers } = await proxy("/acme/page");
    expect(Object.keys(hostile).filter((name) => headers.has(name))).toEqual([]);
    expect(Object.fromEntries(headers)).toMatchObject({
      "content-type": "text/html",
      "content-security-policy": expect.stringMatching(/^sandbox; default-src 'none'/),
      "cache-control": "no-store",
      "x-content-type-options": "nosniff",
    });
  });

  test.each(["text/javascript", "Application/X-JavaScript; a=b", "text/css", "text/html, text/css"])(
    "of type %s cannot be loaded by our pages",
    async (type) => {
      api.next({ headers: { "content-type": type }, body: "x" });
      expect((await proxy("/acme/x")).headers.get("content-type")).toBe("text/plain; charset=utf-8");
    },
  );

  test.each(["script", "document", "serviceworker"])("is not fetched for a browser's %s", async (use) => {
    expect((await raw("GET /proxy/acme/x", [`Sec-Fetch-Dest: ${use}`])).error).toBe("not_allowed");
  });

  test("has no header that repeats the credential", async () => {
    const location = `${outsider.url}/?next=${encodeURIComponent(`/?k=${API_KEY.replaceAll("-", "%2D")}`)}`;
    api.next({ headers: { "x-echo": `Bearer ${API_KEY}`, location, "x-kept": "1" } });
    const { headers } = await proxy("/acme/x");
    expect(["x-echo", "location", "x-kept"].map((name) => headers.has(name))).toEqual([false, false, true]);
  });

  test.each([
    ["/v1/moved?a=1", `${PROXY}/acme/moved?a=1`],
    ["sibling", `${PROXY}/acme/dir/sibling`],
    [`${uploads.url}/v1/f`, `${PROXY}/acme/~${uploads.host}/f`],
    ["/account", `${api.url}/account`],
    [`${outsider.url}/file?sig=A%2fb`, `${outsider.url}/file?sig=A%2fb`],
    [`//${outsider.host}/file`, `${outsider.url}/file`],
    [`${PROXY}/queried/delete-all`, null],
  ])("that redirects is not followed (%#)", async (location, expected) => {
    api.next({ status: 307, headers: { location } });
    const { status, headers } = await proxy("/acme/dir/x");
    expect([status, headers.get("location")]).toEqual([307, expected]);
    expect([api.requests.length, uploads.requests, outsider.requests]).toEqual([1, [], []]);
  });

  test("has its paging links pointed at the proxy, without the credential", async () => {
    const link = `<${base_url}/x?page=2&key=${API_KEY}&f=a,b>; rel="next"; title="a, b", <https://docs.example/>; rel=help`;
    api.next({ headers: { link, "content-location": `/v1/x?key=${API_KEY}` } });
    const { headers } = await proxy("/queried/x");
    expect(headers.get("link")).toBe(
      `<${PROXY}/queried/x?page=2&f=a,b>; rel="next"; title="a, b", <https://docs.example/>; rel=help`,
    );
    expect(headers.get("content-location")).toBe(`${PROXY}/queried/x`);
  });

  test("has the credential taken out of a link under any name", async () => {
    api.next({ headers: { link: `<${base_url}/x?access_token=${API_KEY}&after=2>; rel="next"` } });
    expect((await proxy("/acme/x")).headers.get("link")).toBe(`<${PROXY}/acme/x?after=2>; rel="next"`);
  });

  test("has the links in the JSON fields that the definition names rewritten, and nothing else", async () => {
    const link = `${base_url}/x?$skip=2&key=${API_KEY}`;
    const item = (next) => ({
      "@odata.nextLink": next,
      url: `${base_url}/é`,
      text: `"@odata.nextLink":"${base_url}"`,
    });
    const list = (next) => Array.from({ length: 2000 }, () => item(next));
    api.next({ body: JSON.stringify(list(link)).replaceAll(link, () => link.replaceAll("/", "\\/")) });
    expect((await proxy("/queried/x")).text).toBe(JSON.stringify(list(`${PROXY}/queried/x?$skip=2`)));
    expect(api.requests[0].headers["accept-encoding"]).toBe("identity");
  });

  test.each([
    ["gzip", gzipSync],
    ["br", brotliCompressSync],
  ])("has those links rewritten when it is compressed with %s unasked", async (coding, compress) => {
    const headers = { "content-encoding": coding };
    const body = compress(JSON.stringify({ "@odata.nextLink": `${base_url}/x?$skip=2&key=${API_KEY}` }));
    api.next({ headers, body });
    expect((await proxy("/queried/x")).body).toEqual({ "@odata.nextLink": `${PROXY}/queried/x?$skip=2` });
    api.next({ headers, body: body.subarray(0, 20) });
    await expect(proxy("/queried/x")).rejects.toThrow();
  });
});

test("a page of the app's own origin may read answers, and another page may not", async () => {
  const preflight = await raw("OPTIONS /proxy/acme/x", [
    "Origin: https://app.example",
    "Access-Control-Request-Method: PATCH",
  ]);
  expect([preflight.status, api.requests]).toEqual([204, []]);
  expect(preflight.text).toContain("Access-Control-Allow-Methods: PATCH");
  const allowed = async (path, origin) =>
    (await proxy(path, { headers: { origin } })).headers.get("access-control-allow-origin");
  expect(await allowed("/acme/x", "https://app.example")).toBe("https://app.example");
  expect(await allowed("/nowhere/x", "https://app.example")).toBe("https://app.example");
  expect(await allowed("/acme/x", "https://other.example")).toBeNull();
});
