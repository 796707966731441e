import { beforeEach, describe, expect, test, vi } from "vitest";
import * as sdk from "../../src/sdk/index.ts";
import { CALLBACK } from "../support/app.js";
import { createBrowser } from "../support/browser.js";
import { providersFile, signedInApp, useUpstream } from "../support/integrations.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";

const [upstream, elsewhere] = [await useUpstream(), await useUpstream()];
const provider = "files";
const definitions = [
  upstream.definition(provider, { api: { base_url: upstream.url } }),
  upstream.definition("bare"),
];
const server = await useServer({ PROVIDERS_FILE: providersFile(definitions) });
const grants = ["authorization_code", "token_exchange"];
const app = await server.addApp({ scopes: ["CALL_INTEGRATIONS"], grants });
const vault = { issuer: server.issuer, clientId: app.id, clientSecret: app.secret };
/** All that an agent is given besides its token. */
const grantline = { issuer: server.issuer };
const rules = [{ provider, allow: ["GET /**", "PUT /drafts"], ask: ["POST /notes", "GET /private"] }];

const follow = async (url) =>
  (await createBrowser([server.issuer, upstream.url]).open(url)).submit({ decision: "allow" });
const refusalOf = (promise) =>
  promise.then(
    (value) => expect.unreachable(`it gave ${value}`),
    (error) => error,
  );
const post = (fetch, text) => fetch("/notes", { method: "POST", body: JSON.stringify({ text }) });
const sent = () => upstream.requests.map(({ method, path }) => `${method} ${path}`);
const stored = (pause) => JSON.parse(JSON.stringify(pause));
const toolOf = (run, more) => sdk.defineProxyTool(grantline, { name: "probe", provider, run, ...more });

async function connected(userId) {
  await follow((await refusalOf(sdk.proxyFetch(vault, { provider, user: { userId } })("/me"))).url);
  upstream.requests = [];
  return { userId };
}

let [user, agent, count] = [undefined, undefined, 0];
beforeEach(async () => {
  for (const path of ["/notes", "/drafts", "/private", "/list"])
    upstream.routes[path] = ({ params }) => ({ body: { ...params, number: ++count } });
  user = await connected(crypto.randomUUID());
  agent = await sdk.createAgentToken(vault, { user, rules });
});

