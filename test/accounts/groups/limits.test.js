import { describe, expect, test } from "vitest";
import { createGroup, deleteGroup, updateGroup } from "../../../src/accounts/groups/groups.ts";
import { addMember, removeMember } from "../../../src/accounts/groups/memberships.ts";
import { disableClient, updateClient } from "../../../src/clients/clients.ts";
import { listRefusedRequests } from "../../../src/clients/refused-requests.ts";
import { createResource, updateResource } from "../../../src/clients/resources.ts";
import { setScope } from "../../../src/clients/scopes.ts";
import { guideApp } from "../../support/app.js";
import { passTime } from "../../support/clock.js";
import { runCommand } from "../../support/command.js";
import { call } from "../../support/http.js";
import { providersFile, wizardUrl } from "../../support/integrations.js";
import { overtake } from "../../support/overtaking.js";
import { adminScript, signedIn } from "../../support/people.js";
import { useServer } from "../../support/server.js";

const server = await useServer({
  DYNAMIC_REGISTRATION: "true",
  PROVIDERS_FILE: providersFile([{ id: "keyed", api_key: {} }]),
});
const { db, pool } = server.platform;
const DEVICE = "urn:ietf:params:oauth:grant-type:device_code";
const GRANTS = ["authorization_code", "refresh_token", "client_credentials", DEVICE];
const [member, outsider] = [await signedIn(server), await signedIn(server)];
const unique = (prefix) => `${prefix}-${crypto.randomUUID().slice(0, 8)}`;

/** A group of its own with `member` in it, and an app that may ask for two new scopes at a new resource. */
async function arrange(fields) {
  const group = await createGroup(db, { name: unique("Team") });
  const membership = { userId: member.user.id, groupId: group.id };
  await addMember(db, membership);
  const [read, write, url] = [unique("read"), unique("write"), `https://${unique("api")}.example/`];
  await createResource(db, { url, name: "Notes", scopes: [read, write] });
  const scopes = ["IDENTITY", "USE_INTEGRATIONS", read, write];
  const app = await server.addApp({ name: "Ledger", scopes, grants: GRANTS, ...fields });
  return { app, group, membership, read, write, url, asked: { scope: write, resource: url } };
}

const ask = ({ browser }, app, changes) => browser.open(app.request(changes).url);
const tokensOf = ({ user, browser }, app, changes) => app.signIn(user, { browser, ...changes });
const refusalsOf = async ({ id }) =>
  (await listRefusedRequests(server.platform, id)).map(({ endpoint, reason, count }) => [
    endpoint,
    reason,
    count,
  ]);
const IN_NO_GROUP = "a user is in none of the groups that may use";
const LIMIT = {
  app: ({ app, group }) => updateClient(db, app.id, { allowedGroups: [group.name] }),
  resource: ({ url, group }) => updateResource(db, url, { allowedGroups: [group.name] }),
  scope: ({ write, group }) => setScope(db, { name: write, allowedGroups: [group.name] }),
};

