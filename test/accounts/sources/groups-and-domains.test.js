import { describe, expect, test } from "vitest";
import { groupsOf } from "../../../src/accounts/groups/group-lookup.ts";
import { createGroup, deleteGroup } from "../../../src/accounts/groups/groups.ts";
import { addMember } from "../../../src/accounts/groups/memberships.ts";
import { issueResetLink, requestReset } from "../../../src/accounts/passwords/password-reset.ts";
import { deleteSource, updateSource } from "../../../src/accounts/sources/sources.ts";
import { setAdmin } from "../../../src/accounts/users/admins.ts";
import { invite } from "../../../src/accounts/users/invitations.ts";
import { passTime } from "../../support/clock.js";
import { runCommand } from "../../support/command.js";
import { sourcesAt, useIssuer } from "../../support/issuer.js";
import { adminScript, signedIn, stranger } from "../../support/people.js";
import { PASSWORD, useServer } from "../../support/server.js";

const [server, issuer] = [await useServer({ SIGN_UP_DOMAINS: "*" }), await useIssuer()];
const { db, platform } = server;
const { addSource, signInThrough, link } = sourcesAt(server, issuer);
const grantline = (line, input) => runCommand(line.split(" "), { env: server.env, input });
await server.addUser({ admin: true });

describe("a source's groups", async () => {
  const [staff, finance] = [
    await createGroup(db, { name: "Staff" }),
    await createGroup(db, { name: "finance" }),
  ];
  await createGroup(db, { name: "admins" });
  const grouped = (rules) => addSource({ create_users: true, groups_claim: "groups", ...rules });
  const namesOf = async ({ id }) => (await groupsOf(db, id)).map(({ name }) => name);
  const enter = async (source, claims, groups) =>
    (await signInThrough(source, { ...claims, groups })).account;

  test("match ours by name at each sign-in, and make neither a group nor an admin", async () => {
    const source = await grouped();
    const claims = source.someone();
    const user = await enter(source, claims, ["staff", "admins", "unheard of", "nul\u0000", { odd: 1 }]);
    expect([await namesOf(user), user.admin]).toEqual([["admins", "Staff"], false]);
    expect(await namesOf(await enter(source, claims, "finance"))).toEqual(["finance"]);
    expect(await namesOf(await enter(source, claims, undefined))).toEqual([]);
  });

  test("are ignored without a groups claim, and can be read from a path", async () => {
    const [plain, nested] = [
      await grouped({ groups_claim: null }),
      await grouped({ groups_claim: "realm_access.roles" }),
    ];
    expect(await namesOf(await enter(plain, plain.someone(), ["Staff"]))).toEqual([]);
    expect(
      await namesOf(await enter(nested, nested.someone({ realm_access: { roles: ["Staff"] } }))),
    ).toEqual(["Staff"]);
  });

  test("never take away what an admin or another source gave", async () => {
    const [source, other] = [await grouped(), await grouped()];
    const claims = source.someone({ groups: ["Staff"] });
    const person = await signInThrough(source, claims);
    for (const { id } of [staff, finance]) await addMember(db, { userId: person.account.id, groupId: id });
    await link(person, other, other.someone({ groups: ["admins"] }));
    expect(await namesOf(await enter(source, claims, []))).toEqual(["admins", "finance", "Staff"]);
    await deleteSource(platform, other.id);
    expect(await namesOf(person.account)).toEqual(["finance", "Staff"]);
  });

  test("take a limited app's tokens with them, at a sign-in or when the source is removed", async () => {
    const [source, app] = [await grouped(), await server.addApp({ allowedGroups: ["finance"] })];
    const [leaver, stayer] = [
      source.someone({ groups: ["finance"] }),
      source.someone({ groups: ["finance"] }),
    ];
    const tokens = [];
    for (const claims of [leaver, stayer]) {
      const { account, browser } = await signInThrough(source, claims);
      tokens.push((await app.signIn(account, { browser })).access_token);
    }
    await enter(source, leaver, []);
    expect(await Promise.all(tokens.map(app.isActive))).toEqual([false, true]);
    await deleteSource(platform, source.id);
    expect(await app.isActive(tokens[1])).toBe(false);
  });

  test("count only through the mapping once there is one, even after the mapped group is deleted", async () => {
    const mapped = await createGroup(db, { name: "mapped" });
    const source = await grouped({ group_map: [{ from: "cn=Eng,dc=example", to: "mapped" }] });
    const claims = source.someone();
    expect(await namesOf(await enter(source, claims, ["cn=Eng,dc=example", "finance"]))).toEqual(["mapped"]);
    await deleteGroup(db, mapped.id);
    expect(await namesOf(await enter(source, claims, ["finance"]))).toEqual([]);
  });

  test("make an admin only through a mapped group, and take back only that", async () => {
    const source = await grouped({ admin_groups: ["Operators"] });
    const claims = source.someone();
    const isAdmin = async (groups) => (await enter(source, claims, groups)).admin;
    expect([await isAdmin(["operators"]), await isAdmin(["Operators"]), await isAdmin([])]).toEqual([
      false,
      true,
      false,
    ]);
    await setAdmin(db, (await enter(source, claims, ["Operators"])).id, true);
    expect([await isAdmin(["Operators"]), await isAdmin([])]).toEqual([true, true]);
  });

  test("leave the last admin their rights until there is another", async () => {
    const source = await grouped({ admin_groups: ["Operators"] });
    const claims = source.someone();
    const { id } = await enter(source, claims, ["Operators"]);
    await db.user.updateMany({ where: { id: { not: id } }, data: { admin: false } });
    expect((await enter(source, claims, [])).admin).toBe(true);
    expect(await db.auditEvent.count({ where: { userId: id, action: "user.demotion_postponed" } })).toBe(1);
    await server.addUser({ admin: true });
    expect((await enter(source, claims, [])).admin).toBe(false);
  });

  test("and the admin rights that came with them end when an admin unlinks the user", async () => {
    const [source, { api }] = [await grouped({ admin_groups: ["Staff"] }), await adminScript(server)];
    const claims = source.someone({ groups: ["Staff"] });
    const person = await signInThrough(source, claims);
    const path = `/users/${person.account.id}`;
    expect((await api("GET", `${path}/identities`)).body.items).toMatchObject([
      { source: source.id, subject: claims.sub },
    ]);
    await api("DELETE", `${path}/identities/${source.id}`);
    expect([
      (await api("GET", path)).body.admin,
      await namesOf(person.account),
      await person.isSignedIn(),
    ]).toEqual([false, [], false]);
  });
});