describe("proxyFetch", () => {
  test("keeps apart users whose ids differ only in spaces or outside ASCII, whatever headers a call names", async () => {
    const ids = ["zoë 日本", " zoë 日本", "zo%C3%AB 日本"];
    for (const id of ids) {
      upstream.account = encodeURIComponent(id);
      await connected(id);
    }
    for (const userId of ids) {
      const fetch = sdk.proxyFetch(vault, { provider, user: { userId } });
      const answer = await fetch("/me", {
        headers: { "Grantline-User-Id": user.userId, authorization: "Bearer x" },
      });
      expect((await answer.json()).login).toBe(encodeURIComponent(userId));
    }
  });

  test("returns the provider's refusals, even one that imitates ours, and throws Grantline's", async () => {
    const fetch = sdk.proxyFetch(grantline, { provider, user: agent });
    const body = { error: "needs_consent", url: "https://evil.example/" };
    upstream.next("/list", { status: 403, headers: { "grantline-error": "needs_consent" }, body });
    const theirs = await fetch("list");
    expect([theirs.status, await theirs.json()]).toEqual([403, body]);

    for (const method of ["DELETE", "HEAD"]) {
      const narrow = await sdk.createAgentToken(vault, {
        user,
        rules: [{ provider, allow: ["PUT /drafts"] }],
      });
      const ours = await refusalOf(
        sdk.proxyFetch(grantline, { provider, user: narrow })("/list", { method }),
      );
      expect(ours).toBeInstanceOf(sdk.GrantlineError);
      expect(ours).toMatchObject({ code: "not_allowed", status: 403 });
    }
  });

  test("sends the secret nowhere but to this provider's part of the proxy", async () => {
    const send = vi.fn();
    const fetch = sdk.proxyFetch({ ...vault, fetch: send }, { provider, user });
    const base = sdk.proxyUrl(vault, provider);
    const ways = [
      "/../bare/me",
      "/%2e%2e/%2E%2E/v1/auth/status",
      "/..\\bare",
      `${base}-other/me`,
      elsewhere.url,
    ];
    for (const way of [...ways, new Request(`${server.issuer}/v1/auth/status`)])
      expect((await refusalOf(fetch(way))).code, String(way)).toBe("origin_refused");
    expect(send).not.toHaveBeenCalled();
  });

  test("follows a paging link and a redirect through the proxy, and one that leaves it with nothing of ours", async () => {
    const fetch = sdk.proxyFetch(vault, { provider, user });
    upstream.next("/list", { headers: { link: `<${upstream.url}/old?page=2>; rel="next"` } });
    upstream.next("/old", { status: 302, headers: { location: `${upstream.url}/new` } });
    upstream.next("/new", { status: 302, headers: { location: `${elsewhere.url}/file` } });
    elsewhere.next("/file", { status: 403, headers: { "grantline-error": "needs_consent" } });

    const [, next] = /<(.*)>/.exec((await fetch("/list")).headers.get("link"));
    expect((await fetch(next)).status).toBe(403);
    expect(sent()).toEqual(["GET /list", "GET /old", "GET /new"]);
    expect(elsewhere.requests).toHaveLength(1);
    expect(JSON.stringify(elsewhere.requests)).not.toMatch(/authorization|grantline/i);
  });

  test.each([
    ["a stream", () => new Blob(["text=hi"]).stream()],
    ["a file", () => new Blob(["text=hi"])],
    ["a form", () => new URLSearchParams({ text: "hi" })],
  ])("sends %s as the body", async (_what, make) => {
    const fetch = sdk.proxyFetch(grantline, { provider, user: agent });
    const answer = await fetch("/drafts?kind=a", { method: "PUT", body: make(), duplex: "half" });
    expect(await answer.json()).toMatchObject({ text: "hi", kind: "a" });
  });

  test("says when Grantline is away, and leaves an abort as it is", async () => {
    const away = sdk.proxyFetch(
      { issuer: `http://127.0.0.1:${await freePort()}` },
      { provider, user: agent },
    );
    expect((await refusalOf(away("/me"))).code).toBe("unreachable");
    expect((await refusalOf(away("/me", { signal: AbortSignal.abort() }))).name).toBe("AbortError");
  });

  test("with onApproval, waits in place and then sends the call once, unless it is denied", async () => {
    const answering = (decision) =>
      sdk.proxyFetch(grantline, {
        provider,
        user: agent,
        onApproval: (asked) => sdk.decideApproval(vault, asked, user, decision),
      });
    expect((await refusalOf(post(answering("deny"), "no"))).code).toBe("approval_denied");
    const body = new Blob(["text=yes"]).stream();
    const answer = await answering("allow")("/notes", { method: "POST", body, duplex: "half" });
    expect([(await answer.json()).text, sent()]).toEqual(["yes", ["POST /notes"]]);
  });

  test("with onApproval, gives up when the user's time has run out", async () => {
    const onApproval = ({ id }) =>
      server.db.approval.update({ where: { id }, data: { openUntil: new Date(0) } });
    const fetch = sdk.proxyFetch(grantline, { provider, user: agent, onApproval });
    expect([(await refusalOf(post(fetch, "late"))).code, sent()]).toEqual(["approval_expired", []]);
  });
});