describe.each(Object.entries(LIMIT))("a limited %s", (kind, limit) => {
  test("admits a member, and tells anyone else whom to ask", async () => {
    const scene = await arrange({ skipConsent: true, accessContact: "<b>the help desk</b>" });
    const { app, asked, group } = scene;
    await limit(scene);
    expect(await app.isActive((await tokensOf(member, app, asked)).access_token)).toBe(true);

    const page = await ask(outsider, app, asked);
    expect(page.status).toBe(403);
    expect(page.text).toContain(`You do not have access to ${kind === "app" ? "Ledger" : "Notes"}`);
    expect(page.text).toContain("<b>the help desk</b>");
    expect(page.html).not.toContain(group.name);
    expect((await page.submit({ decision: "allow" })).status).toBe(403);
    expect((await page.submit({ decision: "deny" })).query.error).toBe("access_denied");
    expect((await ask(outsider, app, { ...asked, prompt: "none" })).query.error).toBe("access_denied");
    expect(await db.consent.count({ where: { clientId: app.id, userId: outsider.user.id } })).toBe(0);
  });

  test("lists an outsider's request as refused, once, whether or not they go back to the app", async () => {
    const scene = await arrange();
    await limit(scene);
    const { app, asked, url, write } = scene;
    const what = { app: "this app", resource: `the resource ${url}`, scope: `the scope ${write}` }[kind];
    const listed = (count) => [["/auth/authorize", `${IN_NO_GROUP} ${what}`, count]];
    const page = await ask(outsider, app, asked);
    expect(await refusalsOf(app)).toEqual(listed(1));
    await page.submit({ decision: "deny" });
    expect(await refusalsOf(app)).toEqual(listed(1));
    await ask(outsider, app, { ...asked, prompt: "none" });
    expect(await refusalsOf(app)).toEqual(listed(2));
  });

  test("holds in the device flow", async () => {
    const scene = await arrange();
    await limit(scene);
    const { app, asked } = scene;
    const { verification_uri_complete: link, device_code } = (await app.post("device", asked)).body;
    const poll = async () => (await app.post("token", { grant_type: DEVICE, device_code })).body;
    const page = await outsider.open(link);
    expect(page.text).toContain("Ask an administrator of Grantline");
    expect(await refusalsOf(app)).toEqual([
      [new URL(link).pathname, expect.stringContaining(IN_NO_GROUP), 1],
    ]);
    expect((await page.submit({ decision: "allow" })).status).toBe(403);
    expect((await poll()).error).toBe("authorization_pending");
    await (await member.open(link)).submit({ decision: "allow" });
    expect(await app.isActive((await poll()).access_token)).toBe(true);
  });

  test("ends outsiders' tokens when it is set, and a member's when they leave", async () => {
    const scene = await arrange();
    const { app, asked } = scene;
    const other = await tokensOf(member, await server.addApp());
    const own = (await app.post("token", { grant_type: "client_credentials", ...asked })).body;
    const [mine, theirs] = [await tokensOf(member, app, asked), await tokensOf(outsider, app, asked)];
    const code = await app.getCode(member.user, { browser: member.browser, ...asked });
    const alive = () =>
      Promise.all([mine, theirs, own].map(({ access_token }) => app.isActive(access_token)));

    await limit(scene);
    expect(await alive()).toEqual([true, false, true]);
    await removeMember(db, scene.membership);
    expect(await alive()).toEqual([false, false, true]);
    expect((await app.refresh(mine.refresh_token)).body.error).toBe("invalid_grant");
    expect((await app.exchange(code)).body.error).toBe("invalid_grant");
    expect((await app.me(other.access_token)).status).toBe(200);
    expect((await ask(member, app, asked)).status).toBe(403);
  });

  test.each([
    ["the user leaves", LIMIT[kind], ({ membership }) => removeMember(db, membership)],
    ["it is set", ({ membership }) => removeMember(db, membership), LIMIT[kind]],
  ])("stores no code when %s while the request is in flight", async (_name, before, meanwhile) => {
    const scene = await arrange({ skipConsent: true });
    await before(scene);
    const request = () => ask(member, scene.app, scene.asked);
    const end = await overtake(pool, "open family", request, () => meanwhile(scene));
    expect([end.query.code, await db.token.count({ where: { clientId: scene.app.id } })]).toEqual([
      undefined,
      0,
    ]);
  });

  test("that is set just as a member leaves still ends their tokens", async () => {
    for (let round = 0; round < 5; round++) {
      const scene = await arrange({ skipConsent: true });
      const { access_token } = await tokensOf(member, scene.app, scene.asked);
      await Promise.all([limit(scene), removeMember(db, scene.membership)]);
      expect(await scene.app.isActive(access_token)).toBe(false);
    }
  });

  test("follows its group's new name, and keeps the group from being deleted", async () => {
    const scene = await arrange();
    const { app, asked, group } = scene;
    await limit(scene);
    await updateGroup(db, group.id, { name: unique("Renamed") });
    await addMember(db, {
      userId: outsider.user.id,
      groupId: (await createGroup(db, { name: group.name })).id,
    });
    expect((await tokensOf(member, app, asked)).scope).toBe(asked.scope);
    expect((await ask(outsider, app, asked)).status).toBe(403);
    await expect(deleteGroup(db, group.id)).rejects.toThrow(`the ${kind} `);
  });
});

test("a member of two allowed groups keeps their tokens until they have left both", async () => {
  const [{ app, group, membership }, second] = [await arrange(), await arrange()];
  await updateClient(db, app.id, { allowedGroups: [group.name.toUpperCase(), second.group.id] });
  const { access_token } = await tokensOf(member, app, { scope: "IDENTITY" });
  await removeMember(db, membership);
  expect(await app.isActive(access_token)).toBe(true);
  await removeMember(db, second.membership);
  expect(await app.isActive(access_token)).toBe(false);
});

test("a barred user can switch accounts, and an app's prompt=login comes before the limit", async () => {
  const scene = await arrange({ skipConsent: true });
  await LIMIT.app(scene);
  const { email, password } = member.user;
  const page = await ask(await signedIn(server), scene.app, scene.asked);
  expect(
    (await (await page.click("Use another account")).submit({ email, password })).query.code,
  ).toBeTruthy();
  const again = await ask(await signedIn(server), scene.app, { ...scene.asked, prompt: "login" });
  expect((await again.submit({ email, password })).query.code).toBeTruthy();
});

