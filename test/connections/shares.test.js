import { generateKeyPairSync } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { stopSharing } from "../../src/connections/connections.ts";
import { setUpstreamClient } from "../../src/connections/upstream-clients.ts";
import { COMMAND_LINE } from "../../src/platform/actors.ts";
import { createBrowser } from "../support/browser.js";
import { bearer, call } from "../support/http.js";
import { INTEGRATION_SCOPES, providersFile, signedInApp, useUpstream } from "../support/integrations.js";
import { useServer } from "../support/server.js";

const upstream = await useUpstream();
const unnamed = { user_info_request: undefined };
const onRefresh = {
  endpoint: `${upstream.url}/introspect`,
  triggers: { on_token_grant: false, on_token_refresh: true },
};
const server = await useServer({
  RATE_LIMIT: "0",
  PROVIDERS_FILE: providersFile([
    upstream.definition("files", { scopes: { implied: { write: ["read"] }, optional: ["extra"] } }),
    upstream.definition("anonymous", { oauth2: unnamed }),
    upstream.definition("inspected", { oauth2: { token_introspection_request: onRefresh } }),
    upstream.definition("teams", {
      oauth2: { metadata: { team_id: { token: "$.team" }, team_name: { token: "$.name" } } },
    }),
    upstream.definition("sites", { fields: [{ name: "site", filled_by: "user" }], oauth2: unnamed }),
    { id: "keyed", api_key: {} },
    { id: "basic", http_basic: {} },
    { id: "robot", oauth2: { service_account_request: { endpoint: `${upstream.url}/token` } } },
  ]),
});
const addApp = (name) => server.addApp({ name, scopes: INTEGRATION_SCOPES });
const [alpha, beta, user] = [await addApp("Alpha"), await addApp("Beta"), await server.addUser()];
const a = await signedInApp(server, upstream, { user, app: alpha });
const b = await signedInApp(server, upstream, { user, app: beta, browser: a.browser });

const wizardOf = (flow, provider, scopes = ["read"], changes = {}) =>
  flow.openWizard([{ provider, scopes }], changes);
const accountPage = () => a.browser.open(`${server.issuer}/account/connections`);
const reconnectPage = (provider, id) =>
  a.browser.open(`${server.issuer}/auth/integrations/connect/${provider}?use=${id}`);

/** Starts afresh with one connection that these apps share, and returns its id. */
async function sharedBy([first, ...others], provider, form = { connect: provider }) {
  await server.db.connection.deleteMany();
  await (await (await wizardOf(first, provider)).submit(form)).submit({ decision: "allow" });
  for (const flow of others) await (await wizardOf(flow, provider)).submit({ decision: "allow" });
  return (await server.db.connection.findFirstOrThrow()).id;
}

/** What the provider knows of the token that the app is given; or else the key, or the reason why there is none. */
async function given(flow, provider, json) {
  const { body } = await flow.token(provider, json);
  const grant = upstream.accessTokens.get(body.token);
  return grant ? `${grant.account}: ${grant.scope}` : (body.token ?? body.status ?? body.error);
}

async function refreshed(flow, provider) {
  return given(flow, provider, { rejected_token: (await flow.token(provider)).body.token });
}

function widenUpstream(scope) {
  [...upstream.refreshTokens.values()].at(-1).scope = scope;
}

async function die(provider) {
  upstream.refreshTokens.clear();
  expect(await refreshed(a, provider)).toBe("needs_consent");
}

