/** @module-tag slow */
import { posix } from "node:path";
import { unescape as decode } from "node:querystring";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { API_KEY, callingApp, sendRaw, useApi } from "../support/api.js";
import { providersFile } from "../support/integrations.js";
import { useServer } from "../support/server.js";

const [api, uploads, outsider] = [await useApi(), await useApi(), await useApi()];
const server = await useServer({
  PROVIDERS_FILE: providersFile([
    { id: "acme", api: { base_url: `${api.url}/v1`, origins: [uploads.url] }, api_key: {} },
    { id: "other", api: { base_url: outsider.url }, api_key: {} },
  ]),
});
const session = await callingApp(server);
await session.storeKey("acme");
await session.storeKey("other");
const token = await session.agentToken("acme", {
  allow: ["GET /repos/acme/**", "POST /repos/acme/search"],
  ask: ["POST /repos/acme/*/issues", "GET /repos/acme/secret/**"],
});
const proxy = (path, options) => session.proxy(path, { token, ...options });
const FORM = { "content-type": "application/x-www-form-urlencoded" };

test("an agent token makes the calls that it lists, at that provider only", async () => {
  expect((await proxy("/acme/repos/acme/app")).status).toBe(200);
  for (const [path, method] of [
    ["/acme/repos/other"],
    ["/acme/repos/acme/app", "DELETE"],
    ["/other/repos/acme/app"],
  ]) {
    const { status, headers } = await proxy(path, { method: method ?? "GET" });
    expect([status, headers.get("grantline-error")]).toEqual([403, "not_allowed"]);
  }
  expect([api.requests.length, outsider.requests]).toEqual([1, []]);
});

test("a refused call gets no link to connect with", async () => {
  const { agentToken, proxy: call } = await callingApp(server);
  const unconnected = { token: await agentToken("acme", { allow: ["GET /a"] }) };
  expect((await call("/acme/b", unconnected)).body).not.toHaveProperty("url");
  expect((await call("/acme/a", unconnected)).body.error).toBe("needs_consent");
});

test("a call that needs approval is sent once it has it, and only once", async () => {
  const send = () => proxy("/acme/repos/acme/app/issues?draft=1", { json: { title: "x".repeat(70_000) } });
  const { body } = await send();
  expect([body.error, api.requests]).toEqual(["approval_required", []]);
  await server.db.approval.update({ where: { id: body.id }, data: { state: "allowed" } });
  expect([(await send()).status, (await send()).body.error]).toEqual([200, "approval_required"]);
  expect(api.requests.map(({ url, body: sent }) => [url, sent.length])).toEqual([
    ["/v1/repos/acme/app/issues?draft=1", 70_012],
  ]);
});

describe("a method that a request names is judged too", () => {
  const multipart = new FormData();
  multipart.set("_method", "DELETE");
  test.each([
    ["in a header", "", { json: {}, headers: { "x-http-method-override": "delete" } }],
    ["in a header with underscores", "", { json: {}, headers: { x_http_method: "DELETE" } }],
    ["in the query", "?a=1&%5Fmethod=DELETE", { json: {} }],
    ["as Salesforce reads it", "?_HttpMethod=PATCH", { json: {} }],
    ["as Facebook reads it", "?method=delete", { json: {} }],
    ["in a form", "", { body: "a=1;.method=PUT", headers: FORM }],
    ["in a body with no type", "", { body: new TextEncoder().encode("_method=PUT") }],
    ["in a multipart form", "", { body: multipart }],
    [
      "in a part with long headers",
      "",
      {
        body: `--b\r\nContent-Disposition: form-data; name=_method\r\nX: ${"x".repeat(2000)}\r\n\r\nPUT\r\n--b--`,
        headers: { "content-type": "multipart/form-data; boundary=b" },
      },
    ],
    ["in JSON", "", { body: '{"\\u005fmethod":"PUT"}', headers: { "content-type": "application/json" } }],
    ["in streamed JSON", "", { json: { _method: "PUT", padding: "x".repeat(70_000) } }],
  ])("%s", async (_name, query, options) => {
    expect((await proxy(`/acme/repos/acme/search${query}`, options)).body.error).toBe("not_allowed");
    expect(api.requests.filter(({ body }) => body !== undefined)).toEqual([]);
  });

  test("and passes if the rules allow it, or if it is only data", async () => {
    const options = { form: { method: "card" }, headers: { "x-http-method-override": "GET" } };
    expect((await proxy("/acme/repos/acme/search", options)).status).toBe(200);
    const body = new FormData();
    body.set("_method", "GET");
    body.set("note", "name=_method");
    expect((await proxy("/acme/repos/acme/search", { body })).status).toBe(200);
  });
});

test("GitHub's paging links by id are turned into ones that the rules allow", async () => {
  api.next({ headers: { link: `<${api.url}/v1/repositories/42/issues?page=2>; rel="next"` } });
  expect((await proxy("/acme/repos/acme/app/issues")).headers.get("link")).toBe(
    `<${server.issuer}/proxy/acme/repos/acme/app/issues?page=2>; rel="next"`,
  );
});

