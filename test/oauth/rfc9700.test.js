import { readdirSync, readFileSync } from "node:fs";
import { decodeJwt } from "jose";
import { expect, test } from "vitest";
import { updateClient } from "../../src/clients/clients.ts";
import { createResource } from "../../src/clients/resources.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { CALLBACK, guideApp } from "../support/app.js";
import { createBrowser } from "../support/browser.js";
import { passTime } from "../support/clock.js";
import { call } from "../support/http.js";
import { useServer } from "../support/server.js";
import { outcome } from "./third-parties.js";

const ROOT = new URL("../../", import.meta.url);
const read = (path) => readFileSync(new URL(path, ROOT), "utf8");

const server = await useServer({ DYNAMIC_REGISTRATION: "true", TRUST_PROXY: "1" });
const user = await server.addUser();
const app = await server.addApp();
const browser = createBrowser(server.issuer);
await app.getCode(user, { browser });

const register = (metadata) =>
  call(`${server.issuer}/api/oauth/register`, { json: { redirect_uris: [CALLBACK], ...metadata } });

test("every test that the security model names is in the file that it links to", () => {
  const section = read("docs/reference/security.md")
    .split(/^## /m)
    .find((text) => text.startsWith("RFC 9700"));
  const links = [...section.matchAll(/\[([^\]]+)\]\(\.\.\/\.\.\/(test\/[^)]+)\)/g)];
  expect(links.length).toBeGreaterThan(0);
  expect(links).toHaveLength(section.split(".test.js").length - 1);
  // A name opens test(…), describe(…) or the call that follows .each(…).
  const NAME = /(?:^\s*(?:test|describe)|\))\(\s*"([^"]+)",/gm;
  const namesIn = (path) => [...read(path).matchAll(NAME)].map(([, name]) => name);
  const missing = links.filter(([, name, path]) => !namesIn(path).includes(name));
  expect(missing.map(([link]) => link)).toEqual([]);
});

test("no client gets a code without a challenge, so PKCE cannot be downgraded", async () => {
  for (const client of [app, await server.addApp({ public: true })]) {
    // With consent remembered, nothing but the challenge stands between the request and a code.
    await client.getCode(user, { browser });
    for (const code_challenge of [undefined, ""]) {
      const { url } = client.request({ code_challenge, code_challenge_method: undefined });
      const { query } = await browser.open(url);
      expect([query.error, query.code]).toEqual(["invalid_request", undefined]);
    }
  }
});

test("a code needs the verifier of its own request", async () => {
  const [code, other] = [await app.getCode(user, { browser }), await app.getCode(user, { browser })];
  for (const code_verifier of [undefined, other.code_verifier])
    expect(outcome(await app.exchange({ ...code, code_verifier }))).toEqual([400, "invalid_grant"]);
  expect((await app.exchange(code)).status).toBe(200);
});

test("every redirect from the password form to the app is a 303", async () => {
  const visitor = createBrowser(server.issuer);
  const signIn = await visitor.open(app.request().url);
  const { action, form } = signIn.form({ email: user.email, password: user.password });
  const hops = [await visitor.request(action, { form })];
  while (hops.at(-1).location.origin === server.issuer)
    hops.push(await visitor.request(hops.at(-1).location));
  expect(hops.at(-1).location.href).toContain(`${CALLBACK}?code=`);
  expect(new Set(hops.map(({ status }) => status))).toEqual(new Set([303]));
});

test("the authorization endpoint sends no CORS header, even to the app's own origin", async () => {
  const headers = { origin: new URL(CALLBACK).origin, "access-control-request-method": "GET" };
  const corsOf = (answer) => [...answer.headers.keys()].filter((name) => name.startsWith("access-control-"));
  const url = new URL(app.request().url);
  const answers = [
    await browser.request(url, { headers }),
    await browser.request(app.request({ response_mode: "form_post" }).url, { headers }),
    await call(url, { headers, method: "OPTIONS" }),
    await call(url.origin + url.pathname, { headers, form: url.searchParams }),
    await call(url.origin + url.pathname, { headers }),
  ];
  expect(answers.map(({ status }) => status)).toEqual([303, 200, 405, 303, 400]);
  expect(answers.flatMap(corsOf)).toEqual([]);
  expect(corsOf(await call(`${server.issuer}/api/oauth/token`, { headers, method: "OPTIONS" }))).not.toEqual(
    [],
  );
});