describe("widening", () => {
  test.each(["files", "anonymous"])(
    "at %s, then Cancel, leaves the app no way to the connection",
    async (provider) => {
      const credential_id = await sharedBy([a], provider);
      await (await (await wizardOf(a, provider, ["admin"])).submit({ connect: provider })).submit({
        decision: "deny",
      });
      expect([await given(a, provider), await given(a, provider, { credential_id })]).toEqual([
        "needs_consent",
        "needs_consent",
      ]);
      for (const path of ["/credentials", `/${provider}/credentials`])
        expect((await a.api(path)).body).toEqual([]);
      expect((await a.api(`/${provider}/credentials/${credential_id}`, { method: "DELETE" })).status).toBe(
        404,
      );
      const status = await call(`${server.issuer}/v1/auth/status?id=cn_${credential_id}`, {
        headers: bearer(alpha.secret),
      });
      expect(status.status).toBe(404);

      const wizard = await a.browser.open((await a.token(provider, { credential_id })).body.url);
      expect(wizard.text).toMatch(/also allows\s+admin/);
      await wizard.submit({ decision: "allow" });
      expect(await given(a, provider, { credential_id })).toBe("octo: admin read");
    },
  );

  const NAMES_ALPHA = "When you press Continue, Alpha will get these permissions too";
  const widenInBeta = async (scope = "share") =>
    (await wizardOf(b, "files", [scope])).submit({ connect: "files" });
  const bothGiven = async () => [await given(a, "files"), await given(b, "files")];
  const NEITHER = ["needs_consent", "needs_consent"];

  test("in another app's wizard reaches an app only on Continue, from a page that names it", async () => {
    await sharedBy([a], "files");
    const page = await widenInBeta();
    expect(page.text).toContain(NAMES_ALPHA);
    expect(await bothGiven()).toEqual(NEITHER);
    await page.submit({ decision: "allow" });
    expect(await bothGiven()).toEqual(["octo: share read", "octo: share read"]);
  });

  test("in another app's wizard, then Cancel, gives no app more until the user presses Allow", async () => {
    await sharedBy([a], "files");
    await (await widenInBeta()).submit({ decision: "deny" });
    expect(await bothGiven()).toEqual(NEITHER);
    const account = await accountPage();
    await account.submit({ shown: account.document.querySelector("[name=shown]").getAttribute("value") });
    expect(await bothGiven()).toEqual(["octo: share read", "needs_consent"]);
  });

  test("in two steps, because the provider first grants too little, still reaches the named app", async () => {
    await sharedBy([a], "files");
    upstream.reshape((tokens) => ({ ...tokens, scope: "read admin" }));
    const partial = await widenInBeta();
    upstream.reset();
    await (await partial.submit({ connect: "files" })).submit({ decision: "allow" });
    expect(await given(a, "files")).toBe("octo: share read admin");
  });

  test.each([
    ["a closed wizard", () => widenInBeta("admin")],
    ["a refresh", () => widenUpstream("read admin") ?? refreshed(a, "files")],
  ])("does not sweep in an app that %s left waiting", async (_name, leaveWaiting) => {
    await sharedBy([a], "files");
    await leaveWaiting();
    const page = await widenInBeta();
    expect(page.text).not.toContain("Alpha");
    await page.submit({ decision: "allow" });
    expect(await bothGiven()).toEqual(["needs_consent", expect.stringContaining("octo: share")]);
  });

  test.each([
    ["was cancelled", (page) => page.submit({ decision: "deny" })],
    ["lists too few scopes", () => widenInBeta("admin")],
    [
      "names an app that has lost the connection",
      (_page, id) => stopSharing(server.db, { userId: user.id }, id, alpha.id, COMMAND_LINE),
    ],
  ])("by a page that %s agrees for nobody", async (_name, outdate) => {
    const id = await sharedBy([a], "files");
    const page = await widenInBeta();
    await outdate(page, id);
    expect((await page.submit({ decision: "allow" })).status).toBe(400);
    expect(await bothGiven()).toEqual(NEITHER);
  });

  test("by a forged form agrees for nobody", async () => {
    await sharedBy([a], "files");
    const page = await widenInBeta();
    const { action, form } = page.form({ decision: "allow" });
    const unnamed = (await wizardOf(b, "files", ["share"])).form({ decision: "allow" }).form.shown;
    const { wizardVisit } = await server.db.connectionShare.findFirstOrThrow();
    const withParameter = (name, value) => {
      const url = new URL(action);
      url.searchParams.set(name, value);
      return url;
    };
    for (const [url, changes, status] of [
      [action, { csrf: "forged" }, 403],
      [action, { shown: unnamed }, 400],
      [withParameter("visit", wizardVisit), {}, 400],
      [withParameter("client_id", (await addApp("Gamma")).id), {}, 400],
    ])
      expect((await a.browser.open(url, { form: { ...form, ...changes } })).status).toBe(status);
    expect(await bothGiven()).toEqual(NEITHER);
  });

  test("a card that was shown before another app got the connection is shown again, with its name", async () => {
    await sharedBy([a], "files");
    const stale = await wizardOf(a, "files", ["admin"]);
    await (await wizardOf(b, "files")).submit({ decision: "allow" });
    const again = await stale.submit({ connect: "files" });
    expect([again.status, await given(b, "files")]).toEqual([409, "octo: read"]);
    expect(again.text).toContain("Also shared with Beta");
  });

  test.each([
    ["gets it", [a], () => wizardOf(b, "files").then((page) => page.submit({ decision: "allow" }))],
    ["loses it", [a, b], (id) => accountPage().then((page) => page.submit({ app: beta.id, id }))],
  ])(
    "an app that %s while the user is at the provider is not given the result",
    async (_name, flows, change) => {
      const id = await sharedBy(flows, "files");
      const wizard = await wizardOf(a, "files", ["admin"]);
      const { arrived, release } = upstream.hold("/token");
      const trip = wizard.submit({ connect: "files" });
      await arrived;
      await change(id);
      release();
      await trip;
      expect(await given(b, "files")).toBe("needs_consent");
    },
  );
});

