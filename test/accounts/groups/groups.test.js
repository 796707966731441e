import { decodeJwt } from "jose";
import { expect, test } from "vitest";
import { createGroup } from "../../../src/accounts/groups/groups.ts";
import { addMember } from "../../../src/accounts/groups/memberships.ts";
import { createResource } from "../../../src/clients/resources.ts";
import { insertSignedIn } from "../../console/lost-rights.js";
import { passTime } from "../../support/clock.js";
import { runCommand } from "../../support/command.js";
import { bearer, call } from "../../support/http.js";
import { adminScript, stranger } from "../../support/people.js";
import { PASSWORD, useServer } from "../../support/server.js";

const server = await useServer();
const { db, issuer } = server;
const { api } = await adminScript(server);
const app = await server.addApp({ scopes: ["IDENTITY", "READ_GRAPH", "groups"] });
const groupsOf = async (who) => (await api("GET", `/users/${who}/groups`)).body.items.map(({ name }) => name);
const userinfo = async (token) =>
  (await call(`${issuer}/api/oauth/userinfo`, { headers: bearer(token) })).body;

async function memberOf(...names) {
  const person = await insertSignedIn(server);
  for (const name of names)
    await addMember(db, { userId: person.user.id, groupId: (await createGroup(db, { name })).id });
  return person;
}

test("the claim is sorted, and follows renames, removals and deletions in tokens already issued", async () => {
  const { user, browser } = await memberOf("org:team", "Domain Admins", "/a/b");
  const tokens = await app.signIn(user, { browser, scope: "openid profile groups" });
  expect(decodeJwt(tokens.id_token).groups).toEqual(["/a/b", "Domain Admins", "org:team"]);
  for (const [method, path, body, groups] of [
    ["PATCH", "/groups/ORG:TEAM", { name: "Crew" }, ["/a/b", "Crew", "Domain Admins"]],
    ["DELETE", `/groups/%2Fa%2Fb/members/${user.username}`, undefined, ["Crew", "Domain Admins"]],
    ["DELETE", "/groups/Domain%20Admins", undefined, ["Crew"]],
    ["DELETE", "/groups/crew", undefined, []],
  ]) {
    const before = await userinfo(tokens.access_token);
    expect((await api(method, path, body)).status).toBe(200);
    const after = await userinfo(tokens.access_token);
    expect([after.groups, (await app.introspect(tokens.access_token)).body.groups]).toEqual([groups, groups]);
    expect(after.updated_at).toBeGreaterThan(before.updated_at);
  }
  expect(decodeJwt((await app.refresh(tokens.refresh_token)).body.id_token).groups).toEqual([]);
  expect(await db.auditEvent.count({ where: { userId: user.id, action: "group.member_removed" } })).toBe(3);
});

test("a token without the scope shows no groups, and /me never does", async () => {
  const { user, browser } = await memberOf("hidden");
  const { access_token, id_token } = await app.signIn(user, { browser, scope: "openid IDENTITY" });
  for (const claims of [
    decodeJwt(id_token),
    await userinfo(access_token),
    (await app.introspect(access_token)).body,
  ]) {
    expect(claims.sub).toBe(user.id);
    expect(claims).not.toHaveProperty("groups");
  }
  const wide = await app.signIn(user, { browser, scope: "openid IDENTITY groups" });
  expect(Object.keys((await app.me(wide.access_token)).body)).toEqual([
    "id",
    "name",
    "email",
    "email_verified",
    "timezone",
  ]);
});

test("a JWT access token names the groups until a refresh leaves the scope out", async () => {
  const resource = "https://api.example/graphs";
  await createResource(db, {
    url: resource,
    name: "API",
    scopes: ["READ_GRAPH"],
    tokenFormat: "jwt",
  });
  const { user, browser } = await memberOf("readers");
  const tokens = await app.signIn(user, { browser, resource, scope: "READ_GRAPH groups" });
  expect(decodeJwt(tokens.access_token).groups).toEqual(["readers"]);
  expect((await app.introspect(tokens.access_token)).body.groups).toEqual(["readers"]);
  const narrowed = await app.refresh(tokens.refresh_token, { scope: "READ_GRAPH" });
  expect(decodeJwt(narrowed.body.access_token)).not.toHaveProperty("groups");
});