test("an http redirect URI can be registered only on loopback", async () => {
  for (const uri of ["http://app.example/cb", "HTTP://app.example/cb", "http://localhost.app.example/cb"]) {
    const redirectUris = [uri];
    await expect(server.addApp({ redirectUris, public: true })).rejects.toThrow("must use https");
    await expect(updateClient(server.db, app.id, { redirectUris })).rejects.toThrow("must use https");
    expect(outcome(await register({ redirect_uris: redirectUris }))).toEqual([400, "invalid_redirect_uri"]);
  }
  const { status, body } = await register({ redirect_uris: ["http://127.0.0.1:8000/cb"] });
  expect([status, body.token_endpoint_auth_method]).toEqual([201, "client_secret_basic"]);
});

test("the issuer must use https, unless it is on loopback", () => {
  expect(() => parseSettings({ ...server.env, ISSUER: "http://login.example" })).toThrow("must use https");
  for (const ISSUER of ["https://login.example", "http://localhost:3000"])
    expect(parseSettings({ ...server.env, ISSUER }).issuer).toBe(ISSUER);
});

test("before sign-in, an error is redirected only to loopback or to an app that the operator registered", async () => {
  async function selfRegistered(redirectUri) {
    const { body } = await register({ redirect_uris: [redirectUri] });
    return guideApp(server.issuer, { id: body.client_id, redirectUri });
  }
  for (const [client, status] of [
    [app, 303],
    [await selfRegistered("http://127.0.0.1/cb"), 303],
    [await selfRegistered(CALLBACK), 400],
    [await selfRegistered("com.example.app:/cb"), 400],
  ]) {
    const answer = await call(client.request({ scope: "NO_SUCH_SCOPE" }).url);
    expect(answer.status).toBe(status);
    expect(answer.headers.get("location") ?? answer.text).toContain("invalid_scope");
  }
});

test("behind one proxy, only the last address in X-Forwarded-For is believed", async () => {
  const headers = {
    "x-forwarded-for": "192.0.2.1, 192.0.2.2",
    forwarded: "for=192.0.2.3",
    "x-real-ip": "192.0.2.4",
  };
  const { body } = await call(`${server.issuer}/api/oauth/register`, {
    json: { redirect_uris: [CALLBACK] },
    headers,
  });
  const events = await server.db.auditEvent.findMany({ where: { clientId: body.client_id } });
  expect(events.map(({ ip }) => ip)).toEqual(["192.0.2.2"]);
});

test("a client cannot choose its id, and its own token cannot pass for a user's", async () => {
  expect((await register({ client_id: user.id })).body.client_id).toMatch(/^agpt_client_/);
  const resource = "https://notes.example/api";
  await createResource(server.db, { url: resource, scopes: ["notes:read"], tokenFormat: "jwt" });
  const service = await server.addApp({ grants: ["client_credentials"], scopes: ["notes:read"] });
  const { access_token } = (await service.post("token", { grant_type: "client_credentials", resource })).body;
  expect(decodeJwt(access_token)).toMatchObject({ sub: service.id, client_id: service.id });
  const { active, sub, user_id } = (await service.introspect(access_token)).body;
  expect([active, sub, user_id]).toEqual([true, undefined, undefined]);
});

test("no page uses postMessage, and an app cannot ask for it", async () => {
  const files = readdirSync(new URL("views", ROOT), { recursive: true }).filter((name) =>
    /\.(eta|js)$/.test(name),
  );
  expect(files).toContain("oauth/form-post.js");
  expect(files.filter((name) => read(`views/${name}`).includes("postMessage"))).toEqual([]);
  const { query } = await browser.open(app.request({ response_mode: "web_message" }).url);
  expect([query.error, query.code]).toEqual(["unsupported_response_mode", undefined]);
});

test("a public client's refresh token rotates, and a replay after the grace window ends its family", async () => {
  const client = await server.addApp({ public: true });
  const { refresh_token: first } = await client.signIn(user, { browser });
  const { refresh_token: second } = (await client.refresh(first)).body;
  expect(second).not.toBe(first);
  expect((await client.refresh(first)).body.refresh_token).toBe(second);
  passTime(11);
  for (const token of [first, second])
    expect(outcome(await client.refresh(token))).toEqual([400, "invalid_grant"]);
});