describe("reconnecting", () => {
  test.each(["files", "anonymous"])(
    "a dead grant at %s in one wizard mends it for the apps that the card names",
    async (provider) => {
      const credential_id = await sharedBy([a], provider);
      await die(provider);
      const wizard = await wizardOf(b, provider);
      expect(wizard.text).toContain("Also shared with Alpha");
      await wizard.submit({ connect: provider });
      expect([await given(a, provider, { credential_id }), await given(b, provider)]).toEqual([
        "octo: read",
        "needs_consent",
      ]);
    },
  );

  test("a dead grant for more scopes, where the provider names no account, gives other apps nothing", async () => {
    await sharedBy([a], "anonymous");
    await die("anonymous");
    await b.connect("anonymous", ["write"]);
    expect([await given(a, "anonymous"), await given(b, "anonymous")]).toEqual([
      "needs_consent",
      "octo: write read",
    ]);
  });

  test("as someone else, then Cancel, does not give the app that account", async () => {
    await sharedBy([a], "anonymous");
    await die("anonymous");
    upstream.account = "hubot";
    await (await (await wizardOf(a, "anonymous")).submit({ connect: "anonymous" })).submit({
      decision: "deny",
    });
    expect(await given(a, "anonymous")).toBe("needs_consent");
  });

  const team = (more) => () => upstream.reshape((tokens) => ({ ...tokens, ...more })) && {};
  const company = (realmId) => () => Object.assign(upstream.callback, { realmId }) && {};
  const site = (name) => () => ({ "field.site": name });
  test.each([
    ["company", "anonymous", company("1"), company("1"), company("2")],
    ["site", "sites", site("one"), site("one"), site("two")],
    [
      "workspace",
      "teams",
      team({ team: "1", name: "Old" }),
      team({ team: "1", name: "New" }),
      team({ team: "2" }),
    ],
  ])(
    "to the same %s renews the connection, and to another leaves the apps the old one",
    async (_name, provider, first, same, other) => {
      const formFor = (choose) => ({ connect: provider, ...choose() });
      const credential_id = await sharedBy([a, b], provider, formFor(first));
      await (await reconnectPage(provider, credential_id)).submit(formFor(same));
      const { token } = (await b.token(provider, { credential_id })).body;
      expect(token).toBe([...upstream.accessTokens.keys()].at(-1));
      await (await reconnectPage(provider, credential_id)).submit(formFor(other));
      expect(await server.db.connection.count()).toBe(2);
      expect((await b.token(provider, { credential_id })).body.token).toBe(token);
    },
  );

  test("from the account page keeps the app whose own upstream client made the connection", async () => {
    const own = await signedInApp(server, upstream, { user, app: await addApp("Own"), browser: a.browser });
    const values = { clientId: "own", clientSecret: "own-secret", fields: {} };
    await setUpstreamClient(server.platform, { appId: own.app.id, provider: "anonymous" }, values);
    const page = await reconnectPage("anonymous", await sharedBy([own], "anonymous"));
    expect(page.text).toContain("Also shared with Own");
    await page.submit({ connect: "anonymous" });
    expect(await given(own, "anonymous")).toBe("octo: read");
  });
});

