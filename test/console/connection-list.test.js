import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { setClientLogo } from "../../src/clients/logos.ts";
import { passTime } from "../support/clock.js";
import { runCommand } from "../support/command.js";
import { bearer, call } from "../support/http.js";
import { INTEGRATION_SCOPES, providersFile, signedInApp, useUpstream } from "../support/integrations.js";
import { adminScript, signedIn } from "../support/people.js";
import { useServer } from "../support/server.js";

const upstream = await useUpstream();
const server = await useServer({
  PROVIDERS_FILE: providersFile([upstream.definition("calendar", { display_name: "Calendar" })]),
});
const { db } = server;
const { api } = await adminScript(server);
const admin = await signedIn(server, { admin: true });
const [notebook, helpdesk] = [
  await server.addApp({ name: "Notebook", scopes: INTEGRATION_SCOPES }),
  await server.addApp({ name: "Helpdesk" }),
];
const ada = await signedInApp(server, upstream, { app: notebook });
await ada.connect("calendar");

const createdAt = new Date("2026-01-01");
const stored = (title, fields) => ({
  ...{ id: randomUUID(), provider: "desk", method: "api_key", title, metadata: {}, sealedSecrets: "sealed" },
  ...{ appId: helpdesk.id, appUserId: title, connectedAt: createdAt, createdAt, ...fields },
});
await db.connection.createMany({
  data: [
    stored("refused", { needsReconnect: true, problemKind: "dead", problem: "the grant was revoked" }),
    stored("in doubt", { unclearFailures: 5, problemKind: "unclear" }),
    stored("provider down", { problemKind: "temporary" }),
    ...Array.from({ length: 220 }, (_, n) => stored(`customer-${n}`, { provider: "crm" })),
  ],
});

async function titles(query) {
  const { items } = (await api("GET", `/connections?${new URLSearchParams(query)}`)).body;
  return items.map(({ title }) => title).sort();
}

test("connections are found by user, app, an app's own user, provider and health", async () => {
  expect(await titles({ user: ada.user.email.toUpperCase() })).toEqual(["octo"]);
  expect(await titles({ client: notebook.id })).toEqual(["octo"]);
  expect(await titles({ client: helpdesk.id, app_user: "customer-7" })).toEqual(["customer-7"]);
  expect(await titles({ provider: "desk" })).toEqual(["in doubt", "provider down", "refused"]);
  expect(await titles({ health: "needs_reconnecting" })).toEqual(["in doubt", "refused"]);
  expect(await titles({ health: "retrying" })).toEqual(["provider down"]);
  expect(await titles({ health: "working", provider: "desk" })).toEqual([]);
  expect(await titles({ user: "nobody@example.com" })).toEqual([]);
});

test("an entry says whose it is and who may use it, and holds nothing of its credential", async () => {
  const { items } = (await api("GET", `/connections?user=${ada.user.id}`)).body;
  expect(items).toEqual([
    {
      ...{ id: expect.any(String), provider: "calendar", title: "octo", username: "octo" },
      ...{ method: "authorization_code", scopes: expect.any(Array), health: "working" },
      ...{ user_id: ada.user.id, user_email: ada.user.email, created_at: expect.any(String) },
      shared_with: [{ client_id: notebook.id, name: "Notebook" }],
    },
  ]);
});

test("paging gives each connection once, even when many were made in the same instant", async () => {
  const seen = [];
  let page = {};
  do {
    page = (await api("GET", `/connections?limit=70${page.next ? `&after=${page.next}` : ""}`)).body;
    seen.push(...page.items);
  } while (page.next);
  expect([seen.length, new Set(seen.map(({ id }) => id)).size, seen[0].title]).toEqual([224, 224, "octo"]);
});

test.each(["health=fine", "after=1_x", "limit=201"])("%s is refused by name", async (query) => {
  const { status, body } = await api("GET", `/connections?${query}`);
  expect([status, body.error_description]).toEqual([400, expect.stringContaining(query.split("=")[0])]);
});

test("neither a user nor their app can list connections", async () => {
  expect((await (await signedIn(server, { user: ada.user })).open("/admin/connections")).status).toBe(403);
  const url = `${server.issuer}/admin/api/v1/connections`;
  expect((await call(url, { headers: bearer(ada.accessToken) })).status).toBe(403);
});

test("the overview's count opens the list, which keeps its search from page to page", async () => {
  const figures = (await admin.open("/admin")).document.querySelectorAll(".figure");
  const list = await admin.open(
    figures.find(({ text }) => text.includes("Connections")).getAttribute("href"),
  );
  expect(list.document.querySelector("tbody tr").structuredText).toMatch(
    /Calendar[\s\S]*@example\.com\s+Shared with Notebook\s+Working/,
  );
  const second = await (await admin.open("/admin/connections?provider=crm&user=&health=&limit=200")).click(
    "Next page",
  );
  expect(second.document.querySelectorAll("tbody tr")).toHaveLength(20);
});

test("the command lists every match, as a table or as the API's objects", { tags: "slow" }, async () => {
  const run = async (...args) =>
    (await runCommand(["connection", "list", ...args], { env: server.env })).stdout;
  expect(JSON.parse(await run("--client", helpdesk.id, "--json"))).toHaveLength(223);
  expect(await run("--app-user", "refused")).toMatch(
    /^id .*\n\S+ +desk +refused at Helpdesk +needs_reconnecting +-\n$/,
  );
});

test("the wizard shows the app's logo, and says why a provider that is missing stops the user", async () => {
  await setClientLogo(db, notebook.id, Buffer.from("iVBORw0KGgoAAAAN", "base64"));
  const wizard = await ada.openWizard([{ provider: "calendar" }, { provider: "fax" }]);
  const logo = await call(server.issuer + wizard.document.querySelector(".app-logo").getAttribute("src"));
  expect(logo.headers.get("content-type")).toBe("image/png");
  expect(wizard.text).toContain("You cannot continue, because this server does not offer fax.");
  expect((await ada.openWizard([{ provider: "calendar" }])).html).not.toContain("why-not");
});

test("a user's list of apps names each connection's provider, and counts its use as use of the app", async () => {
  const lastUsed = async () =>
    Date.parse((await api("GET", `/users/${ada.user.id}/access`)).body.apps[0].last_used_at);
  const before = await lastUsed();
  passTime(600);
  await ada.token("calendar");
  expect((await lastUsed()) - before).toBeGreaterThanOrEqual(600_000);
  const page = await (await signedIn(server, { user: ada.user })).open("/account/apps");
  expect(page.document.querySelector(".uses").structuredText).toMatch(/^Calendar · octo · used /);
});
