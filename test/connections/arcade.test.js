import Arcade from "@arcadeai/arcadejs";
import { describe, expect, inject, test, vi } from "vitest";
import { disableClient } from "../../src/clients/clients.ts";
import { CALLBACK } from "../support/app.js";
import { createBrowser } from "../support/browser.js";
import { passTime } from "../support/clock.js";
import { startCommand } from "../support/command.js";
import { dumpDatabase, query } from "../support/database.js";
import { bearer, call } from "../support/http.js";
import { providersFile, signedInApp, useUpstream } from "../support/integrations.js";
import { freePort } from "../support/ports.js";
import { startTestServer, useServer } from "../support/server.js";

const upstream = await useUpstream();
const server = await useServer({
  PROVIDERS_FILE: providersFile([
    upstream.definition("hooli", { display_name: "Hooli" }),
    { id: "keyed", api_key: {} },
  ]),
  DATABASE_POOL_SIZE: "2",
});
const newBrowser = () => createBrowser([server.issuer, upstream.url]);
const allow = async (url, browser = newBrowser()) => (await browser.open(url)).submit({ decision: "allow" });

async function arcadeApp(fields, baseURL = server.issuer) {
  const app = await server.addApp({ name: "Agent", scopes: ["USE_INTEGRATIONS"], ...fields });
  const { auth } = new Arcade({ baseURL, apiKey: app.secret, maxRetries: 0 });
  return {
    app,
    auth,
    start: (scopes = ["read"], user = "ada@example.com") => auth.start(user, "hooli", { scopes }),
  };
}

test("the SDK starts, waits, and gets the token and user info; a second start is complete at once", async () => {
  const { auth, start } = await arcadeApp();
  const pending = await start();
  expect(pending).toMatchObject({
    status: "pending",
    authorization_url: pending.url,
    provider_id: "hooli",
    context: {},
  });
  const waiting = auth.waitForCompletion(pending);
  const page = await newBrowser().open(pending.url);
  for (const words of ["Agent", "Hooli", "ada@example.com", "read"]) expect(page.text).toContain(words);
  expect((await page.submit({ decision: "allow" })).text).toContain("You are connected");

  const { context } = await waiting;
  expect([upstream.accessTokens.has(context.token), context.user_info.login]).toEqual([true, "octo"]);
  const again = await start();
  expect(again).toMatchObject({ status: "completed", context: { token: context.token } });
  expect((await auth.waitForCompletion(again.id)).context.token).toBe(context.token);
});

test("new scopes ask again, together with the existing ones, and do not say who is connected", async () => {
  const { start } = await arcadeApp();
  await allow((await start()).url);
  const page = await newBrowser().open((await start(["write"])).url);
  expect(page.text).toMatch(/write\s+read/);
  expect(page.text).not.toContain("octo");
  await page.submit({ decision: "allow" });
  expect(upstream.received("/authorize")[1].params.scope).toBe("write read");
  expect((await start(["read", "write"])).status).toBe("completed");
});

test("a user id is one app's own: not another app's, and not an account with that email", async () => {
  const account = await signedInApp(server, upstream);
  await account.connect("hooli", ["read"]);
  const { auth } = new Arcade({ baseURL: server.issuer, apiKey: account.app.secret });
  for (const id of [account.user.email, account.user.id])
    expect((await auth.start(id, "hooli")).status).toBe("pending");

  const [mine, theirs] = [await arcadeApp(), await arcadeApp()];
  const link = await mine.start();
  await allow(link.url);
  expect([(await theirs.start()).status, (await mine.start(["read"], "Ada@example.com")).status]).toEqual([
    "pending",
    "pending",
  ]);
  const [{ id: accountsConnection }] = (await account.api("/credentials")).body;
  for (const id of [link.id, (await mine.start()).id])
    await expect(theirs.auth.status({ id })).rejects.toMatchObject({ status: 404 });
  await expect(auth.status({ id: `cn_${accountsConnection}` })).rejects.toMatchObject({ status: 404 });
});

