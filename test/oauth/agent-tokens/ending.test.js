import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createGroup } from "../../../src/accounts/groups/groups.ts";
import { addMember, removeMember } from "../../../src/accounts/groups/memberships.ts";
import { disableUser } from "../../../src/accounts/users/users.ts";
import { disableClient, markDisabled, rotateSecret, updateClient } from "../../../src/clients/clients.ts";
import { createResource, deleteResource, updateResource } from "../../../src/clients/resources.ts";
import { revokeConsent } from "../../../src/oauth/authorize/consent.ts";
import { COMMAND_LINE } from "../../../src/platform/actors.ts";
import { APP_USER, agentToken, EXCHANGING_GRANTS, trade } from "../../support/agent-tokens.js";
import { guideApp } from "../../support/app.js";
import { passTime } from "../../support/clock.js";
import { signedIn } from "../../support/people.js";
import { useServer } from "../../support/server.js";
import { clientKey } from "../third-parties.js";

const server = await useServer({ REFRESH_GRACE: "0" });
const { db, platform } = server;
const regular = await signedIn(server);
const watcher = await server.addApp({ resourceServer: true });
const closed = await createGroup(db, { name: "closed" });
const CALL = "CALL_INTEGRATIONS";
const addApp = (fields) =>
  server.addApp({ scopes: ["IDENTITY", CALL], grants: EXCHANGING_GRANTS, ...fields });

/** `app` trades `subject`, which `holder` got from the user. */
async function ownToken({ user, browser } = regular, scope = CALL) {
  const app = await addApp({ scopes: ["IDENTITY", scope] });
  const tokens = await app.signIn(user, { browser, scope });
  return { app, holder: app, user, tokens, subject: tokens.access_token };
}

async function callersToken({ user, browser } = regular) {
  const [app, holder] = [await addApp(), await server.addApp({ scopes: ["IDENTITY", "READ_GRAPH"] })];
  const url = `https://${crypto.randomUUID()}.example/mcp`;
  await createResource(db, { url, scopes: ["READ_GRAPH"], clientId: app.id });
  const tokens = await holder.signIn(user, { browser, scope: "READ_GRAPH", resource: url });
  return { app, holder, user, url, tokens, subject: tokens.access_token };
}

const ownUser = async (scopes = [CALL]) => ({
  app: await addApp({ scopes }),
  subject: "user-1",
  fields: { subject_token_type: APP_USER },
});

const OF_APP = [
  ["the app loses the grant", ({ app }) => updateClient(db, app.id, { grants: ["authorization_code"] })],
  ["the app loses the scope", ({ app }) => updateClient(db, app.id, { scopes: ["IDENTITY"] })],
  ["the app is disabled", ({ app }) => disableClient(db, app.id)],
];
const OF_ACCOUNT = [
  ["the parent is revoked", ({ holder, subject }) => holder.revoke(subject)],
  ["the parent's family is revoked", ({ holder, tokens }) => holder.revoke(tokens.refresh_token)],
  [
    "a refresh token is replayed",
    async ({ holder, tokens }) => {
      await holder.refresh(tokens.refresh_token);
      await holder.refresh(tokens.refresh_token);
    },
  ],
  [
    "the user withdraws consent",
    ({ user, holder }) => revokeConsent(db, { userId: user.id, clientId: holder.id }),
  ],
  [
    "the app is limited to other groups",
    ({ app }) => updateClient(db, app.id, { allowedGroups: ["closed"] }),
  ],
];
const OF_CALLER = [
  ["the resource is untied", ({ url }) => updateResource(db, url, { clientId: null })],
  ["the resource is tied to another app", ({ url }) => updateResource(db, url, { clientId: watcher.id })],
  ["the resource is deleted", ({ url }) => deleteResource(db, url)],
  ["the caller's app loses its scope", ({ holder }) => updateClient(db, holder.id, { scopes: ["IDENTITY"] })],
  [
    "the caller's app is marked as disabled",
    ({ holder }) => db.$transaction((tx) => markDisabled(tx, holder.id, COMMAND_LINE)),
  ],
];
const OF_SECRET = [
  ["the secret is replaced", ({ app }) => rotateSecret(platform, app.id)],
  [
    "keys take the secret's place",
    async ({ app }) => updateClient(db, app.id, { jwks: { keys: [(await clientKey()).jwk] } }),
  ],
];