describe("an address at a source's domain", () => {
  const isSentThere = (page) => page.left === true && page.url.origin === issuer.url;

  test("is sent there unless it comes with its password, whether or not it has an account", async () => {
    const source = await addSource({ hidden: true });
    const user = await server.addUser({ email: `known@${source.domain}` });
    const person = stranger(server);
    expect((await person.open("/auth/sign-in")).html).not.toContain(source.id);
    for (const email of [user.email, ` Unknown@${source.domain.toUpperCase()}`]) {
      for (const password of ["", "a wrong password"]) {
        const page = await person.signIn({ email, password });
        expect([isSentThere(page), page.query.login_hint]).toEqual([true, email.trim()]);
      }
    }
    expect((await person.signIn({ email: `known@not${source.domain}`, password: "" })).status).toBe(400);
    await person.signIn(user);
    expect(await person.isSignedIn()).toBe(true);
  });

  test("that forbids passwords cannot use, reset, set or escape one, until the source is turned off", async () => {
    const source = await addSource();
    const [email, newcomer] = [`known@${source.domain}`, `new@${source.domain}`];
    const [holder, person] = [await signedIn(server, { email }), stranger(server)];
    const resetPage = await person.open((await issueResetLink(platform, holder.user, {})).url);
    const invitation = await person.open((await invite(platform, { email: newcomer })).url);
    await updateSource(platform, source.id, { forbid_passwords: true });

    expect(isSentThere(await person.signIn(holder.user))).toBe(true);
    const chosen = { name: "New Person", password: PASSWORD };
    const answers = [
      await resetPage.submit({ password: PASSWORD }),
      await invitation.submit(chosen),
      await (await person.open("/auth/sign-up")).submit({ ...chosen, email: `other@${source.domain}` }),
      await holder.act("/account/security/password", "change", { password: PASSWORD }),
      await holder.act("/account/email", "change", { email: "personal@example.com" }),
    ];
    for (const { status, text } of answers)
      expect([status, text]).toEqual([403, expect.stringContaining("through Acme")]);
    await expect(issueResetLink(platform, holder.user, {})).rejects.toThrow("through Acme");
    await expect(requestReset(platform, { email, network: "test" }, { name: "anonymous" })).rejects.toThrow(
      "through Acme",
    );
    const open = await addSource({ create_users: true, domains: [] });
    expect((await signInThrough(open, source.someone())).account).toBeUndefined();
    expect(await person.isSignedIn()).toBe(false);

    await updateSource(platform, source.id, { disabled: true });
    await person.signIn(holder.user);
    expect(await person.isSignedIn()).toBe(true);
  });

  test("that forbids passwords lets an admin back in for an hour from the command line, and nobody else", {
    tags: "slow",
  }, async () => {
    const source = await addSource({ forbid_passwords: true });
    const admin = await server.addUser({ email: `admin@${source.domain}`, admin: true });
    const user = await server.addUser({ email: `user@${source.domain}` });
    const getsIn = async (who) => !isSentThere(await stranger(server).signIn(who));
    expect(await getsIn(admin)).toBe(false);
    const runs = await Promise.all(
      [admin, user].map(({ email }) => grantline(`user set-password ${email} --password-stdin`, PASSWORD)),
    );
    expect(runs.map(({ stderr }) => stderr)).toEqual([
      expect.stringContaining("for one hour"),
      expect.stringContaining("will not work"),
    ]);
    expect([await getsIn(admin), await getsIn(user)]).toEqual([true, false]);
    passTime(3601);
    expect(await getsIn(admin)).toBe(false);
  });
});

