import { describe, expect, test } from "vitest";
import { updateClient } from "../../src/clients/clients.ts";
import { flushCallRecords } from "../../src/proxy/records/call-records.ts";
import { clientKey } from "../oauth/third-parties.js";
import { API_KEY, callingApp, sendRaw, useApi } from "../support/api.js";
import { basic, bearer, call } from "../support/http.js";
import { providersFile, useUpstream } from "../support/integrations.js";
import { stranger } from "../support/people.js";
import { useServer } from "../support/server.js";

const [api, upstream] = [await useApi(), await useUpstream()];
const server = await useServer({
  PROVIDERS_FILE: providersFile([
    { id: "acme", api: { base_url: api.url }, api_key: {} },
    upstream.definition("oauthy", { api: { base_url: api.url }, scopes: { default: ["read"] } }),
  ]),
});
const ACME = `${server.issuer}/proxy/acme/x`;
const outcome = ({ status, headers }) => [status, headers.get("grantline-error")];
const sentKeys = () => api.requests.map(({ headers }) => headers.authorization.replace("Bearer ", ""));

async function connected(options) {
  const session = await callingApp(server, upstream, options);
  return { ...session, stored: await session.storeKey("acme") };
}
const session = await connected();

describe("a token is taken from where SDKs put their key", () => {
  test.each([
    ["authorization", "token %"],
    ["authorization", "Bot %"],
    ["authorization", "%"],
    ["x-api-key", "%"],
    ["x-goog-api-key", "%"],
    ["private-token", "%"],
  ])("%s: %s", async (name, form) => {
    const headers = { [name]: form.replace("%", session.accessToken) };
    expect((await call(ACME, { headers })).status).toBe(200);
    expect(sentKeys()).toEqual([API_KEY]);
    expect(JSON.stringify(api.requests)).not.toContain(session.accessToken);
  });

  test("either half of HTTP Basic", async () => {
    await call(ACME, { headers: basic(session.accessToken, "") });
    await call(ACME, { headers: basic("ann@example.com", session.accessToken) });
    expect(sentKeys()).toEqual([API_KEY, API_KEY]);
  });

  test("but never from the query or a cookie", async () => {
    const answer = await call(`${ACME}?access_token=${session.accessToken}`, {
      headers: { cookie: `token=${session.accessToken}` },
    });
    expect(outcome(answer)).toEqual([401, "invalid_token"]);
  });
});

test("a DPoP token needs a new proof for each call, and the proof stays here", async () => {
  const { app, user, browser } = session;
  const [key, tokenUrl] = [await clientKey(), `${server.issuer}/api/oauth/token`];
  const code = await app.getCode(user, { browser, scope: "CALL_INTEGRATIONS" });
  const { body } = await call(tokenUrl, {
    form: { grant_type: "authorization_code", ...code },
    headers: { ...basic(app.id, app.secret), dpop: await key.proof("POST", tokenUrl) },
  });
  const token = body.access_token;
  const headers = { authorization: `DPoP ${token}`, dpop: await key.proof("GET", ACME, token) };
  expect((await call(`${ACME}?a=1`, { headers })).status).toBe(200);
  expect(outcome(await call(ACME, { headers }))).toEqual([401, "invalid_dpop_proof"]);
  expect(outcome(await call(ACME, { headers: { "x-api-key": token } }))).toEqual([401, "invalid_token"]);
  expect(api.requests.map((request) => request.headers.dpop)).toEqual([undefined]);
});

test("either scope may call, no other may, and only USE_INTEGRATIONS fetches the credential", async () => {
  const fetching = await connected({ scopes: ["USE_INTEGRATIONS", "MANAGE_INTEGRATIONS"] });
  expect((await fetching.proxy("/acme/x")).status).toBe(200);
  const managing = await connected({ scopes: ["MANAGE_INTEGRATIONS"] });
  expect(outcome(await managing.proxy("/acme/x"))).toEqual([403, "insufficient_scope"]);
  expect((await session.token("acme")).status).toBe(403);

  const machine = await server.addApp({ scopes: ["CALL_INTEGRATIONS"], grants: ["client_credentials"] });
  const { body } = await machine.post("token", { grant_type: "client_credentials" });
  expect(outcome(await call(ACME, { headers: bearer(body.access_token) }))).toEqual([
    403,
    "insufficient_scope",
  ]);
});