test.each([
  ["POST", "authorize"],
  ["GET", "status"],
  ["POST", "confirm_user"],
])("%s %s needs an enabled app with USE_INTEGRATIONS", async (method, path) => {
  const [allowed, unscoped, disabled] = [
    (await arcadeApp()).app,
    await server.addApp(),
    (await arcadeApp()).app,
  ];
  await disableClient(server.db, disabled.id);
  const headers = [
    {},
    bearer("guess"),
    bearer(allowed.id),
    bearer(disabled.secret),
    bearer(unscoped.secret),
    bearer(allowed.secret),
  ];
  const answers = await Promise.all(
    headers.map((sent) => call(`${server.issuer}/v1/auth/${path}`, { method, headers: sent })),
  );
  expect(answers.map(({ status }) => status)).toEqual([401, 401, 401, 401, 403, 400]);
});

describe("the link", () => {
  test("survives being looked at, belongs to the first browser that answers, and is dead once finished", async () => {
    const { url } = await (await arcadeApp()).start();
    const [first, second] = [newBrowser(), newBrowser()];
    const [mine, theirs] = [await first.open(url), await second.open(url)];
    expect((await mine.submit({ decision: "allow", csrf: undefined })).status).toBe(403);
    const { action, form } = mine.form({ decision: "allow" });
    const { location } = await first.request(action, { form });
    expect([(await theirs.submit({ decision: "allow" })).status, (await second.open(url)).status]).toEqual([
      410, 410,
    ]);
    expect((await second.open(location)).status).toBe(400);
    expect((await first.open(location)).text).toContain("You are connected");
    expect((await first.open(url)).status).toBe(410);
    expect(
      Object.values(await dumpDatabase(server.env.DATABASE_URL)).join() + server.logLines.join(),
    ).not.toContain(url.slice(-43));
  });

  test.each([
    ["expires", () => passTime(1801), "expired"],
    ["is denied", async (url) => (await newBrowser().open(url)).submit({ decision: "deny" }), "denied"],
    [
      "is denied at the provider",
      (url) => Object.assign(upstream.callback, { error: "access_denied" }) && allow(url),
      "denied",
    ],
    [
      "gets too few scopes",
      (url) => upstream.reshape((tokens) => ({ ...tokens, scope: "other" })) && allow(url),
      "did not grant read",
    ],
  ])("that %s is failed, and a waiting poll gets a 4xx with the reason", async (_name, end, reason) => {
    const { auth, start } = await arcadeApp();
    const pending = await start();
    await end(pending.url);
    expect((await auth.status({ id: pending.id })).status).toBe("failed");
    await expect(auth.waitForCompletion(pending)).rejects.toMatchObject({
      status: 410,
      message: expect.stringContaining(reason),
    });
    expect((await newBrowser().open(pending.url)).status).toBe(410);
  });

  test("that fails on scopes as another account leaves the first account in place", async () => {
    const { start } = await arcadeApp();
    await allow((await start()).url);
    upstream.account = "hubot";
    upstream.reshape((tokens) => ({ ...tokens, scope: "read" }));
    await allow((await start(["write"])).url);
    expect((await start()).context.user_info.login).toBe("octo");
  });

  test("that is finished completes the earlier ones that it covers, and reconnect asks for a new one", async () => {
    const { auth, start } = await arcadeApp();
    const [earlier, wider] = [await start(), await start(["write"])];
    await allow((await start()).url);
    expect([
      (await auth.status({ id: earlier.id })).status,
      (await auth.status({ id: wider.id })).status,
    ]).toEqual(["completed", "pending"]);
    expect((await newBrowser().open(earlier.url)).status).toBe(410);
    upstream.account = "hubot";
    await allow(
      (
        await auth.authorize({
          user_id: "ada@example.com",
          auth_requirement: { id: "hooli" },
          reconnect: true,
        })
      ).url,
    );
    expect((await start()).context.user_info.login).toBe("hubot");
  });

  test("ends at next_uri, which must be registered", async () => {
    const { auth } = await arcadeApp();
    const request = (next_uri) =>
      auth.authorize({ user_id: "u", auth_requirement: { id: "hooli" }, next_uri });
    await expect(request("https://other.example/")).rejects.toMatchObject({ status: 400 });
    expect((await allow((await request(CALLBACK)).url)).url.href).toBe(CALLBACK);
  });

  test("takes an API key where the provider has one", async () => {
    const { auth } = await arcadeApp();
    const pending = await auth.start("u", "keyed");
    await (await newBrowser().open(pending.url)).submit({ decision: "allow", api_key: "k1" });
    expect((await auth.waitForCompletion(pending)).context.token).toBe("k1");
  });
});