describe("a typed credential", () => {
  const typeKey = (api_key) => ({ save: "keyed", api_key });

  test("that is replaced goes to the apps that the page names", async () => {
    const page = await reconnectPage("keyed", await sharedBy([a, b], "keyed", typeKey("old")));
    expect(page.text).toMatch(/Also shared with (Alpha, Beta|Beta, Alpha)/);
    await page.submit(typeKey("new"));
    expect([await given(a, "keyed"), await given(b, "keyed")]).toEqual(["new", "new"]);
  });

  test("that is replaced after the wizard showed it is not shared by that page's Continue", async () => {
    const id = await sharedBy([a], "keyed", typeKey("old"));
    const stale = await wizardOf(b, "keyed");
    await (await reconnectPage("keyed", id)).submit(typeKey("new"));
    expect((await stale.submit({ decision: "allow" })).text).toContain("have changed");
    expect(await given(b, "keyed")).toBe("needs_consent");
  });

  test("that an app stores leaves the one that other apps have alone", async () => {
    await sharedBy([a, b], "keyed", typeKey("old"));
    await a.api("/keyed/credentials", { json: { type: "api_key", api_key: "new" } });
    expect([await given(a, "keyed"), await given(b, "keyed")]).toEqual(["new", "old"]);
  });

  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const private_key = privateKey.export({ type: "pkcs8", format: "pem" });
  const robot = (client_email, subject = "") => ({
    save: "robot",
    key: JSON.stringify({ client_email, private_key }),
    subject,
  });
  const login = (username) => ({ save: "basic", username, upstream_password: "p" });
  test.each([
    ["user name", login("me"), login("boss")],
    ["service account", robot("one@example.com"), robot("two@example.com")],
    ["subject", robot("one@example.com"), robot("one@example.com", "boss@example.com")],
  ])("with another %s becomes a connection of its own", async (_name, first, second) => {
    const id = await sharedBy([a], first.save, first);
    const before = (await a.token(first.save)).body;
    await (await reconnectPage(first.save, id)).submit(second);
    expect(await server.db.connection.count()).toBe(2);
    expect((await a.token(first.save)).body).toMatchObject({ status: "ready", token: before.token });
  });
});

