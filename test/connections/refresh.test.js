import { describe, expect, onTestFinished, test } from "vitest";
import { passTime } from "../support/clock.js";
import { startCommand } from "../support/command.js";
import { dumpDatabase } from "../support/database.js";
import { providersFile, signedInApp, useUpstream } from "../support/integrations.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";

const upstream = await useUpstream();
const triggered = {
  user_info_request: {
    endpoint: `${upstream.url}/me`,
    triggers: { on_token_grant: true, on_token_refresh: true },
  },
};
const server = await useServer({
  PROVIDERS_FILE: providersFile([
    upstream.definition("files"),
    upstream.definition("eager", { oauth2: triggered }),
  ]),
  ACCESS_TOKEN_TTL: "86400",
  DATABASE_POOL_SIZE: "3",
});

/** A connection whose token has `lifetime` seconds left; refreshed tokens get an hour. */
async function connected(lifetime = 30, provider = "files") {
  const flow = await signedInApp(server, upstream);
  upstream.lifetime = lifetime;
  await flow.connect(provider, ["read"]);
  upstream.lifetime = 3600;
  const first = [...upstream.accessTokens.keys()].at(-1);
  return { ...flow, first, ask: (json, at) => flow.token(provider, json, at) };
}

test("a token is handed out as it is until 60 s before its expiry, and refreshed from then on", async () => {
  const { ask, first } = await connected(3600);
  passTime(3500);
  expect((await ask()).body).toMatchObject({ token: first, source: "cached" });
  passTime(45);
  const { body } = await ask();
  expect(body).toMatchObject({ source: "refreshed", scopes: ["read"], user_info: { login: "octo" } });
  expect([body.token === first, upstream.accessTokens.has(body.token)]).toEqual([false, true]);
  passTime(3600);
  expect((await ask()).body.source).toBe("refreshed");
});

test("fifty simultaneous callers across two processes cause one refresh", { tags: "slow" }, async () => {
  const PORT = String(await freePort());
  await startCommand(["serve"], { env: { ...server.env, PORT, LOG_LEVEL: "error" } }).printed(/ready/);
  const { ask, first } = await connected();
  const slow = upstream.hold("/token");
  const answers = Promise.all(
    Array.from({ length: 50 }, (_, index) => ask({}, index % 2 ? `http://127.0.0.1:${PORT}` : undefined)),
  );
  await slow.arrived;
  setTimeout(slow.release, 700);
  const tokens = new Set((await answers).map(({ body }) => body.token));
  expect([tokens.size, tokens.has(first), tokens.has(undefined), upstream.refreshes().length]).toEqual([
    1,
    false,
    false,
    1,
  ]);
});

test("more hanging refreshes than the pool has connections leave the rest of the server answering", async () => {
  const flows = [];
  for (let count = 0; count < 5; count++) flows.push(await connected());
  const holds = flows.map(() => upstream.hold("/token"));
  const answers = Promise.all(flows.map(({ ask }) => ask()));
  await Promise.all(holds.map(({ arrived }) => arrived));
  expect(await flows[0].app.isActive(flows[0].accessToken)).toBe(true);
  for (const { release } of holds) release();
  expect((await answers).map(({ body }) => body.source)).toEqual(Array(5).fill("refreshed"));
});

