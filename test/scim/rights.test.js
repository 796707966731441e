import { describe, expect, test } from "vitest";
import { groupsOf } from "../../src/accounts/groups/group-lookup.ts";
import { createGroup } from "../../src/accounts/groups/groups.ts";
import { addMember } from "../../src/accounts/groups/memberships.ts";
import { unlink } from "../../src/accounts/sources/identities.ts";
import { deleteSource, updateSource } from "../../src/accounts/sources/sources.ts";
import { disableUser } from "../../src/accounts/users/users.ts";
import { handOver } from "../../src/lifecycle/hand-over.ts";
import { COMMAND_LINE } from "../../src/platform/actors.ts";
import { authenticate, revokeScimToken } from "../../src/scim/tokens.ts";
import { createUser } from "../../src/scim/users.ts";
import { passTime } from "../support/clock.js";
import { runCommand } from "../support/command.js";
import { bearer, call } from "../support/http.js";
import { sourcesAt, useIssuer } from "../support/issuer.js";
import { adminScript, shown, signedIn } from "../support/people.js";
import { useServer } from "../support/server.js";
import { addDirectory, unique } from "./directory.js";

const [server, issuer] = [await useServer(), await useIssuer()];
const { db, platform } = server;
const { signInThrough } = sourcesAt(server, issuer);
const directory = (rules) => addDirectory(server, issuer, rules);
const accountOf = ({ id }) => db.user.findUnique({ where: { id } });
const namesOf = async ({ id }) => (await groupsOf(db, id)).map(({ name }) => name);
const set = (path, value) => ({ op: "replace", path, value });
const localUser = (email, more) =>
  db.user.create({ data: { email, name: "Local", timezone: "UTC", emailChosenBy: "admin", ...more } });
const statusWith = async (token) =>
  (await call(`${server.issuer}/scim/v2/Users`, { headers: bearer(token) })).status;

describe("a token", () => {
  test("reaches only its own source's users and groups", async () => {
    const [ours, theirs] = [await directory(), await directory()];
    const [user, local] = [await theirs.addUser(), await localUser(`local@${ours.domain}`)];
    const group = await theirs.addGroup(unique(), user);
    const body = { userName: user.userName, displayName: "Taken", Operations: [set("displayName", "Taken")] };
    for (const path of [`/Users/${user.id}`, `/Users/${local.id}`, `/Groups/${group.id}`]) {
      for (const method of ["GET", "PUT", "PATCH", "DELETE"])
        expect((await ours.send(method, path, method === "GET" ? undefined : body)).status).toBe(404);
    }
    expect((await ours.find("Users", { filter: 'userName pr or id ne "x"' })).totalResults).toBe(0);
    expect((await ours.find("Groups")).totalResults).toBe(0);
    expect((await ours.addGroup(unique(), user, local)).members).toEqual([]);
    expect(await namesOf(local)).toEqual([]);
  });

  test("is made by the command, the API and the console, each ending the one before", {
    tags: "slow",
  }, async () => {
    const [{ id, token }, { api }] = [await directory(), await adminScript(server)];
    const { stdout } = await runCommand(["sign-in-source", "scim-token", id, "--json"], { env: server.env });
    const second = JSON.parse(stdout).token;
    expect([await statusWith(token), await statusWith(second)]).toEqual([401, 200]);
    const third = (await api("POST", `/sign-in-sources/${id}/scim-token`)).body.token;
    expect([await statusWith(second), await statusWith(third)]).toEqual([401, 200]);
    await api("DELETE", `/sign-in-sources/${id}/scim-token`);
    expect(await statusWith(third)).toBe(401);

    const [admin, page] = [await signedIn(server, { admin: true }), `/admin/sign-in-sources/${id}`];
    const fourth = shown(await admin.act(page, "scim-token"), "SCIM token");
    expect([await statusWith(fourth), (await admin.open(page)).text.includes(fourth)]).toEqual([200, false]);
    await admin.act(page, "revoke-scim-token");
    expect(await statusWith(fourth)).toBe(401);
    passTime(901);
    expect((await admin.post(`${page}/scim-token`)).status).toBe(403);
  });

  test("is checked again inside a change, and stops while its source is off", async () => {
    const [one, other] = [await directory(), await directory()];
    const caller = await authenticate(db, { ip: "127.0.0.1", get: () => `Bearer ${one.token}` });
    await revokeScimToken(db, one.id);
    await expect(createUser(platform, caller, { userName: `late@${one.domain}` })).rejects.toMatchObject({
      status: 401,
    });
    await updateSource(platform, other.id, { disabled: true });
    expect(await statusWith(other.token)).toBe(401);
  });
});