describe("whatever is sent", () => {
  const pieces = [
    ...[
      "/",
      "/",
      "/",
      "//",
      "\\",
      ".",
      "..",
      "/..",
      "/../..",
      "%2e",
      "%2E%2e",
      "%252e",
      "%2f",
      "%5c",
      "%252f",
    ],
    ...[";", "..;", "?", "#", "%3f", "%23", "%00", "%0d%0a", "%20", "%", "@", ":", "\xe9", ".json"],
    ...["app", "/app", "/secret", "/SECRET", "/%73ecret", "/search", "/issues", "/other", "/proxy/other"],
    ...[outsider.url, `//${outsider.host}`, `@${outsider.host}`, `/~${outsider.host}`, "?_method=DELETE"],
  ];
  const headers = [
    ...["X-Forwarded-Host", "X-Host", "X-HTTP-Host-Override"].map((name) => `${name}: ${outsider.host}`),
    ...["X-Original-URL", "X_Rewrite_URL", "X-Forwarded-Uri"].map((name) => `${name}: /v1/repos/other`),
    ...["X-HTTP-Method-Override", "X-Method-Override", "X_HTTP_Method"].map((name) => `${name}: DELETE`),
    ...[
      "Connection: authorization, host",
      "Connection: upgrade\r\nUpgrade: h2c",
      `Forwarded: host=${outsider.host}`,
    ],
    ...[
      `Cookie: t=${token}`,
      `X-Api-Key: ${token}`,
      "Transfer-Encoding: identity",
      "Accept: */*",
      "X-Own: 1",
    ],
  ];
  const requests = fc.record({
    method: fc.constantFrom("GET", "GET", "GET", "POST", "DELETE", "TRACE"),
    before: fc.constantFrom("", "", "", "", outsider.url, "/"),
    start: fc.constantFrom(
      "/repos/acme/",
      "/repos/acme",
      "/repos/acme/search",
      `/~${uploads.host}/repos/acme/`,
      "/",
      "",
    ),
    rest: fc.array(fc.constantFrom(...pieces), { maxLength: 4 }),
    host: fc.constantFrom("x", outsider.host),
    more: fc.subarray(headers, { maxLength: 2 }),
    redirect: fc.boolean(),
  });

  /** How servers of several kinds would route a path. This shares no code with the rule check. */
  function routesOf(url) {
    const path = url.split("?")[0];
    return [path, decode(path), decode(decode(path))]
      .flatMap((text) => [text, text.replaceAll("\\", "/")])
      .flatMap((text) => [text, text.replace(/;[^/]*/g, "")])
      .map((text) => posix.normalize(text).toLowerCase());
  }

  /** Sends each request, and gives `check` what reached the API. Returns how many did. */
  async function sendMany(key, check) {
    let arrived = 0;
    const property = fc.asyncProperty(
      requests,
      async ({ method, before, start, rest, host, more, redirect }) => {
        for (const each of [api, uploads]) {
          each.reset();
          if (redirect) each.next({ status: 307, headers: { location: `${outsider.url}/?k=${API_KEY}` } });
        }
        const line = `${method} ${before}/proxy/acme${start}${rest.join("")} HTTP/1.1`;
        const answer = await sendRaw(server, line, [
          `Host: ${host}`,
          `Authorization: Bearer ${key}`,
          ...more,
        ]);
        expect(answer.status).toBeLessThan(500);
        expect([outsider.requests, answer.text.includes(API_KEY)]).toEqual([[], false]);
        for (const { host: own, requests: received } of [api, uploads]) {
          for (const request of received) {
            arrived++;
            expect(request.headers).toMatchObject({ host: own, authorization: `Bearer ${API_KEY}` });
            expect(JSON.stringify(request)).not.toContain(token);
            expect(JSON.stringify(request.headers)).not.toMatch(new RegExp(`${outsider.host}|/repos/other`));
            for (const route of routesOf(request.url)) check(request, route);
          }
        }
      },
    );
    await fc.assert(property, { seed: 7, numRuns: 500 });
    return arrived;
  }

  test("the credential goes only to the API's origins, below its base URL", async () => {
    const arrived = await sendMany(session.accessToken, ({ method }, route) => {
      expect([method === "TRACE", route]).toEqual([false, expect.stringMatching(/^\/v1(\/|$)/)]);
    });
    expect(arrived).toBeGreaterThan(100);
  });

  test("no call gets past an agent token's rules", async () => {
    const arrived = await sendMany(token, ({ method, url, headers: sent }, route) => {
      const allowed = {
        GET: /^\/v1\/repos\/acme(?!\/secret(\/|$))(\/|$)/,
        POST: /^\/v1\/repos\/acme\/search\/?$/,
      };
      expect(route).toMatch(allowed[method]);
      expect(Object.values(sent)).not.toContain("DELETE");
      expect(new URLSearchParams(url.split("?").slice(1).join("?")).get("_method")).not.toBe("DELETE");
    });
    expect(arrived).toBeGreaterThan(30);
  });
});