describe("a refresh", () => {
  test.each(["admin", "extra"])("that adds the scope %s is handed to no app", async (scope) => {
    await sharedBy([a, b], "files");
    widenUpstream(`read ${scope}`);
    expect([await refreshed(a, "files"), await given(b, "files")]).toEqual([
      "needs_consent",
      "needs_consent",
    ]);
  });

  test("that spells out an implied scope changes nothing", async () => {
    await server.db.connection.deleteMany();
    await a.connect("files", ["write"]);
    widenUpstream("write read");
    expect(await refreshed(a, "files")).toBe("octo: write read");
    expect((await a.api("/credentials")).body).toHaveLength(1);
  });

  test("is not handed out while introspection has yet to state its scopes", async () => {
    await sharedBy([a, b], "inspected");
    const [arrived, released] = [Promise.withResolvers(), Promise.withResolvers()];
    upstream.next("/introspect", () => {
      arrived.resolve();
      return released.promise;
    });
    const first = refreshed(a, "inspected");
    await arrived.promise;
    const second = given(b, "inspected");
    // Time for the second caller to be answered, if nothing holds it back.
    await Promise.race([second, sleep(300)]);
    released.resolve({ body: { active: true, scope: "read admin" } });
    expect(await Promise.all([first, second])).toEqual(["needs_consent", "needs_consent"]);
  });

  test.each([
    ["its account", "files", "read"],
    ["more scopes", "anonymous", "read admin"],
  ])(
    "of a stored refresh token that shows %s serves only the app that stored it",
    async (_name, provider, scope) => {
      await server.db.connection.deleteMany();
      const { refresh_token } = upstream.issue({ account: "mover", scope });
      const { id } = (await a.api(`/${provider}/credentials`, { json: { type: "oauth2", refresh_token } }))
        .body;
      const wizard = await wizardOf(b, provider, ["read"], { use: id });
      expect(wizard.text).toContain("may allow more");
      await wizard.submit({ decision: "allow" });
      expect([await given(b, provider), await given(a, provider)]).toEqual([
        "needs_consent",
        `mover: ${scope}`,
      ]);
      await (await wizardOf(b, provider)).submit({ decision: "allow" });
      expect(await refreshed(b, provider)).toBe(`mover: ${scope}`);
    },
  );

  test("that adds a scope sends an app's own user to a link that lists it", async () => {
    const headers = bearer(alpha.secret);
    const json = { user_id: "u1", auth_requirement: { provider_id: "files", oauth2: { scopes: ["read"] } } };
    const authorize = async () => (await call(`${server.issuer}/v1/auth/authorize`, { json, headers })).body;
    const open = async () => createBrowser([server.issuer, upstream.url]).open((await authorize()).url);
    upstream.lifetime = 30;
    await (await open()).submit({ decision: "allow" });
    widenUpstream("read admin");
    const page = await open();
    expect(page.text).toContain("admin");
    await page.submit({ decision: "allow" });
    expect(await authorize()).toMatchObject({ status: "completed", scopes: ["read", "admin"] });
  });
});

test("the account page lets a waiting app have what the page showed, and no app that had nothing", async () => {
  await sharedBy([a], "files");
  expect((await accountPage()).text).not.toContain("Waiting for you");
  widenUpstream("read admin");
  await refreshed(a, "files");
  const allow = (page, changes) => {
    const { action, form } = page.form({ shown: undefined });
    const shown = page.document.querySelector("[name=shown]").getAttribute("value");
    return a.browser.open(action, { form: { ...form, shown, ...changes } });
  };
  const stale = await accountPage();
  expect(stale.text).toMatch(/Alpha\s+Waiting for you/);
  expect((await allow(stale, { app: beta.id })).status).toBe(404);

  await (await wizardOf(b, "files", ["share"])).submit({ connect: "files" });
  expect([(await allow(stale)).status, await given(a, "files")]).toEqual([409, "needs_consent"]);
  await allow(await accountPage());
  expect([await given(a, "files"), await given(b, "files")]).toEqual([
    "octo: share read admin",
    "needs_consent",
  ]);
});

test("the apps page marks a connection as waiting only for an app that cannot use it", async () => {
  const marked = async () =>
    (await a.browser.open(`${server.issuer}/account/apps`)).document
      .querySelectorAll("section")
      .filter(({ text }) => /octo[^\n]*\s+Waiting for you/.test(text))
      .map((section) => section.querySelector("h2").text);
  await server.db.connection.deleteMany();
  await a.connect("files", ["write"]);
  widenUpstream("write read");
  await refreshed(a, "files");
  expect(await marked()).toEqual([]);

  widenUpstream("write admin");
  await refreshed(a, "files");
  await (await wizardOf(b, "files")).submit({ decision: "allow" });
  expect(await marked()).toEqual(["Alpha"]);
});