describe("setting a source up", () => {
  test("from the command line prints its callback URL, and never its secret", { tags: "slow" }, async () => {
    await createGroup(db, { name: "ours" });
    const flags = `--oidc ${issuer.url} --client-id app --secret-stdin --create-users --domain A.example --domain b.example`;
    const added = await grantline(
      `sign-in-source add work ${flags} --groups-claim roles --map-group a=b=ours --json`,
      "\uFEFFs3cret \r\n",
    );
    expect(JSON.parse(added.stdout)).toMatchObject({
      callback_url: `${server.issuer}/auth/sign-in/callback/work`,
      domains: ["a.example", "b.example"],
      group_map: [{ from: "a=b", to: "ours" }],
    });
    const changed = await grantline("sign-in-source update work --no-create-users --client-auth post --json");
    expect(JSON.parse(changed.stdout)).toMatchObject({
      create_users: false,
      groups_claim: "roles",
      settings: { client_id: "app" },
    });

    await signInThrough({ id: "work" }, { sub: "1" });
    expect(issuer.received("/token").at(-1).params.client_secret).toBe("s3cret");
    expect(added.stdout + changed.stdout + JSON.stringify(await db.signInSource.findMany())).not.toContain(
      "s3cret",
    );
  });

  const client = { client_id: "app", secret: "secret" };
  test.each([
    [{ settings: client }, "say where users sign in"],
    [{ settings: { ...client, issuer: "http://idp.example" } }, "issuer must be an https URL"],
    [{ settings: { issuer: "https://idp.example", client_id: "app" } }, "secret is required"],
    [{ settings: { ...client, provider: "okta" } }, "issuer is required"],
    [{ settings: { ...client, provider: "notion" } }, "nobody can sign in through notion"],
    [{ settings: { ...client, provider: "apple", team_id: "T", key_id: "K" } }, ".p8 key file"],
    [{ settings: { ...client, provider: "microsoft", trust_email: true } }, "any Microsoft tenant"],
    [{ settings: { ...client, provider: "google" }, domains: ["*.example.com"] }, "no wildcard"],
    [{ settings: { ...client, provider: "google" }, forbid_passwords: true }, "needs at least one domain"],
    [
      { settings: { ...client, provider: "google" }, group_map: [{ from: "a", to: "missing" }] },
      "no group missing",
    ],
  ])("through the API refuses %j", async (input, words) => {
    const { api } = await adminScript(server);
    expect((await api("POST", "/sign-in-sources", { id: "bad", ...input })).body.detail).toContain(words);
    expect((await api("GET", "/sign-in-sources/bad")).status).toBe(404);
  });

  test("in the console keeps the secret when its field is left empty, and needs a recent sign-in", async () => {
    const [admin, source] = [
      await signedIn(server, { admin: true }),
      await addSource({ create_users: true }),
    ];
    const path = `/admin/sign-in-sources/${source.id}`;
    const saved = await admin.act(path, "save", { name: "Renamed", client_auth: "post" });
    expect([saved.status, saved.html.includes("the-client-secret")]).toEqual([200, false]);
    expect((await signInThrough(source, source.someone())).account).toBeDefined();
    expect(issuer.received("/token").at(-1).params.client_secret).toBe("the-client-secret");
    passTime(901);
    for (const action of [
      `${path}/save`,
      `${path}/disable`,
      `${path}/enable`,
      `${path}/delete`,
      "/admin/sign-in-sources/_new/google/add",
      `/admin/users/${admin.user.id}/unlink`,
    ])
      expect((await admin.post(action)).text).toContain("needs a recent sign-in");
  });
});