describe("a limited scope among others", () => {
  test("is left out for outsiders, at every step", async () => {
    const scene = await arrange();
    const { app, read, write } = scene;
    await LIMIT.scope(scene);
    const asked = { scope: `openid ${read} ${write}` };
    expect((await ask(outsider, app, asked)).text).toContain(`It also asked for ${write}`);
    const tokens = await tokensOf(outsider, app, asked);
    expect([tokens.scope, typeof tokens.id_token]).toEqual([`openid ${read}`, "string"]);
    expect((await app.introspect(tokens.access_token)).body.scope).toBe(`openid ${read}`);
    expect((await app.refresh(tokens.refresh_token, { scope: write })).body.error).toBe("invalid_scope");
    expect((await ask(outsider, app, { ...asked, prompt: "none" })).query.code).toBeTruthy();
    expect((await tokensOf(member, app, asked)).scope).toBe(asked.scope);
  });

  test("is not given by a consent page that left it out", async () => {
    const scene = await arrange();
    await LIMIT.scope(scene);
    const page = await ask(outsider, scene.app, { scope: `${scene.read} ${scene.write}` });
    await addMember(db, { userId: outsider.user.id, groupId: scene.group.id });
    const again = await page.submit({ decision: "allow" });
    expect(again.text).toContain(`Use ${scene.write}`);
    expect((await again.submit({ decision: "allow" })).query.code).toBeTruthy();
  });
});

describe("a self-registered client that names no resource", () => {
  async function register(scope) {
    const [redirectUri, grant_types] = [
      "http://127.0.0.1/cb",
      ["authorization_code", "refresh_token", DEVICE],
    ];
    const json = { redirect_uris: [redirectUri], grant_types, scope };
    const { body } = await call(`${server.issuer}/api/oauth/register`, { json });
    return guideApp(server.issuer, { id: body.client_id, secret: body.client_secret, redirectUri });
  }

  test.each([false, true])("meets the limit of the one filled in for it (implied: %s)", async (implied) => {
    const scene = await arrange();
    const { read, url, group } = scene;
    await updateResource(db, url, { implied, allowedGroups: [group.name] });
    const [client, asked] = [await register(implied ? read : "IDENTITY"), { scope: `${read} unknown` }];
    const { verification_uri_complete: link } = (await client.post("device", asked)).body;
    for (const page of [await ask(outsider, client, asked), await outsider.open(link)])
      expect(page.text).toContain("You do not have access to Notes");
    const { access_token } = await tokensOf(member, client, asked);
    expect((await client.introspect(access_token)).body).toMatchObject({ aud: url, scope: read });
    await removeMember(db, scene.membership);
    expect(await client.isActive(access_token)).toBe(false);
  });

  test("gets no limited scope by asking for everything, by repeating that, or as a default", async () => {
    const scene = await arrange();
    const { read, write, url } = scene;
    await LIMIT.scope(scene);
    const [client, scope] = [await register("IDENTITY"), `${read} ${write} groups ADMIN`];
    const tokens = await tokensOf(outsider, client, { scope });
    expect(tokens.scope).toBe(read);
    const next = (await client.refresh(tokens.refresh_token, { scope })).body;
    expect(next.scope).toBe(read);
    expect((await client.refresh(next.refresh_token, { scope: write })).body.scope).toBe(read);
    expect((await tokensOf(outsider, client, { scope: "unknown", resource: url })).scope).toBe(read);
    expect((await ask(outsider, client, { scope: `${write} groups` })).status).toBe(403);
  });
});

test("the wizard tells an outsider whom to ask, and stores nothing for them", async () => {
  const scene = await arrange();
  const url = wizardUrl(server, scene.app, [{ provider: "keyed" }]);
  const early = await outsider.open(url);
  await LIMIT.app(scene);
  expect((await member.open(url)).status).toBe(200);
  const page = await outsider.open(url);
  expect([page.status, page.text]).toEqual([
    403,
    expect.stringContaining("You do not have access to Ledger"),
  ]);
  expect(await refusalsOf(scene.app)).toEqual([[new URL(url).pathname, `${IN_NO_GROUP} this app`, 1]]);
  expect((await early.submit({ api_key: "sk-1", save: "keyed" })).status).toBe(403);
  expect((await page.submit({ decision: "allow" })).status).toBe(403);
  expect(await db.connection.count({ where: { userId: outsider.user.id } })).toBe(0);
  expect((await page.submit({ decision: "deny" })).query).toMatchObject({
    success: "false",
    error: "access_denied",
  });
});