/** Makes a change after an exchange has been judged, and before its transaction begins. */
function beforeStoring(change) {
  const transaction = db.$transaction.bind(db);
  const spy = vi.spyOn(db, "$transaction").mockImplementation(async (...work) => {
    spy.mockRestore();
    await change();
    return transaction(...work);
  });
  onTestFinished(() => spy.mockRestore());
}

const liveAgentTokens = async ({ id }) =>
  (await db.token.findMany({ where: { clientId: id } })).filter(({ details }) => details.rules).length;

describe.each([
  ["a user's token", ownToken, [...OF_APP, ...OF_ACCOUNT]],
  ["the token of an MCP server's caller", callersToken, [...OF_APP, ...OF_ACCOUNT, ...OF_CALLER]],
  ["an app's own user", ownUser, [...OF_APP, ...OF_SECRET]],
])("an agent token for %s", (_kind, prepare, changes) => {
  test.each(changes)("ends, with what came of it, when %s", async (_name, change) => {
    const given = await prepare();
    const token = await agentToken(given.app, given.subject, given.fields);
    const child = await agentToken(given.app, token);
    expect(await watcher.isActive(child)).toBe(true);
    await change(given);
    expect([await watcher.isActive(token), await watcher.isActive(child)]).toEqual([false, false]);
  });

  test.each(changes)("is not stored if, while it is asked for, %s", async (_name, change) => {
    const given = await prepare();
    beforeStoring(() => change(given));
    const { status } = await trade(given.app, given.subject, given.fields);
    expect([400, 401]).toContain(status);
    expect(await liveAgentTokens(given.app)).toBe(0);
  });

  test("is not left behind by a change that runs among many exchanges", async () => {
    for (const [name, change] of changes) {
      const given = await prepare();
      const asking = [1, 2, 3, 4].map(() => trade(given.app, given.subject, given.fields));
      await Promise.race(asking);
      asking.push(...[1, 2, 3].map(() => trade(given.app, given.subject, given.fields)));
      await change(given);
      const statuses = (await Promise.all(asking)).map(({ status }) => status);
      expect([name, statuses.filter((status) => status >= 500), await liveAgentTokens(given.app)]).toEqual([
        name,
        [],
        0,
      ]);
    }
  });
});

test.each([
  ["a user's token", ownToken],
  ["a caller's token", callersToken],
])(
  "an agent token for %s ends when the user leaves the app's group, or is disabled",
  async (_kind, prepare) => {
    const person = await signedIn(server);
    await addMember(db, { groupId: closed.id, userId: person.user.id });
    const [limited, open] = [await prepare(person), await prepare(person)];
    await updateClient(db, limited.app.id, { allowedGroups: ["closed"] });
    const tokens = [await agentToken(limited.app, limited.subject), await agentToken(open.app, open.subject)];
    await removeMember(db, { groupId: closed.id, userId: person.user.id });
    expect(await Promise.all(tokens.map(watcher.isActive))).toEqual([false, true]);
    await disableUser(db, person.user.id);
    expect(await watcher.isActive(tokens[1])).toBe(false);
  },
);

test.each([
  ["a user's token", () => ownToken(regular, "USE_INTEGRATIONS")],
  ["an app's own user", () => ownUser(["USE_INTEGRATIONS"])],
])("an agent token for %s that came of USE_INTEGRATIONS ends with that scope", async (_kind, prepare) => {
  const { app, subject, fields } = await prepare();
  const token = await agentToken(app, subject, fields);
  await updateClient(db, app.id, { scopes: ["IDENTITY"] });
  expect(await watcher.isActive(token)).toBe(false);
});

test("revoking an agent token leaves its parent and its siblings, and so does a refresh", async () => {
  const { app, subject, tokens } = await ownToken();
  const [first, second] = [await agentToken(app, subject), await agentToken(app, subject)];
  await app.revoke(first);
  await app.refresh(tokens.refresh_token);
  expect(await Promise.all([first, second, subject].map(watcher.isActive))).toEqual([false, true, true]);
});

test("an own user's token lasts as long as the old secret does, and one from the new secret goes on", async () => {
  const { app, subject, fields } = await ownUser();
  const before = await agentToken(app, await agentToken(app, subject, fields));
  const { secret } = await rotateSecret(platform, app.id, { keepOldFor: 60 });
  const renewed = guideApp(server.issuer, { id: app.id, secret });
  const tokens = [before, await agentToken(app, subject, fields), await agentToken(renewed, subject, fields)];
  expect(await Promise.all(tokens.map(watcher.isActive))).toEqual([true, true, true]);
  passTime(61);
  expect(await Promise.all(tokens.map(watcher.isActive))).toEqual([false, false, true]);
});
