import { once } from "node:events";
import { exportJWK, generateKeyPair } from "jose";
import { Provider } from "oidc-provider";
import { afterAll, expect, test } from "vitest";
import { passTime } from "../support/clock.js";
import { clientAt, emulate, pick, pointedAt } from "../support/emulators.js";
import { bearer, call } from "../support/http.js";
import { cardStates, providersFile, signedInApp } from "../support/integrations.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";

const PORT = await freePort();
const client = (id) => clientAt(PORT, id);

const github = await emulate("github", {
  users: [{ login: "octocat" }],
  oauth_apps: [{ ...client("github"), name: "Grantline" }],
});
const google = await emulate("google", {
  users: [{ email: "user@example.com" }],
  oauth_clients: [client("google")],
});
const slack = await emulate("slack", {
  team: { name: "Acme" },
  users: [{ name: "member" }],
  oauth_apps: [{ ...client("slack"), name: "Grantline" }],
});

const stock = { url: `http://localhost:${await freePort()}` };
const provider = new Provider(stock.url, {
  clients: [{ ...client("stock"), grant_types: ["authorization_code", "refresh_token"] }],
  jwks: { keys: [await exportJWK((await generateKeyPair("RS256", { extractable: true })).privateKey)] },
  findAccount: (_ctx, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
  features: { revocation: { enabled: true } },
  pkce: { required: () => true },
  issueRefreshToken: () => true,
  expiresWithSession: () => false,
  rotateRefreshToken: true,
});
const listening = provider.listen(new URL(stock.url).port, "127.0.0.1");
await once(listening, "listening");
afterAll(() => listening.close());

const { client_id, client_secret } = client("stock");
const server = await useServer({
  PORT,
  ACCESS_TOKEN_TTL: "86400",
  PROVIDERS_FILE: providersFile([
    pointedAt("github", github, {
      authorize: "/login/oauth/authorize",
      token: "/login/oauth/access_token",
      user_info: "/user",
      revocation: null,
    }),
    pointedAt("google", google, {
      authorize: "/o/oauth2/v2/auth",
      token: "/oauth2/token",
      user_info: "/oauth2/v2/userinfo",
      revocation: "/oauth2/revoke",
    }),
    pointedAt("slack", slack, {
      authorize: "/oauth/v2/authorize",
      token: "/api/oauth.v2.access",
      revocation: null,
    }),
    {
      id: "stock",
      client_id,
      client_secret,
      oauth2: { discovery_url: `${stock.url}/.well-known/openid-configuration` },
    },
  ]),
});
const begin = () => signedInApp(server, [github, google, slack, stock]);

test("the catalog's GitHub, Google and Slack connect in one wizard, and their tokens work", async () => {
  const { openWizard, browser, token, api } = await begin();
  let wizard = await openWizard([
    { provider: "github", scopes: ["repo", "read:user"] },
    { provider: "google" },
    { provider: "slack", scopes: ["chat:write", "users:read"] },
  ]);
  for (const [connect, who] of [
    ["github", "octocat"],
    ["google", "user@example.com"],
    ["slack", "member"],
  ]) {
    wizard = await pick(browser, await wizard.submit({ connect }), who);
  }
  expect(cardStates(wizard)).toEqual({ github: "connected", google: "connected", slack: "connected" });
  await wizard.submit({ decision: "allow" });
  expect((await api("/credentials")).body.map(({ username }) => username).sort()).toEqual([
    "Acme",
    "octocat",
    "user@example.com",
  ]);

  const as = async (id, url, method) =>
    (await call(url, { method, headers: bearer((await token(id)).body.token) })).body;
  expect((await as("github", `${github.url}/user`)).login).toBe("octocat");
  expect((await as("slack", `${slack.url}/api/auth.test`, "POST")).ok).toBe(true);
  passTime(3600);
  const refreshed = (await token("google")).body;
  expect([refreshed.source, (await as("google", `${google.url}/oauth2/v2/userinfo`)).email]).toEqual([
    "refreshed",
    "user@example.com",
  ]);
  expect(
    (await api(`/google/credentials/${refreshed.credential_id}`, { method: "DELETE" })).body.revoked,
  ).toBe(true);
});

test("a stock oidc-provider with strict rotation, found by discovery, survives crowds at each refresh", async () => {
  const { openWizard, token, api } = await begin();
  const login = await (await openWizard([{ provider: "stock" }])).submit({ connect: "stock" });
  const wizard = await (await login.submit({ login: "someone", password: "any" })).submit({});
  await wizard.submit({ decision: "allow" });

  const userinfo = (accessToken) => call(`${stock.url}/me`, { headers: bearer(accessToken) });
  let ready;
  for (let round = 0; round < 3; round++) {
    passTime(3600);
    const answers = await Promise.all(Array.from({ length: 20 }, () => token("stock")));
    expect(new Set(answers.map(({ body }) => body.token)).size).toBe(1);
    ready = answers[0].body;
    expect((await userinfo(ready.token)).body).toEqual({ sub: "someone" });
  }
  await api(`/stock/credentials/${ready.credential_id}`, { method: "DELETE" });
  expect((await userinfo(ready.token)).status).toBe(401);
});
