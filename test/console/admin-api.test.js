import { randomUUID } from "node:crypto";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { contractsOf } from "../../src/platform/http/openapi.ts";
import { CALLBACK, guideApp } from "../support/app.js";
import { call } from "../support/http.js";
import { adminScript, signedIn, stranger, withAuthenticator } from "../support/people.js";
import { PASSWORD, useServer } from "../support/server.js";

const server = await useServer();
const script = await adminScript(server);
const { body: openapi } = await call(`${server.issuer}/openapi.json`);

/** Calls the API, and holds each answer to what the OpenAPI document says of it. */
async function api(method, path, json) {
  const answer = await script.api(method, path, json);
  const matches = (template) =>
    new RegExp(`^${template.replace(/{\w+}/g, "[^/]+")}$`).test(`/admin/api/v1${path.split("?")[0]}`);
  const { responses } = openapi.paths[Object.keys(openapi.paths).find(matches)][method.toLowerCase()];
  const schema =
    answer.status < 400
      ? responses[answer.status].content["application/json"].schema
      : openapi.components.schemas.Failure;
  z.fromJSONSchema(schema).parse(answer.body);
  return answer;
}

async function everyPage(path) {
  const items = [];
  let next = "";
  while (next !== undefined) {
    const { body } = await api("GET", `${path}&after=${encodeURIComponent(next)}`);
    items.push(...body.items);
    next = body.next;
  }
  return items;
}