describe("when the refresh fails", () => {
  function setUpstreamTimeout(seconds) {
    server.platform.settings.upstreamTimeout = seconds;
    onTestFinished(() => {
      server.platform.settings.upstreamTimeout = 10;
    });
  }

  test.each([
    ["invalid_grant", { status: 400, body: { error: "invalid_grant" } }],
    ["200 with bad_refresh_token", { body: { error: "bad_refresh_token" } }],
    ["200 with ok:false", { body: { ok: false, error: "invalid_refresh_token" } }],
  ])(
    "%s marks it as needing reconnection, overwrites nothing, and is not tried again",
    async (_name, answer) => {
      const { ask, api, user } = await connected();
      const stored = () =>
        server.db.connection.findFirst({ where: { userId: user.id }, select: { sealedSecrets: true } });
      const before = await stored();
      upstream.next("/token", answer);
      expect((await ask()).body.status).toBe("needs_consent");
      passTime(600);
      expect((await ask()).body.status).toBe("needs_consent");
      expect((await api("/credentials")).body).toMatchObject([{ needs_reconnect: true }]);
      expect([await stored(), upstream.refreshes().length]).toEqual([before, 1]);
    },
  );

  test.each([
    ["a 503", { status: 503, body: "down" }],
    ["a 429", { status: 429, body: { error: "slow_down" } }],
    ["200 with a page", { body: "<html>maintenance</html>" }],
    ["200 with a bare ok:false", { body: { ok: false } }],
  ])("%s loses nothing, backs off, and the unexpired token is still handed out", async (_name, answer) => {
    const { ask, first } = await connected(55);
    passTime(0);
    upstream.next("/token", answer);
    for (const { body } of await Promise.all([ask(), ask(), ask()])) expect(body.token).toBe(first);
    expect(upstream.refreshes()).toHaveLength(1);
    passTime(3);
    expect((await ask()).body.source).toBe("refreshed");
  });

  test("with the token expired, the app gets 503 for as long as the provider asked us to wait", async () => {
    const { ask } = await connected();
    passTime(31);
    upstream.next("/token", { status: 429, headers: { "retry-after": "120" }, body: {} });
    for (const wait of [0, 60]) {
      passTime(wait);
      const { status, body, headers } = await ask();
      expect([status, body.error]).toEqual([503, "provider_unavailable"]);
      expect(Number(headers.get("retry-after"))).toBeCloseTo(120 - wait, -1);
    }
    passTime(61);
    expect([(await ask()).body.status, upstream.refreshes().length]).toEqual(["ready", 2]);
  });

  test("a caller does not wait out a slow provider, and its late answer is still stored", async () => {
    const { ask, first } = await connected(55);
    const slow = upstream.hold("/token");
    setUpstreamTimeout(2);
    expect((await ask()).body.token).toBe(first);
    slow.release();
    await expect.poll(async () => (await ask()).body.token, { timeout: 20_000 }).not.toBe(first);
    passTime(3600);
    expect([(await ask()).body.source, upstream.refreshes().length]).toEqual(["refreshed", 2]);
  });

  test("a provider that never answers is given up on, and the token is kept", async () => {
    const { ask, first } = await connected(55);
    upstream.next("/token", () => new Promise(() => {}));
    setUpstreamTimeout(0.5);
    expect((await ask()).body.token).toBe(first);
    await expect.poll(() => server.app.vault.flights.size, { timeout: 20_000 }).toBe(0);
    setUpstreamTimeout(10);
    passTime(3);
    expect((await ask()).body.source).toBe("refreshed");
  });

  test("a fault in the operator's client is reported as that, and costs the user nothing", async () => {
    const { ask } = await connected();
    passTime(31);
    upstream.next("/token", {
      status: 401,
      body: { error: "invalid_client", error_description: "bad upstream_secret" },
    });
    const { status, body } = await ask();
    expect([status, body.error]).toEqual([502, "provider_misconfigured"]);
    expect(body.error_description + server.logLines.join()).not.toContain("upstream_secret");
    passTime(3);
    expect((await ask()).body.status).toBe("ready");
  });
});

describe("while a refresh is under way", () => {
  test("a disconnect means that the new token is revoked and not handed out", async () => {
    const { ask, api } = await connected();
    const [{ id }] = (await api("/credentials")).body;
    const slow = upstream.hold("/token");
    const answer = ask();
    await slow.arrived;
    const newest = [...upstream.refreshTokens.keys()].at(-1);
    await api(`/files/credentials/${id}`, { method: "DELETE" });
    slow.release();
    expect([(await answer).body.status, upstream.refreshTokens.has(newest)]).toEqual([
      "needs_consent",
      false,
    ]);
  });

  test("a reconnect is not overwritten", async () => {
    const { ask, connect } = await connected();
    const slow = upstream.hold("/token");
    const answer = ask();
    await slow.arrived;
    await connect("files", ["write"]);
    slow.release();
    expect((await answer).body.scopes).toEqual(["write", "read"]);
  });
});

describe("a token that the provider's API rejected", () => {
  test("is refreshed once, however many callers report it", async () => {
    const { ask, first } = await connected(3600);
    const tokens = [await ask({ rejected_token: first }), await ask({ rejected_token: first })].map(
      ({ body }) => body.token,
    );
    expect([tokens[0] === first, tokens[0] === tokens[1], upstream.refreshes().length]).toEqual([
      false,
      true,
      1,
    ]);
  });

  test("with no refresh token, breaks the connection only if the provider agrees", async () => {
    upstream.reshape(({ access_token }) => ({ access_token }));
    const { ask, first } = await connected();
    expect((await ask({ rejected_token: first })).body.status).toBe("ready");
    upstream.accessTokens.delete(first);
    expect((await ask({ rejected_token: first })).body.status).toBe("needs_consent");
  });
});

test("user info is fetched again on refresh only where the definition says, and its failure costs no token", async () => {
  await (await connected()).ask();
  expect(upstream.received("/me")).toHaveLength(1);
  const { ask } = await connected(30, "eager");
  upstream.next("/me", { body: { id: "id-octo", login: "renamed" } });
  expect((await ask()).body.user_info.login).toBe("renamed");
  passTime(3600);
  upstream.next("/me", { status: 500 });
  expect((await ask()).body).toMatchObject({ source: "refreshed", user_info: { login: "renamed" } });
});

test("no upstream token, key, state or verifier is in the database or the log", async () => {
  const { ask, api, openWizard, browser } = await connected();
  await ask();
  await api("/files/credentials", { json: { type: "api_key", api_key: "typed-api-key" } });
  await api("/files/credentials", {
    json: { type: "user_password", username: "u", password: "typed-password" },
  });
  const { action, form } = (await openWizard([{ provider: "files" }])).form({ connect: "files" });
  const state = (await browser.request(action, { form })).location.searchParams.get("state");
  const dump = await dumpDatabase(server.env.DATABASE_URL);
  const everything = Object.values(dump).join() + server.logLines.join();
  const secrets = [
    ...upstream.accessTokens.keys(),
    ...upstream.refreshTokens.keys(),
    state,
    "typed-",
    "upstream_secret",
  ];
  expect(dump.upstream_trips).not.toBe("");
  expect(secrets.filter((secret) => everything.includes(secret))).toEqual([]);
});
