import { expect, test } from "vitest";
import { callingApp, useApi } from "../support/api.js";
import { providersFile, useUpstream } from "../support/integrations.js";
import { useServer } from "../support/server.js";

const [api, upstream] = [await useApi(), await useUpstream()];
const server = await useServer({
  PROVIDERS_FILE: providersFile([
    upstream.definition("acme", { api: { base_url: api.url }, api_key: {} }),
    upstream.definition("together", { api: { base_url: upstream.url } }),
    upstream.definition("machine", {
      api: { base_url: api.url },
      oauth2: { authorize_request: undefined, client_credentials_request: {} },
    }),
  ]),
});
const REJECTED = { status: 401, body: { message: "Bad credentials" } };
const tokensSent = () => new Set(api.requests.map(({ headers }) => headers.authorization)).size;

async function connected(provider = "acme") {
  const session = await callingApp(server, upstream);
  await session.connect(provider, ["read"]);
  return session;
}

test.each([
  ["a GET", {}],
  ["a PUT", { method: "PUT", body: "same" }],
  ["a POST with an idempotency key", { body: "same", headers: { "idempotency-key": "1" } }],
])("after a 401, %s is repeated once with a new token", async (_name, options) => {
  const { proxy } = await connected();
  api.next(REJECTED);
  expect((await proxy("/acme/x", options)).status).toBe(200);
  expect([upstream.refreshes().length, tokensSent()]).toEqual([1, 2]);
  expect(api.requests.map(({ body }) => body)).toEqual([options.body ?? "", options.body ?? ""]);
});

test.each([
  ["a POST", { json: {} }],
  ["a streamed PUT", { method: "PUT", body: "x".repeat(100_000) }],
])("%s is not repeated, and the next call has a new token", async (_name, options) => {
  const { proxy } = await connected();
  api.next(REJECTED);
  const { status, body, headers } = await proxy("/acme/x", options);
  expect([status, body, headers.has("grantline-error"), api.requests.length]).toEqual([
    401,
    REJECTED.body,
    false,
    1,
  ]);
  await proxy("/acme/x", options);
  expect(tokensSent()).toBe(2);
});

test("simultaneous 401s share one refresh", async () => {
  const { proxy } = await connected();
  api.usual = ({ headers }) =>
    headers.authorization === api.requests[0].headers.authorization ? REJECTED : {};
  const answers = await Promise.all(Array.from({ length: 12 }, () => proxy("/acme/x")));
  expect([new Set(answers.map(({ status }) => status)), upstream.refreshes().length]).toEqual([
    new Set([200]),
    1,
  ]);
});

test("a path that always answers 401 costs five refreshes a minute, and breaks nothing", async () => {
  const { proxy } = await connected();
  api.usual = ({ url }) => (url === "/forbidden" ? REJECTED : {});
  for (let n = 0; n < 8; n++) expect((await proxy("/acme/forbidden")).status).toBe(401);
  expect([upstream.refreshes().length, api.requests.length]).toEqual([5, 13]);
  expect((await proxy("/acme/x")).status).toBe(200);
});

test("a grant that the provider has ended needs consent again", async () => {
  const { proxy } = await connected();
  upstream.refreshTokens.clear();
  api.next(REJECTED);
  expect((await proxy("/acme/x")).body).toMatchObject({ error: "needs_consent", url: expect.any(String) });
});

test("a 401 is passed on for an API key, which goes on working", async () => {
  const { proxy, storeKey } = await callingApp(server);
  await storeKey("acme");
  api.next(REJECTED);
  expect([(await proxy("/acme/x")).status, api.requests.length]).toEqual([401, 1]);
  expect((await proxy("/acme/x")).status).toBe(200);
});

test("a machine's token is exchanged again", async () => {
  const { proxy } = await callingApp(server);
  api.next(REJECTED);
  expect([(await proxy("/machine/x")).status, tokensSent()]).toEqual([200, 2]);
});

test("the provider's own token endpoints cannot be called, however they are spelled", async () => {
  const { proxy } = await connected("together");
  upstream.reset();
  for (const path of ["/token", "/revoke", "/REVOKE/", "//%72evoke", "/token;a", "/token.json"])
    expect([path, (await proxy(`/together${path}`, { json: {} })).body.error]).toEqual([path, "not_allowed"]);
  expect(upstream.requests).toEqual([]);
  expect((await proxy("/together/me")).body.login).toBe("octo");
  expect((await proxy("/together/things/token")).status).toBe(404);
});
