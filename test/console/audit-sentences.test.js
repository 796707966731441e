import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { AUDIT_EVENTS } from "../../src/platform/audit/events.ts";
import { adminScript, signedIn, stranger } from "../support/people.js";
import { useServer } from "../support/server.js";

const server = await useServer({ CATALOG_PROVIDERS: "openai" });
const { db } = server;
const admin = await signedIn(server, { admin: true, email: "root@example.com" });
const { api } = await adminScript(server);

const rowsOf = async (query) =>
  (await admin.open(`/admin/audit?${query}`)).document.querySelectorAll(".sentence");
const sentences = async (query) => (await rowsOf(query)).map(({ text }) => text);
const record = (events) =>
  db.auditEvent.createMany({
    data: events.map((event) => ({ at: new Date(), actor: "anonymous", details: {}, ...event })),
  });

test("a sentence names who did what to whom, and links to them", async () => {
  const user = await server.addUser({ email: "ada@example.com" });
  await signedIn(server, { user });
  await stranger(server).signIn({ ...user, password: "not the password" });
  const group = (await api("POST", "/groups", { name: "<b>Staff</b>" })).body;
  await api("PUT", `/groups/${group.id}/members/${user.id}`);
  await admin.act(`/admin/users/${user.id}`, "promote");

  expect(await sentences(`user=${user.id}`)).toEqual([
    "root@example.com made ada@example.com an admin.",
    "Admin script added ada@example.com to the group <b>Staff</b>.",
    "Someone failed to sign in as ada@example.com: wrong password.",
    "ada@example.com signed in with a password.",
    "An operator on the command line created the account of ada@example.com.",
  ]);
  const [added] = await rowsOf("action=group.member_added");
  const opened = [];
  for (const link of added.querySelectorAll("a"))
    opened.push((await admin.open(link.getAttribute("href"))).document.querySelector("h1").text);
  expect(opened).toEqual(["Admin script", "Test User", "<b>Staff</b>"]);
});

test("a deleted app keeps its name, a deleted user does not, and both link to their history", async () => {
  const [user, app] = [await server.addUser(), await server.addApp({ name: "Notes" })];
  await app.signIn(user, { scope: "IDENTITY" });
  await api("DELETE", `/users/${user.id}`);
  await api("DELETE", `/clients/${app.id}`);

  const page = await admin.open(`/admin/audit?action=consent.given&client=${app.id}`);
  expect(page.text).toContain("A former user allowed Notes (deleted) the scopes IDENTITY.");
  expect((await page.click("A former user")).text).toContain("Admin script deleted a former user’s account.");
  expect((await page.click("Notes (deleted)")).text).toContain(
    "Admin script deleted the app Notes (deleted).",
  );
});

/** Records that a new app was given the credential of one of its own users. */
async function handOutOf(appUserId) {
  const app = await server.addApp({ name: "Helpdesk" });
  const id = randomUUID();
  const owner = { appId: app.id, appUserId };
  const stored = {
    method: "api_key",
    title: "Key",
    metadata: {},
    sealedSecrets: "",
    connectedAt: new Date(),
  };
  await db.connection.create({ data: { id, provider: "openai", ...owner, ...stored } });
  const details = { provider: "openai", connection: id };
  await record([{ action: "credential.handed_out", actor: `client:${app.id}`, clientId: app.id, details }]);
  return { app, id, details };
}

test("a row about an app's own user names that user, also once the connection is gone", async () => {
  const { id, details } = await handOutOf("customer-42");
  await db.connection.delete({ where: { id } });

  expect(await sentences("action=credential")).toEqual([
    "Helpdesk was given the OpenAI credential of Helpdesk’s user customer-42.",
  ]);
  const [exported] = (await api("GET", "/audit-events?action=credential")).body.items;
  expect(Object.keys(exported)).toEqual(["id", "at", "action", "actor", "client_id", "details"]);
  expect(exported.details).toEqual(details);
});

test("an own user's id that is an email address is shown while the connection exists, and never stored", async () => {
  const { app, id } = await handOutOf("customer@example.com");
  const said = () => sentences(`action=credential&client=${app.id}`);
  expect(await said()).toEqual([
    "Helpdesk was given the OpenAI credential of Helpdesk’s user customer@example.com.",
  ]);
  await db.connection.delete({ where: { id } });
  expect(await said()).toEqual(["Helpdesk was given the OpenAI credential of an unnamed Helpdesk user."]);

  await record([{ action: "token.exchanged", clientId: app.id, appUserId: "customer@example.com" }]);
  const stored = await db.auditEvent.findMany({ where: { clientId: app.id, appUserId: { not: null } } });
  expect(stored.map(({ appUserId }) => appUserId)).toEqual(["@", "@"]);
});

test("an agent token for an app's own user names that user, and says what the token allows", async () => {
  const app = await server.addApp({
    name: "Agent",
    scopes: ["CALL_INTEGRATIONS"],
    grants: ["token_exchange"],
  });
  await app.post("token", {
    grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
    subject_token: "customer-7",
    subject_token_type: "urn:grantline:params:oauth:token-type:app-user",
    authorization_details: JSON.stringify([
      { type: "integration", provider: "openai", allow: ["GET /models"] },
    ]),
  });
  expect(await sentences(`action=token.exchanged&client=${app.id}`)).toEqual([
    "Agent got an agent token for Agent’s user customer-7. It allows openai: GET /models.",
  ]);
});

test("every action reads as a sentence with no id in it, even when all that it names is gone", async () => {
  const [group, webhook, connection, userId] = Array.from({ length: 4 }, () => randomUUID());
  const actions = [...Object.keys(AUDIT_EVENTS), "from_a_newer.version"];
  const about = { userId, clientId: "gone", details: { group, webhook, connection, groups: [group] } };
  await record(actions.map((action) => ({ action, ip: "192.0.2.1", ...about })));
  await record(actions.map((action) => ({ action, ip: "192.0.2.2" })));
  for (const ip of ["192.0.2.1", "192.0.2.2"]) {
    const all = await sentences(`ip=${ip}&limit=200`);
    expect(all).toHaveLength(actions.length);
    expect(all.filter((text) => /[{}[\]]|undefined|null|\w{8}-\w{4}| {2}|[^.]$/.test(text))).toEqual([]);
  }
});