describe("an app with a verifier URL", () => {
  async function finished() {
    const flow = await arcadeApp({ verifierUrl: "https://app.example/verify?v=1" });
    const pending = await flow.auth.authorize({
      user_id: "ada",
      auth_requirement: { provider_id: "hooli" },
      next_uri: CALLBACK,
    });
    const arrival = await allow(pending.url);
    expect(arrival.url.href).toMatch(/^https:\/\/app\.example\/verify\?v=1&flow_id=[\w-]{43}$/);
    return { ...flow, pending, flow_id: arrival.query.flow_id };
  }

  test("has no connection until it confirms the user, which only it can do, once", async () => {
    const { auth, start, pending, flow_id } = await finished();
    expect([(await auth.status({ id: pending.id })).status, (await start([], "ada")).status]).toEqual([
      "pending",
      "pending",
    ]);
    await expect((await arcadeApp()).auth.confirmUser({ flow_id, user_id: "ada" })).rejects.toMatchObject({
      status: 404,
    });
    await expect(auth.confirmUser({ flow_id: pending.id, user_id: "ada" })).rejects.toMatchObject({
      status: 404,
    });
    expect(await auth.confirmUser({ flow_id, user_id: "ada" })).toEqual({
      auth_id: pending.id,
      next_uri: CALLBACK,
    });
    expect((await auth.waitForCompletion(pending)).context.user_info.login).toBe("octo");
    await expect(auth.confirmUser({ flow_id, user_id: "ada" })).rejects.toMatchObject({ status: 404 });
  });

  test("a forwarded link attaches the account to nobody", async () => {
    const { app, auth, pending, flow_id } = await finished();
    await expect(auth.confirmUser({ flow_id, user_id: "victim" })).rejects.toMatchObject({ status: 400 });
    await expect(auth.confirmUser({ flow_id, user_id: "ada" })).rejects.toMatchObject({ status: 404 });
    expect((await auth.status({ id: pending.id })).status).toBe("failed");
    expect(await server.db.connection.count({ where: { appId: app.id } })).toBe(0);
  });
});

describe("waiting", () => {
  const listeners = async () =>
    (
      await query(
        server.env.DATABASE_URL,
        "SELECT FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN%'",
      )
    ).length;

  test("twenty waiters on a pool of two are woken by another process", { tags: "slow" }, async () => {
    const PORT = String(await freePort());
    await startCommand(["serve"], { env: { ...server.env, PORT, LOG_LEVEL: "error" } }).printed(/ready/);
    const { auth, start } = await arcadeApp();
    const { id, url } = await start();
    // With the fallback timer stopped, only the notification can wake them. Behind a pooler they poll instead.
    const { linkSignals } = server.app.vault;
    const waits = vi.spyOn(linkSignals, "waitUntil");
    const realTimeout = setTimeout;
    const timers = vi
      .spyOn(globalThis, "setTimeout")
      .mockImplementation((run, ms, ...rest) => realTimeout(run, ms === 5000 ? 600_000 : ms, ...rest));
    const waiters = Promise.all(Array.from({ length: 20 }, () => auth.status({ id, wait: 59 })));
    await vi.waitFor(() => expect(waits).toHaveBeenCalledTimes(20), { timeout: 20_000 });
    const proxy = (address) => address.replace(server.origin, `http://127.0.0.1:${PORT}`);
    await allow(url, createBrowser([server.issuer, upstream.url], { proxy }));
    expect((await waiters).map(({ status }) => status)).toEqual(Array(20).fill("completed"));
    expect(await listeners()).toBe(inject("pooledUrl") ? 0 : 1);
    for (const spy of [waits, timers]) spy.mockRestore();
  });

  test("a wait that runs out, or that the server's stop cuts short, answers pending", async () => {
    const second = await startTestServer({ ...server.env, PORT: undefined });
    const { auth, start } = await arcadeApp({}, second.origin);
    const { id } = await start();
    expect((await auth.status({ id, wait: 1 })).status).toBe("pending");
    const waits = vi.spyOn(second.app.vault.linkSignals, "waitUntil");
    const long = Promise.resolve(auth.status({ id, wait: 59 }));
    await vi.waitFor(() => expect(waits).toHaveBeenCalled(), { timeout: 20_000 });
    await second.stop();
    expect((await long).status).toBe("pending");
  });
});