test("the OpenAPI document has every route of the JSON APIs, with its parameters and its scope", async () => {
  await server.app.loadEveryRoute();
  const documented = contractsOf(server.app.router).map(
    ({ method, path }) => `${method.toUpperCase()} ${path}`,
  );
  const routes = server.app.router.stack
    .filter(({ path }) => /^\/(admin\/api|external-api|v1)\//.test(path))
    .flatMap(({ path, methods }) =>
      methods.filter((method) => !["HEAD", "OPTIONS"].includes(method)).map((method) => `${method} ${path}`),
    );
  expect(routes.filter((route) => !documented.includes(route))).toEqual([]);
  expect(Object.values(openapi.paths).flatMap(Object.keys)).toHaveLength(documented.length);
  expect(openapi.paths["/api/oauth/token"].post.requestBody).toBeDefined();
  const { security, parameters, requestBody } = openapi.paths["/admin/api/v1/clients/{id}"].patch;
  expect([security, parameters[0].name]).toEqual([[{ accessToken: ["ADMIN"] }], "id"]);
  expect(requestBody.content["application/json"].schema.properties.redirect_uris).toMatchObject({
    type: "array",
    maxItems: 50,
  });
});

test("an app is registered, used, changed, given a logo and a new secret, disabled and deleted", async () => {
  const { status, body } = await api("POST", "/clients", {
    name: "Notes",
    redirect_uris: [CALLBACK],
    scopes: ["IDENTITY", "READ_GRAPH"],
  });
  const [path, app] = [
    `/clients/${body.client_id}`,
    guideApp(server.issuer, { id: body.client_id, secret: body.client_secret }),
  ];
  const { access_token } = await app.signIn(await server.addUser());
  expect([status, (await api("GET", path)).body.client_secret]).toEqual([201, undefined]);
  expect((await api("PATCH", path, { access_token_ttl: 60 })).body).toMatchObject({
    access_token_ttl: 60,
    redirect_uris: [CALLBACK],
  });
  expect((await api("PUT", `${path}/logo`, { image: "iVBORw0KGgoAAAAN" })).body.has_logo).toBe(true);
  expect((await api("DELETE", `${path}/logo`)).body.has_logo).toBe(false);
  await api("POST", `${path}/rotate-secret`, { keep_old_for: 60 });
  expect(await app.isActive(access_token)).toBe(true);
  await api("POST", `${path}/disable`);
  expect((await app.me(access_token)).status).toBe(401);
  expect((await api("POST", `${path}/enable`)).body.disabled).toBe(false);
  await api("DELETE", path);
  expect((await api("GET", path)).status).toBe(404);
});

test("a script cannot hand the admin scope on", async () => {
  const wanted = { scopes: ["ADMIN"], grant_types: ["client_credentials"] };
  expect((await api("POST", "/clients", { name: "Second", ...wanted })).status).toBe(403);
  expect((await api("PATCH", `/clients/${(await server.addApp()).id}`, wanted)).status).toBe(403);
});

test("a script gets no credentials for an app with the admin scope, not even its own", async () => {
  const other = (await adminScript(server)).app;
  expect((await api("POST", `/clients/${other.id}/disable`)).status).toBe(200);
  for (const path of [`/clients/${other.id}`, `/clients/${script.app.id}`]) {
    const answers = [
      await api("POST", `${path}/enable`),
      await api("POST", `${path}/rotate-secret`),
      await api("PATCH", path, { jwks_uri: `${server.issuer}/api/oauth/jwks` }),
      await api("PATCH", path, { name: "Renamed" }),
    ];
    expect(answers.map(({ status }) => status)).toEqual([403, 403, 403, 200]);
  }
});

test.each([
  ["is deleted", (id) => api("DELETE", `/clients/${id}`)],
  ["is disabled", (id) => api("POST", `/clients/${id}/disable`)],
  ["loses the scope", (id) => api("PATCH", `/clients/${id}`, { scopes: ["IDENTITY"] })],
  [
    "is disabled while it makes them",
    (id) => server.db.client.update({ where: { id }, data: { disabledAt: new Date() } }),
  ],
])("a script's links die when its app %s", async (_name, retire) => {
  const [leaked, user] = [await adminScript(server), await server.addUser()];
  const links = [
    await leaked.api("POST", "/invitations", { email: `${randomUUID()}@example.com`, admin: true }),
    await leaked.api("POST", `/users/${user.id}/reset-link`),
  ];
  const statuses = () =>
    Promise.all(links.map(async ({ body }) => (await stranger(server).open(body.url)).status));
  expect(await statuses()).toEqual([200, 200]);
  await retire(leaked.app.id);
  expect(await statuses()).toEqual([403, 403]);
  await api("DELETE", `/invitations/${links[0].body.id}`);
});

test("deleting a user is logged as that alone", async () => {
  const { id } = await server.addUser();
  await api("DELETE", `/users/${id}`);
  expect((await everyPage(`/audit-events?user=${id}`)).map(({ action }) => action)).toEqual([
    "user.deleted",
    "user.created",
  ]);
});

test("a user is created, changed, sent a reset link, disabled and deleted", async () => {
  const { body } = await api("POST", "/users", {
    email: "Made@example.com",
    name: "Made",
    password: PASSWORD,
    email_verified: true,
  });
  const path = `/users/${body.id}`;
  expect((await api("PATCH", path, { timezone: "Asia/Tokyo" })).body).toMatchObject({
    name: "Made",
    timezone: "Asia/Tokyo",
    email_verified: true,
  });
  expect((await api("PUT", `${path}/email`, { email: "moved@example.com" })).body.email_verified).toBe(false);
  const { url } = (await api("POST", `${path}/reset-link`)).body;
  expect((await stranger(server).open(url)).status).toBe(200);
  await api("POST", `${path}/disable`);
  expect((await api("POST", `${path}/enable`)).body.disabled).toBe(false);
  expect((await stranger(server).open(url)).status).toBe(403);
  await api("DELETE", path);
  expect((await api("GET", path)).status).toBe(404);
});

test("a user's apps, sign-ins and second factors are read and ended", async () => {
  const [person, app] = [await withAuthenticator(server), await server.addApp()];
  const path = `/users/${person.user.id}`;
  const { access_token } = await app.signIn(person.user, { browser: person.browser });
  expect((await api("GET", `${path}/access`)).body).toMatchObject({
    second_factors: { authenticator: true, recovery_codes: 10 },
    sign_ins: [{ ip: "127.0.0.1" }],
    apps: [{ client_id: app.id }],
  });
  await api("DELETE", `${path}/apps/${app.id}`);
  await api("DELETE", `${path}/sign-ins`);
  expect([await app.isActive(access_token), await person.isSignedIn()]).toEqual([false, false]);
  await api("DELETE", `${path}/second-factors`);
  expect((await person.signIn(person.user)).url.pathname).toBe("/account");
});

test("invitations, scopes, resources and providers are managed", async () => {
  const invitation = (await api("POST", "/invitations", { email: "guest@example.com" })).body;
  expect((await api("GET", "/invitations")).body.items).toEqual([{ ...invitation, url: undefined }]);
  await api("DELETE", `/invitations/${invitation.id}`);
  expect((await stranger(server).open(invitation.url)).status).toBe(403);

  await api("PUT", "/scopes/notes%2Fread", { description: "Read notes" });
  const resource = `/resources/${encodeURIComponent("https://mcp.example/")}`;
  await api("POST", "/resources", { url: "https://mcp.example/", scopes: ["notes/read"] });
  await api("PATCH", resource, { token_format: "jwt" });
  expect((await api("GET", "/resources")).body.items).toMatchObject([{ token_format: "jwt" }]);
  expect((await api("DELETE", "/scopes/notes%2Fread")).status).toBe(409);
  await api("DELETE", resource);
  await api("DELETE", "/scopes/notes%2Fread");
  expect((await api("GET", "/scopes")).text).not.toContain("notes/read");

  expect(
    (await api("PATCH", "/providers/github", { values: { client_id: "a", client_secret: "b" } })).body
      .offered,
  ).toBe(true);
  await api("DELETE", "/providers/github");
  expect((await api("GET", "/providers")).body.items.filter(({ offered }) => offered)).toEqual([]);
});

test.each([
  ["POST", "/clients", { name: "A", scopes: [], redirectUris: [] }, "redirectUris"],
  ["POST", "/clients", { name: "A", scopes: [], access_token_ttl: 0 }, "access_token_ttl"],
  ["POST", "/users", { email: "nobody", name: "A", password: PASSWORD }, "email"],
  ["POST", "/invitations", { email: "a@example.com", mail: true }, "SMTP_URL"],
  ["PATCH", "/providers/github", { values: { clientid: "a" } }, "clientid"],
  ["GET", "/users?limit=201", undefined, "limit"],
  ["GET", "/audit-events?after=x", undefined, "after"],
  ["GET", "/audit-events?from=0000-01-01", undefined, "from"],
  ["GET", "/audit-events?after=99999999999999_999999999999999999&to=2027-02-30", undefined, "to"],
])("%s %s refuses %j, and names the mistake", async (method, path, json, word) => {
  const { status, body } = await api(method, path, json);
  expect([status, body.error_description]).toEqual([400, expect.stringContaining(word)]);
});

describe("lists", async () => {
  const emails = Array.from(
    { length: 120 },
    (_, index) => `bulk${String(index).padStart(3, "0")}@example.net`,
  );
  await server.db.user.createMany({
    data: emails.map((email, index) => ({
      email,
      name: index === 7 ? "100%_Sure" : "Bulk",
      timezone: "UTC",
      passwordHash: "",
    })),
  });
  const admin = await signedIn(server, { admin: true });

  test("pages of users hold each once, in order, and the page's link keeps the search", async () => {
    expect((await everyPage("/users?search=EXAMPLE.net&limit=40")).map(({ email }) => email)).toEqual(emails);
    const last = await (await (await admin.open("/admin/users?search=bulk")).click("Next page")).click(
      "Next page",
    );
    expect([last.document.querySelectorAll("tbody tr").length, last.text.includes("Next page")]).toEqual([
      20,
      false,
    ]);
  });

  test("a search is plain text, and finds names, ids and kinds", async () => {
    const found = async (query) =>
      (await everyPage(`/users?${new URLSearchParams(query)}`)).map(({ email }) => email);
    for (const search of ["%", "_s"]) expect(await found({ search })).toEqual([emails[7]]);
    expect(await found({ search: "\\' OR 1=1" })).toEqual([]);
    for (const query of [{ search: admin.user.id }, { only: "admins" }])
      expect(await found(query)).toEqual([admin.user.email]);
  });

  test("apps with one name, and events of one millisecond, are paged without loss", async () => {
    for (let count = 0; count < 5; count++) await server.addApp({ name: "Same name" });
    expect(
      new Set((await everyPage("/clients?search=same&limit=2")).map(({ client_id }) => client_id)).size,
    ).toBe(5);
    const event = {
      at: new Date(),
      action: "test.tied",
      actor: "anonymous",
      userId: randomUUID(),
      details: {},
    };
    await server.db.auditEvent.createMany({ data: Array(5).fill(event) });
    expect(
      new Set((await everyPage(`/audit-events?user=${event.userId}&limit=2`)).map(({ id }) => id)).size,
    ).toBe(5);
  });
});

test("the audit log says who did what and from where, by any filter, and the overview counts sign-ins", async () => {
  const total = async (kind) =>
    (await api("GET", "/overview")).body.sign_ins.reduce((sum, day) => sum + day[kind], 0);
  const before = [await total("succeeded"), await total("failed")];
  const { user, signIn } = await signedIn(server);
  await signIn({ ...user, password: "wrong" });
  await signIn({ email: "typed-a-password", password: "wrong" });
  await api("POST", `/users/${user.id}/disable`);
  expect([await total("succeeded"), await total("failed")]).toEqual([before[0] + 1, before[1] + 2]);

  const events = (query) => everyPage(`/audit-events?user=${user.email}&${query}`);
  expect(await events("")).toMatchObject([
    { action: "user.disabled", actor: `client:${script.app.id}`, ip: "127.0.0.1" },
    { action: "sign_in.failed", actor: "anonymous", details: { reason: "wrong password" } },
    { action: "sign_in.succeeded", actor: `user:${user.id}` },
    { action: "user.created", actor: "command line" },
  ]);
  const counts = {
    "action=sign_in": 2,
    "action=sign_in.failed": 1,
    "action=sign": 0,
    "ip=127.0.0.1": 3,
    "actor=anonymous": 1,
    "to=2001-01-01": 0,
    "from=2001-01-01": 4,
    "client=none": 0,
  };
  for (const [query, count] of Object.entries(counts)) expect(await events(query), query).toHaveLength(count);
  expect((await api("GET", "/audit-events?limit=200")).text).not.toContain("typed-a-password");
});