test("the account page opens on the apps that the user may launch", async () => {
  const { group } = await arrange();
  const add = (name, fields) => server.addApp({ name: `Tile ${name}`, ...fields });
  await add("open", { redirectUris: ["http://localhost:3000/cb", "https://open.example/auth/cb"] });
  await add("limited", { allowedGroups: [group.name], launchUrl: "https://limited.example/#/start" });
  await add("unlisted", { unlisted: true });
  await add("command line", { public: true, redirectUris: ["http://127.0.0.1/cb"] });
  await add("service", { grants: ["client_credentials"] });
  await disableClient(db, (await add("disabled")).id);
  const json = { client_name: "Tile stranger", redirect_uris: ["https://stranger.example/cb"] };
  expect((await member.browser.request(`${server.issuer}/api/oauth/register`, { json })).status).toBe(201);

  async function tiles(person) {
    const links = (await person.open("/account")).document.querySelectorAll("a.tile");
    return links.filter(({ text }) => text.includes("Tile")).map((link) => link.getAttribute("href"));
  }
  expect(await tiles(member)).toEqual(["https://limited.example/#/start", "https://open.example"]);
  expect(await tiles(outsider)).toEqual(["https://open.example"]);
  await expect(add("script", { launchUrl: "javascript:alert(1)" })).rejects.toThrow("the launch URL");
});

test("commands set and lift a limit, and name a group that does not exist", { tags: "slow" }, async () => {
  const { group, url, write } = await arrange();
  const run = (...args) => runCommand([...args, "--json"], { env: server.env });
  const limit = ["--allow-group", group.name.toLowerCase()];
  const outputs = await Promise.all([
    run("client", "create", "--name", "Wiki", "--scope", "IDENTITY", ...limit),
    run("resource", "update", url, ...limit),
    run("scope", "set", write, ...limit),
  ]);
  const described = outputs.map(({ stdout }) => JSON.parse(stdout));
  expect(described.map(({ allowed_groups }) => allowed_groups)).toEqual([
    [group.name],
    [group.name],
    [group.name],
  ]);
  const update = (name) => run("client", "update", described[0].client_id, "--allow-group", name);
  expect(await update("Nobody")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("there is no group Nobody"),
  });
  expect(JSON.parse((await update("")).stdout).allowed_groups).toEqual([]);
});

test("the admin API sets a limit, and a change that does not name it leaves it", async () => {
  const { api } = await adminScript(server);
  const { app, group, url, write } = await arrange();
  for (const [method, path, other] of [
    ["PATCH", `/clients/${app.id}`, { name: "Other" }],
    ["PATCH", `/resources/${encodeURIComponent(url)}`, { name: "Other" }],
    ["PUT", `/scopes/${write}`, { description: "Other" }],
  ]) {
    await api(method, path, { allowed_groups: [group.name] });
    expect((await api(method, path, other)).body).toMatchObject({ ...other, allowed_groups: [group.name] });
    expect((await api(method, path, { allowed_groups: Array(101).fill("a") })).status).toBe(400);
  }
  const { body } = await api("PUT", "/scopes/openid", { allowed_groups: [group.name] });
  expect(body.error_description).toContain("limit the app instead");
});

test("in the console, only another limit needs a recent sign-in", async () => {
  const scene = await arrange();
  for (const limit of Object.values(LIMIT)) await limit(scene);
  const admin = await signedIn(server, { admin: true });
  const resourcePage = `/admin/resources/${encodeURIComponent(scene.url)}`;
  const scope = { id: scene.write, description: "Write", limitShown: "on", allowedGroups: scene.group.name };
  const saves = (fields) => [
    admin.act(`/admin/apps/${scene.app.id}/settings`, "save", fields),
    admin.act(resourcePage, "save", fields),
    admin.post("/admin/scopes/describe", { ...scope, ...fields }),
  ];
  const statuses = async (answers) => (await Promise.all(answers)).map(({ status }) => status);
  passTime(3600);
  expect(await statuses(saves({}))).toEqual([200, 200, 200]);
  expect(await statuses(saves({ allowedGroups: "" }))).toEqual([403, 403, 403]);
  expect((await admin.post(`${resourcePage}/delete`)).status).toBe(403);
  await admin.signIn(admin.user);
  expect(await statuses(saves({ allowedGroups: "" }))).toEqual([200, 200, 200]);
  await deleteGroup(db, scene.group.id);
});