test("a name is unique whatever its case or its invisible characters, and has limits", async () => {
  await createGroup(db, { name: "Équipe" });
  const statuses = [];
  for (const name of ["éQUIPE", "Équi\u200bpe", "\u200b", "a\nb", "x".repeat(201), "x".repeat(200)])
    statuses.push((await api("POST", "/groups", { name })).status);
  expect(statuses).toEqual([409, 409, 400, 400, 400, 201]);
  expect((await api("PATCH", `/groups/${"x".repeat(200)}`, { name: "équipe" })).status).toBe(409);
});

test("simultaneous additions stop at 200 groups, and the list of groups is paged", async () => {
  const { user } = await insertSignedIn(server);
  const data = Array.from({ length: 203 }, (_, index) => ({
    name: `bulk${index}`,
    foldedName: `bulk${index}`,
  }));
  const groups = await db.group.createManyAndReturn({ data });
  await db.membership.createMany({
    data: groups.slice(4).map(({ id }) => ({ userId: user.id, groupId: id })),
  });
  const answers = await Promise.all(
    groups.slice(0, 4).map(({ id }) => api("PUT", `/groups/${id}/members/${user.id}`)),
  );
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 409, 409, 409]);
  expect((await api("PUT", `/groups/bulk9/members/${user.id}`)).status).toBe(200);
  const { next } = (await api("GET", "/groups?search=BULK&limit=200")).body;
  expect((await api("GET", `/groups?search=BULK&after=${next}`)).body.items).toHaveLength(3);
  expect((await api("GET", "/groups/bulk9/members")).body.items.map(({ id }) => id)).toEqual([user.id]);
});

test("an invitation gives those of its groups that still exist, under their new names", async () => {
  for (const name of ["stays", "goes"]) await createGroup(db, { name });
  const email = "invited@example.com";
  expect((await api("POST", "/invitations", { email, groups: ["unknown"] })).status).toBe(404);
  const { url } = (await api("POST", "/invitations", { email, groups: ["stays", "GOES"] })).body;
  await api("DELETE", "/groups/goes");
  await api("PATCH", "/groups/stays", { name: "stayed" });
  await (await stranger(server).open(url)).submit({ name: "New", password: PASSWORD });
  expect(await groupsOf(email)).toEqual(["stayed"]);
});

test("a hand-over ends the holder's memberships and keeps the username", async () => {
  const [{ user }, other] = [await memberOf("trusted"), await memberOf("bystanders")];
  await api("PATCH", `/users/${user.id}`, { given_name: "Holder" });
  expect((await api("POST", `/users/${user.id}/hand-over`, {})).status).toBe(201);
  expect([await groupsOf(user.id), await groupsOf(other.user.id)]).toEqual([[], ["bystanders"]]);
  const after = await db.user.findUnique({ where: { id: user.id } });
  expect(after).toMatchObject({ username: user.username, givenName: null });
  expect(after.pictureId).not.toBe(user.pictureId);
});

test(
  "the commands manage a group, and take a username",
  { tags: "slow" },
  async () => {
    const { user } = await insertSignedIn(server);
    const run = async (...args) =>
      JSON.parse((await runCommand([...args, "--json"], { env: server.env })).stdout);
    const { id } = await run("group", "create", "Site Ops");
    await run("user", "update", user.username, "--username", "Operator", "--locale", "");
    await run("group", "add", "site ops", "operator");
    expect(await run("group", "show", id)).toMatchObject({ name: "Site Ops", members: [user.email] });
    expect((await run("user", "invite", "ops@example.com", "--group", id)).groups).toEqual(["Site Ops"]);
    await run("group", "remove", id, user.email);
    expect(await groupsOf(user.id)).toEqual([]);
  },
  90_000,
);

test("changing groups or a username in the console needs a recent sign-in", async () => {
  const [admin, { user }] = [await insertSignedIn(server, { admin: true }), await memberOf("guarded")];
  passTime(901);
  for (const path of [
    "/groups/create",
    ...["save", "delete", "add-member", "remove-member"].map((action) => `/groups/guarded/${action}`),
    ...["add-member", "remove-member", "set-username"].map((action) => `/users/${user.id}/${action}`),
  ]) {
    const answer = await admin.post(`/admin${path}`, {
      name: "late",
      username: "late",
      user: user.id,
      group: "guarded",
    });
    expect([answer.status, answer.text], path).toEqual([
      403,
      expect.stringContaining("needs a recent sign-in"),
    ]);
  }
});