test("ending a share, or revoking the token, stops the next call", async () => {
  const { proxy, app, accessToken, stored } = await connected();
  expect((await proxy("/acme/x")).status).toBe(200);
  await server.db.connectionShare.deleteMany({ where: { connectionId: stored.id } });
  expect(outcome(await proxy("/acme/x"))).toEqual([403, "needs_consent"]);
  await app.revoke(accessToken);
  expect(outcome(await proxy("/acme/x"))).toEqual([401, "invalid_token"]);
  expect(api.requests).toHaveLength(1);
});

test("a caller who loses its token while it holds the body back is refused", async () => {
  const { begin, app, accessToken } = await connected();
  const sent = begin("/acme/x", { method: "POST", headers: { "content-length": 2, expect: "100-continue" } });
  await new Promise((resolve) => sent.once("continue", resolve));
  await app.revoke(accessToken);
  expect([(await sent.end("{}").answer).statusCode, api.requests]).toEqual([401, []]);
});

test("Grantline-Credential-Id picks one of the user's connections, and nobody else's", async () => {
  const { proxy, storeKey, stored } = await connected();
  await storeKey("acme", { api_key: "the-second-key" });
  await proxy("/acme/x");
  await proxy("/acme/x", { headers: { "grantline-credential-id": stored.id } });
  expect(sentKeys()).toEqual(["the-second-key", API_KEY]);
  for (const id of [session.stored.id, "nonsense"])
    expect(outcome(await proxy("/acme/x", { headers: { "grantline-credential-id": id } }))).toEqual([
      404,
      "not_found",
    ]);
});

test("any connection serves, unless Grantline-Scopes asks for more than it has", async () => {
  const { proxy, connect, browser } = await callingApp(server, upstream);
  await connect("oauthy", ["write"]);
  expect((await proxy("/oauthy/x")).status).toBe(200);
  const { body } = await proxy("/oauthy/x", { headers: { "grantline-scopes": "write admin" } });
  expect((await browser.open(body.url)).text).toContain("admin");
});

test("every call that names its caller is recorded, with no query", async () => {
  const { proxy, app, stored, accessToken } = await connected();
  api.next({ status: 418 });
  await proxy("/acme/a?secret=1");
  await proxy(`/acme/${accessToken}`, { method: "DELETE" });
  await flushCallRecords(server.platform);
  const records = await server.db.callRecord.findMany({
    where: { clientId: app.id },
    orderBy: { serial: "asc" },
  });
  expect(records).toMatchObject([
    { provider: "acme", method: "GET", path: "/a", status: 418, error: null, connectionId: stored.id },
    { method: "DELETE", path: expect.not.stringContaining(accessToken), status: 400, error: "invalid_path" },
  ]);
});

const exposure = (page) => page.document.querySelector("[data-credential]").getAttribute("data-credential");
const allowFetching = ({ id }) =>
  updateClient(server.db, id, { scopes: ["CALL_INTEGRATIONS", "USE_INTEGRATIONS"] });