describe("an account that exists", () => {
  test("is adopted at a listed domain, stays there, and outlives a DELETE", async () => {
    const source = await directory();
    const local = await localUser(`kim@${source.domain}`);
    const user = await source.addUser({ userName: local.email, externalId: "someone-else" });
    expect(user.id).toBe(local.id);
    expect((await source.patch(user, set("userName", "kim@elsewhere.example"))).status).toBe(403);
    expect((await signInThrough(source, source.someone({ sub: "someone-else" }))).account).toBeUndefined();
    expect((await source.send("DELETE", `/Users/${user.id}`)).status).toBe(204);
    expect((await source.read(user)).status).toBe("404");
    expect(await accountOf(user)).toMatchObject({ email: local.email, disabledAt: expect.any(Date) });
  });

  test("is not adopted at another domain, with an unproved address, under another identity or from another source", async () => {
    const source = await directory();
    const rival = await directory({ domains: [source.domain] });
    const identities = (subject) => ({ create: { sourceId: source.id, subject } });
    for (const { email } of [
      await localUser(`${unique()}@elsewhere.example`),
      await localUser(`squatter@${source.domain}`, { emailChosenBy: "holder" }),
      await localUser(`linked@${source.domain}`, { identities: identities("the-first") }),
      await localUser(`${unique()}@elsewhere.example`, { admin: true, identities: identities("the-second") }),
      await accountOf(await rival.addUser({ userName: `rival@${source.domain}` })),
    ]) {
      const { body } = await source.postUser({ userName: email, externalId: "the-second", active: false });
      expect(body).toMatchObject({ status: "409", scimType: "uniqueness" });
      expect(body.detail.includes("an admin can unlink them"), email).toBe(email.startsWith("linked@"));
      expect((await db.user.findUnique({ where: { email } })).disabledAt).toBeNull();
    }
    expect(
      (await source.postUser({ userName: `linked@${source.domain}`, externalId: "the-first" })).status,
    ).toBe(201);
  });

  test("keeps its address, and no address at another source's domain is taken", async () => {
    const [source, other] = [await directory(), await directory()];
    const [user, local] = [await source.addUser(), await localUser(`held@${source.domain}`)];
    expect((await source.patch(user, set("userName", local.email))).status).toBe(409);
    expect((await source.postUser({ userName: `early@${other.domain}` })).status).toBe(409);
    expect((await source.patch(user, set("userName", local.email), set("active", false))).body.active).toBe(
      false,
    );
  });

  test("of the last admin cannot be deactivated, deleted or given another address", async () => {
    const source = await directory();
    await db.user.updateMany({ data: { admin: false } });
    const admin = await localUser(`admin@${source.domain}`, { admin: true });
    const user = await source.addUser({ userName: admin.email });
    expect((await source.patch(user, set("active", false))).status).toBe(409);
    expect((await source.send("DELETE", `/Users/${user.id}`)).status).toBe(409);
    expect((await source.patch(user, set("userName", `other@${source.domain}`))).status).toBe(403);
    expect(await accountOf(user)).toMatchObject({ email: admin.email, disabledAt: null });
  });
});