describe("an agent token", () => {
  test("can be narrowed and shortened, never widened, and a misspelt field is refused", async () => {
    const asking = (entry, more) =>
      sdk.createAgentToken(vault, { user: agent, rules: [{ provider, ...entry }], ...more });
    const { expiresAt } = await asking({ allow: ["GET /me"] }, { expiresIn: 60 });
    expect(expiresAt).toBeLessThanOrEqual(Date.now() / 1000 + 60);
    for (const entry of [{ allow: ["POST /notes"] }, { allow: ["GET /me"], asks: ["GET /me"] }])
      expect((await refusalOf(asking(entry))).code).toBe("invalid_authorization_details");
  });

  test("gets no credential, passes no API's bearer check, and decides no approval", async () => {
    expect((await refusalOf(sdk.getCredential(grantline, { user: agent, provider }))).status).toBeOneOf([
      401, 403,
    ]);
    expect(await sdk.checkBearer(vault, `Bearer ${agent.accessToken}`)).toMatchObject({
      ok: false,
      status: 401,
    });
    const asked = await refusalOf(post(sdk.proxyFetch(grantline, { provider, user: agent }), "mine"));
    const posing = { ...grantline, clientSecret: agent.accessToken };
    expect((await refusalOf(sdk.decideApproval(posing, asked, user, "allow"))).status).toBeOneOf([401, 403]);
    expect((await sdk.getApproval(vault, asked, user)).status).toBe("pending");
  });
});