describe("an app's own user", () => {
  const as = ({ secret }, id) => ({ headers: { ...bearer(secret), "grantline-user-id": id } });
  const addApp = () => server.addApp({ scopes: ["CALL_INTEGRATIONS"] });

  async function link(app, id) {
    const { body } = await call(ACME, as(app, id));
    const page = await stranger(server).open(body.url);
    await page.submit({ decision: "allow", type: "api_key", api_key: API_KEY });
    return { id: body.id, page };
  }

  test("connects by a link, and is then called for with the app's secret", async () => {
    const app = await addApp();
    const { id, page } = await link(app, "u1");
    expect(exposure(page)).toBe("hidden");
    const status = await call(`${server.issuer}/v1/auth/status?id=${id}`, { headers: bearer(app.secret) });
    expect([status.body.status, status.body.context]).toEqual(["completed", {}]);
    expect((await call(ACME, as(app, "u1"))).status).toBe(200);
    expect(sentKeys()).toEqual([API_KEY]);
    for (const other of [as(app, "U1"), as(await addApp(), "u1")])
      expect(outcome(await call(ACME, other))).toEqual([403, "needs_consent"]);
  });

  test("is named once, in a way that cannot be read as another", async () => {
    const app = await addApp();
    const json = { type: "api_key", api_key: API_KEY };
    await updateClient(server.db, app.id, { scopes: ["CALL_INTEGRATIONS", "MANAGE_INTEGRATIONS"] });
    await call(`${server.issuer}/v1/integrations/acme/credentials?user_id=jos%C3%A9`, {
      json,
      headers: bearer(app.secret),
    });
    const send = async (...headers) =>
      (
        await sendRaw(server, "GET /proxy/acme/x HTTP/1.1", [
          "Host: x",
          `Authorization: Bearer ${app.secret}`,
          ...headers,
        ])
      ).status;
    expect(await send("Grantline-User-Id-Encoded: jos%C3%A9")).toBe(200);
    expect(await send("Grantline-User-Id: jos%C3%A9")).toBe(403);
    for (const headers of [
      [],
      ["Grantline-User-Id: "],
      ["Grantline-User-Id: josÃ©"],
      ["Grantline-User-Id: a", "Grantline-User-Id: b"],
    ])
      expect(await send(...headers)).toBe(400);
  });

  test("cannot be named by the holder of a token, or by an app without the scope", async () => {
    const withToken = await call(ACME, as({ secret: session.accessToken }, "u1"));
    expect(outcome(withToken)).toEqual([401, "invalid_client"]);
    expect(withToken.body.error_description).toContain("leave that header out");
    expect(outcome(await call(ACME, as(await server.addApp(), "u1")))).toEqual([403, "insufficient_scope"]);
  });

  test("who was promised that the app would not see the key is asked again before it does", async () => {
    const app = await addApp();
    const { id } = await link(app, "u1");
    await allowFetching(app);
    const headers = bearer(app.secret);
    const fetchKey = () =>
      call(`${server.issuer}/v1/integrations/acme/token?user_id=u1`, { json: {}, headers });
    const { body } = await fetchKey();
    expect(body.status).toBe("needs_consent");
    expect((await call(`${server.issuer}/v1/auth/status?id=${id}`, { headers })).text).not.toContain(API_KEY);
    const page = await stranger(server).open(body.url);
    expect(exposure(page)).toBe("visible");
    await page.submit({ decision: "allow", type: "api_key", api_key: API_KEY });
    expect((await fetchKey()).text).toContain(API_KEY);
  });
});

describe("the wizard", () => {
  test("promises that the app will not see the credential, and that outlasts a change to the app", async () => {
    const { proxy, browser, app, user, connect } = await callingApp(server, upstream);
    const refused = await proxy("/oauthy/x");
    expect(outcome(refused)).toEqual([403, "needs_consent"]);
    expect(exposure(await browser.open(refused.body.url))).toBe("hidden");
    await connect("oauthy");
    await allowFetching(app);
    const later = await callingApp(server, upstream, { app, user, browser, scopes: ["USE_INTEGRATIONS"] });
    const listed = async () => (await browser.open(`${server.issuer}/account/apps`)).text;
    expect((await later.proxy("/oauthy/x")).status).toBe(200);
    expect(await listed()).toContain("It cannot see this credential.");

    const { body } = await later.token("oauthy");
    const wizard = await browser.open(body.url);
    expect([body.status, exposure(wizard)]).toEqual(["needs_consent", "visible"]);
    await wizard.submit({ decision: "allow" });
    expect((await later.token("oauthy")).body.status).toBe("ready");
    expect(await listed()).toContain("It can see this credential.");
  });

  test("shares nothing if its promise has become untrue while the page was open", async () => {
    const { app, openWizard } = await connected();
    const wizard = await openWizard([{ provider: "acme" }]);
    await allowFetching(app);
    const again = await wizard.submit({ decision: "allow" });
    expect([again.status, exposure(again)]).toEqual([400, "visible"]);
  });
});
