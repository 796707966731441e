import { expect, test } from "vitest";
import { CALLBACK } from "../support/app.js";
import { passTime } from "../support/clock.js";
import { shown, signedIn } from "../support/people.js";
import { useServer } from "../support/server.js";

const server = await useServer();
const { db } = server;
const admin = await signedIn(server, { admin: true });
const EXCHANGE = "urn:ietf:params:oauth:grant-type:token-exchange";
const SIGN_IN = ["authorization_code", "refresh_token"];
const redirect = { redirectUris: CALLBACK };
const resource = (name) => ({ resourceUrl: `https://${name}.example/mcp`, resourceScopes: `${name}:read` });

const register = (kind, fields) =>
  admin.act(`/admin/apps/new?kind=${kind}`, "register", { name: "Notes", ...fields });
const stored = (page) => db.client.findUnique({ where: { id: shown(page, "Client ID") } });
const checkboxes = (page) =>
  page.document.querySelectorAll("[type=checkbox]").map((box) => box.getAttribute("name"));

test.each([
  ["Web app", "web", redirect, SIGN_IN, ["IDENTITY"]],
  ["Single-page or native app", "native", redirect, SIGN_IN, ["IDENTITY"]],
  ["Service", "service", {}, ["client_credentials"], []],
  ["Agent", "agent", redirect, [...SIGN_IN, EXCHANGE], ["CALL_INTEGRATIONS", "IDENTITY"]],
  [
    "Agent",
    "agent",
    { "grant.authorization_code": undefined, "scope.IDENTITY": undefined },
    [EXCHANGE],
    ["CALL_INTEGRATIONS"],
  ],
  ["API or MCP server", "api", resource("plain"), [], []],
  [
    "API or MCP server",
    "api",
    { ...resource("trading"), [`grant.${EXCHANGE}`]: "on" },
    [EXCHANGE],
    ["CALL_INTEGRATIONS"],
  ],
])(
  "%s (%#) gets only what it needs, and its settings page keeps all of that",
  async (label, kind, fields, grants, scopes) => {
    const page = await register(kind, fields);
    const rights = (client) => ({
      ...client,
      grants: client.grants.toSorted(),
      scopes: client.scopes.toSorted(),
    });
    const client = rights(await stored(page));
    expect(client).toMatchObject({ grants, scopes, resourceServer: kind === "api", skipConsent: false });
    expect(client.secretHash === null).toBe(kind === "native");
    expect(page.document.querySelector(".badge").text).toBe(label);
    const access = page.document.querySelector("dl").structuredText;
    for (const text of [...client.redirectUris, ...scopes, ...grants])
      expect(access).toContain(text === EXCHANGE ? "token_exchange" : text);

    expect((await admin.act(`${page.url}/settings`, "save")).status).toBe(200);
    expect(rights(await stored(page))).toEqual(client);
  },
);

test("ADMIN is offered only to a service and in the whole form, last and folded away", async () => {
  for (const kind of ["web", "native", "agent", "api"])
    expect(checkboxes(await admin.open(`/admin/apps/new?kind=${kind}`))).not.toContain("scope.ADMIN");
  for (const kind of ["service", "other"]) {
    const page = await admin.open(`/admin/apps/new?kind=${kind}`);
    expect(checkboxes(page).at(-1)).toBe("scope.ADMIN");
    expect(page.document.querySelector('[name="scope.ADMIN"]').closest("details").hasAttribute("open")).toBe(
      false,
    );
  }
});

test("the whole form has a checkbox for every scope", async () => {
  const boxes = checkboxes(await admin.open("/admin/apps/new?kind=other"));
  const names = (await db.scope.findMany()).map(({ name }) => `scope.${name}`);
  expect(boxes.filter((name) => name.startsWith("scope.")).sort()).toEqual(names.sort());
});

test("an API gets its resource and scopes in the same step, or nothing is stored", async () => {
  const page = await register("api", { ...resource("notes"), resourceScopes: " notes:read  notes:write " });
  expect(await db.resource.findUnique({ where: { url: "https://notes.example/mcp" } })).toMatchObject({
    name: "Notes",
    scopes: ["notes:read", "notes:write"],
    clientId: shown(page, "Client ID"),
  });
  const counts = () => Promise.all([db.client.count(), db.resource.count(), db.scope.count()]);
  const before = await counts();
  for (const [fields, status, words] of [
    [{ ...resource("notes"), resourceScopes: "new:scope" }, 409, "already a resource"],
    [{ ...resource("plain"), resourceUrl: "http://plain.example" }, 400, "must use https"],
    [{ ...resource("bare"), resourceScopes: "" }, 400, "at least one scope"],
    [{ ...resource("greedy"), resourceScopes: "ADMIN" }, 400, "belongs to this server"],
  ]) {
    const refused = await register("api", fields);
    expect([refused.status, refused.text]).toEqual([status, expect.stringContaining(words)]);
    expect(refused.form({ kind: "api" }).form).toMatchObject(fields);
  }
  expect(await counts()).toEqual(before);
});

test.each(["web", "native", "agent", "other"])(
  "the %s form refuses a code flow with no redirect",
  async (kind) => {
    const page = await register(kind, { name: "No way back" });
    expect([page.status, page.text]).toEqual([400, expect.stringContaining("without a redirect URI")]);
    expect(await db.client.count({ where: { name: "No way back" } })).toBe(0);
  },
);

test("settings cannot lose the last redirect; an app that never had one is warned of, and can be renamed", async () => {
  const [whole, bare] = [await server.addApp(), await server.addApp({ redirectUris: [] })];
  const save = ({ id }, fields) => admin.act(`/admin/apps/${id}/settings`, "save", fields);
  expect((await save(whole, { redirectUris: "" })).status).toBe(400);
  expect((await save(bare, { name: "Renamed" })).status).toBe(200);
  expect((await admin.open(`/admin/apps/${bare.id}`)).text).toContain("it has no redirect URI");
});

test("a form that names no kind registers exactly what it says", async () => {
  const fields = {
    name: "Old form",
    ...redirect,
    "grant.authorization_code": "on",
    "scope.READ_GRAPH": "on",
  };
  const page = await admin.post("/admin/apps/new/register", {
    ...fields,
    accessTokenTtl: "60",
    public: "on",
  });
  expect(await stored(page)).toMatchObject({
    grants: ["authorization_code"],
    scopes: ["READ_GRAPH"],
    accessTokenTtl: 60,
    secretHash: null,
  });
  expect(shown(page, "User info")).toBeUndefined();
});

test("an app that must use DPoP has no snippet that would fail, and its page says why", async () => {
  const page = await admin.open(`/admin/apps/${(await server.addApp({ requireDpop: true })).id}`);
  expect([page.document.querySelector("pre"), page.text]).toEqual([
    null,
    expect.stringContaining("OAuth library"),
  ]);
});

test("CALL_INTEGRATIONS, which the agent's form relies on, is built in and cannot be removed", async () => {
  const page = await admin.post("/admin/scopes/remove", { id: "CALL_INTEGRATIONS" });
  expect([page.status, page.text]).toEqual([409, expect.stringContaining("CALL_INTEGRATIONS is built in")]);
});

test("registering an API ties a resource to it, and so needs a recent sign-in", async () => {
  passTime(901);
  const refused = await register("api", resource("late"));
  expect([refused.status, refused.form({ kind: "api" }).form]).toMatchObject([403, resource("late")]);
  await admin.signIn(admin.user);
  expect((await register("api", resource("late"))).status).toBe(200);
});