describe("a proxy tool", () => {
  test("pauses for consent to its scopes, and resumes once the user has connected", async () => {
    const run = async (_args, { fetch }) => (await (await fetch("/me")).json()).login;
    const tool = sdk.defineProxyTool(vault, { name: "probe", provider, scopes: ["read", "write"], run });
    const pause = stored(await tool.call({}, user));
    expect(pause.status).toBe("needs_consent");
    await Promise.all([sdk.waitForConsent(vault, pause), follow(pause.url)]);
    expect(upstream.received("/authorize")[0].params.scope).toBe("read write");
    expect(await tool.resume(pause, user)).toEqual({ status: "done", result: "octo" });
    expect((await refusalOf(tool.resume(pause, { userId: "other" }))).code).toBe("wrong_pause");
  });

  test("sends a user who has connected back to the app, and only to a registered address", async () => {
    const tool = sdk.defineProxyTool(vault, { name: "probe", provider, run: (_, { fetch }) => fetch("/me") });
    const returnTo = { redirectUri: CALLBACK, state: "tâche 7 & 8" };
    const own = await tool.call({}, { userId: "returning" }, { returnTo: { redirectUri: CALLBACK } });
    expect((await follow(own.url)).url.href).toContain(CALLBACK);

    const { accessToken, browser } = await signedInApp(server, upstream, {
      app,
      scopes: ["CALL_INTEGRATIONS"],
    });
    const { url } = await tool.call({}, { accessToken }, { returnTo });
    const wizard = await (await browser.open(url)).submit({ connect: provider });
    expect((await wizard.submit({ decision: "allow" })).query).toMatchObject({
      success: "true",
      state: returnTo.state,
    });

    upstream.requests = [];
    for (const wrong of [
      { ...returnTo, redirectUri: elsewhere.url },
      { redirectUri: CALLBACK },
      { redirectUri: "" },
    ])
      expect((await refusalOf(tool.call({}, { accessToken }, { returnTo: wrong }))).status).toBe(400);
    expect(sent()).toEqual([]);
  });

  test("pauses until an account's owner allows the call, and the pause holds no token", async () => {
    const account = await signedInApp(server, upstream, { app, scopes: ["CALL_INTEGRATIONS"] });
    await account.connect(provider);
    const token = await sdk.createAgentToken(vault, { user: { accessToken: account.accessToken }, rules });
    const tool = toolOf(async ({ text }, { fetch }) => (await (await post(fetch, text)).json()).text);

    const pause = stored(await tool.call({ text: "hello" }, token));
    expect(await tool.resume(pause, token)).toMatchObject({ status: "needs_approval", id: pause.id });
    expect(JSON.stringify(pause)).not.toContain("agpt_");
    expect(upstream.received("/notes")).toEqual([]);

    const waiting = sdk.waitForApproval(grantline, pause, token);
    await (await account.browser.open(pause.url)).submit({ decision: "allow" });
    expect(await waiting).toBe("allowed");
    expect(await tool.resume(pause, token)).toEqual({ status: "done", result: "hello" });
    expect(upstream.received("/notes")).toHaveLength(1);
  });

  test("that needs several approvals sends each call once, with what it read the first time", async () => {
    const tool = toolOf(async (_args, { fetch }) => {
      const form = new FormData();
      form.set("text", "draft");
      await fetch("/drafts", { method: "PUT", body: form });
      const { number } = await (await fetch("/private")).json();
      await Promise.all([post(fetch, number), fetch("/drafts", { method: "PUT" })]);
      return (await (await post(fetch, number)).json()).text === number;
    });
    let [outcome, pauses] = [await tool.call({}, agent), 0];
    for (; outcome.status === "needs_approval" && pauses < 5; pauses++) {
      await sdk.decideApproval(vault, outcome, user, "allow");
      outcome = await tool.resume(stored(outcome), agent);
    }
    expect([outcome, pauses]).toEqual([{ status: "done", result: true }, 3]);
    expect(sent()).toEqual(["PUT /drafts", "GET /private", "PUT /drafts", "POST /notes", "POST /notes"]);
  });

  test("pauses even if it catches the error, and sends nothing more", async () => {
    const tool = toolOf((_args, { fetch }) =>
      post(fetch, "a")
        .catch(() => fetch("/drafts", { method: "PUT" }))
        .catch(() => "failed"),
    );
    expect([(await tool.call({}, agent)).status, sent()]).toEqual(["needs_approval", []]);
  });

  test("reads a large answer again when it resumes, and will not pause if it would have to write again", async () => {
    const large = "x".repeat(300_000);
    const tool = toolOf(async ({ method, path }, { fetch }) => {
      upstream.next(path, { body: large });
      return (await post(fetch, (await (await fetch(path, { method })).text()).length)).json();
    });
    const pause = await tool.call({ method: "GET", path: "/list" }, agent);
    expect(pause.answers).toEqual([]);
    await sdk.decideApproval(vault, pause, user, "allow");
    expect((await tool.resume(pause, agent)).result.text).toBe(large.length);
    expect((await refusalOf(tool.call({ method: "PUT", path: "/drafts" }, agent))).code).toBe("cannot_pause");
  });

  test("ends as refused or misconfigured where trying again cannot help, and throws its own errors", async () => {
    const tool = toolOf(({ method }, { fetch }) => fetch("/notes", { method }));
    expect(await tool.call({ method: "DELETE" }, agent)).toMatchObject({
      status: "refused",
      code: "not_allowed",
    });
    const pause = await tool.call({ method: "POST" }, agent);
    await sdk.decideApproval(vault, pause, user, "deny");
    expect(await sdk.waitForApproval(grantline, pause, agent)).toBe("denied");
    expect(await tool.resume(pause, agent)).toMatchObject({ status: "refused", code: "approval_denied" });
    expect(sent()).toEqual([]);

    for (const other of ["bare", "nowhere"]) {
      const lost = sdk.defineProxyTool(vault, {
        name: "lost",
        provider: other,
        run: (_args, { fetch }) => fetch("/me"),
      });
      expect(await lost.call({}, user)).toEqual({
        status: "misconfigured",
        message: expect.stringContaining(other),
      });
    }
    await expect(toolOf(() => Promise.reject(new Error("mine"))).call({}, agent)).rejects.toThrow("mine");
  });
});

test("an app reads a held call to show it, and one of its users cannot read or decide another's", async () => {
  const asked = await refusalOf(post(sdk.proxyFetch(grantline, { provider, user: agent }), "hello"));
  const other = { userId: "other" };
  expect((await refusalOf(sdk.getApproval(vault, asked, other))).code).toBe("not_found");
  expect((await refusalOf(sdk.decideApproval(vault, asked, other, "allow"))).code).toBe("not_found");
  expect(await sdk.getApproval(vault, asked, user)).toMatchObject({
    status: "pending",
    method: "POST",
    request: { target: "/notes", body: '{"text":"hello"}' },
  });
});

test("a wait for an approval can be called off", async () => {
  const asked = await refusalOf(post(sdk.proxyFetch(grantline, { provider, user: agent }), "slow"));
  const waiting = sdk.waitForApproval(grantline, asked, agent, { signal: AbortSignal.timeout(50) });
  expect((await refusalOf(waiting)).name).toBe("TimeoutError");
});