describe("a provisioned user", () => {
  test("signs in by externalId or by a vouched address, where only known users are admitted", async () => {
    const source = await directory({ domains: [] });
    const [byId, byAddress] = [
      await source.addUser({ externalId: "00uOne" }),
      await source.addUser({ externalId: "1234" }),
    ];
    const enter = async (claims) => (await signInThrough(source, source.someone(claims))).account?.id;
    expect(await enter({ sub: "00uOne", email_verified: false })).toBe(byId.id);
    expect(await enter({ email: byId.userName })).toBeUndefined();
    expect(await enter({ sub: "1234" })).toBeUndefined();
    expect(await enter({ email: byAddress.userName, email_verified: false })).toBeUndefined();
    const other = await directory({ domains: [] });
    expect(
      (await signInThrough(other, other.someone({ sub: "1234", email: byAddress.userName }))).account,
    ).toBeUndefined();
    expect(await enter({ email: byAddress.userName })).toBe(byAddress.id);
  });

  test("loses their sign-ins and tokens when deactivated, and gets neither back", async () => {
    const [source, app] = [await directory(), await server.addApp()];
    const user = await source.addUser();
    const claims = source.someone({ email: user.userName });
    const person = await signInThrough(source, claims);
    const { access_token } = await app.signIn(person.account, { browser: person.browser });
    const access = async () => [await person.isSignedIn(), await app.isActive(access_token)];
    expect(await access()).toEqual([true, true]);
    await source.patch(user, { op: "replace", value: { active: false } });
    expect(await access()).toEqual([false, false]);
    expect((await signInThrough(source, claims)).account).toBeUndefined();
    await source.patch(user, set("active", "True"));
    expect(await access()).toEqual([false, false]);
    expect((await signInThrough(source, claims)).account.id).toBe(user.id);
  });

  test.each(["before", "after"])("whom an admin disabled %s the source did stays disabled", async (when) => {
    const source = await directory();
    const user = await source.addUser();
    if (when === "before") await disableUser(db, user.id);
    await source.patch(user, set("active", false));
    if (when === "after") await disableUser(db, user.id);
    expect((await source.patch(user, set("active", true))).body.active).toBe(false);
  });

  test("whose account is handed over is no longer the source's", async () => {
    const source = await directory({ domains: [] });
    const user = await source.addUser({ externalId: "the-holder" });
    await handOver(server.app.vault, await accountOf(user), { mail: false }, COMMAND_LINE);
    expect((await source.read(user)).status).toBe("404");
    expect((await signInThrough(source, source.someone({ sub: "the-holder" }))).account).toBeUndefined();
  });
});

describe("a pushed group", () => {
  test("takes no local group by its name, until an admin maps it", async () => {
    const [source, { name }] = [
      await directory({ groups_claim: "groups" }),
      await createGroup(db, { name: unique() }),
    ];
    const user = await source.addUser();
    expect(await source.addGroup(name.toUpperCase(), user)).toMatchObject({
      status: "409",
      scimType: "uniqueness",
    });
    const empty = await source.addGroup(unique());
    expect((await source.patch(empty, set("displayName", name))).status).toBe(409);

    await updateSource(platform, source.id, { group_map: [{ from: name, to: name }], admin_groups: [name] });
    const group = await source.addGroup(name, user);
    expect([await namesOf(user), (await accountOf(user)).admin]).toEqual([[name], false]);
    await updateSource(platform, source.id, { group_map: [] });
    expect(await namesOf(user)).toEqual([]);
    await source.send("DELETE", `/Groups/${group.id}`);
    expect(await db.group.count({ where: { name } })).toBe(1);
  });

  test("and a sign-in's groups do not undo each other", async () => {
    const [source, name] = [await directory({ groups_claim: "groups" }), unique()];
    const user = await source.addUser();
    const group = await source.addGroup(name, user);
    const claims = source.someone({ email: user.userName });
    await signInThrough(source, { ...claims, groups: [] });
    expect(await namesOf(user)).toEqual([name]);
    await unlink(platform, await accountOf(user), { sourceId: source.id });
    expect(await namesOf(user)).toEqual([name]);
    await signInThrough(source, { ...claims, groups: [name] });
    await source.patch(group, { op: "remove", path: "members" });
    expect(await namesOf(user)).toEqual([name]);
    await signInThrough(source, { ...claims, groups: [] });
    expect(await namesOf(user)).toEqual([]);
  });

  test("leaves an admin's members when it is deleted, and its users when the source is", async () => {
    const [source, name] = [await directory(), unique()];
    const [pushed, added] = [await source.addUser(), await source.addUser()];
    const group = await source.addGroup(name, pushed, added);
    await addMember(db, { userId: added.id, groupId: (await db.group.findFirst({ where: { name } })).id });
    await source.send("DELETE", `/Groups/${group.id}`);
    expect([await namesOf(pushed), await namesOf(added)]).toEqual([[], [name]]);
    await source.addGroup(unique(), pushed);
    await deleteSource(platform, source.id);
    expect([
      await namesOf(pushed),
      (await accountOf(pushed)).disabledAt,
      await statusWith(source.token),
    ]).toEqual([[], null, 401]);
  });
});
