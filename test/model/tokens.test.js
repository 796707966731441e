/** @module-tag slow */
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { createGroup } from "../../src/accounts/groups/groups.ts";
import { addMember, removeMember } from "../../src/accounts/groups/memberships.ts";
import { disableUser, enableUser } from "../../src/accounts/users/users.ts";
import { disableClient, enableClient, updateClient } from "../../src/clients/clients.ts";
import { setScope } from "../../src/clients/scopes.ts";
import { listAllowedApps } from "../../src/console/allowed-apps.ts";
import { revokeConsent } from "../../src/oauth/authorize/consent.ts";
import { sweep } from "../../src/platform/jobs/sweep.ts";
import { createBrowser, passThrough } from "../support/browser.js";
import { bearer, call } from "../support/http.js";
import { useServer } from "../support/server.js";
import { createModel, LIFETIMES } from "./token-rules.js";

const server = await useServer({
  ACCESS_TOKEN_TTL: String(LIFETIMES.access),
  REFRESH_TOKEN_TTL: String(LIFETIMES.refresh),
  REFRESH_GRACE: String(LIFETIMES.grace),
  RATE_LIMIT: "0",
});
const users = [await server.addUser(), await server.addUser()];
const SCOPES = ["IDENTITY", "groups", "READ_GRAPH"];
const apps = [await server.addApp({ scopes: SCOPES }), await server.addApp({ scopes: SCOPES })];
const group = await createGroup(server.db, { name: "Staff" });
for (const { id } of users) await addMember(server.db, { userId: id, groupId: group.id });
const browsers = new Map(users.map((user) => [user, createBrowser(server.issuer)]));
const inspector = await server.addApp({ resourceServer: true });

/** Every rule of the model, with the status and error that it leads to. */
const ANSWERS = {
  rotated: [200, undefined],
  repeated: [200, undefined],
  "token revoked": [200, undefined],
  "family revoked": [200, undefined],
  "not the app's to revoke": [200, undefined],
  "replayed late": [400, "invalid_grant"],
  "replayed after its successor": [400, "invalid_grant"],
  "code replayed": [400, "invalid_grant"],
  "family ended": [400, "invalid_grant"],
  "another app's": [400, "invalid_grant"],
  expired: [400, "invalid_grant"],
  "app disabled": [401, "invalid_client"],
};
const rulesMet = new Set();

function expectAnswer(rule, { status, body }) {
  expect([status, body.error], rule).toEqual(ANSWERS[rule]);
  rulesMet.add(rule);
}

/** Counts back from the newest, where most of what is still alive is. */
const pick = (list, back) => list.at(-1 - (back % list.length));
const callerFor = ({ family }, stranger) => (stranger ? apps.find((app) => app !== family.app) : family.app);

async function enable(model, party) {
  await (users.includes(party) ? enableUser : enableClient)(server.db, party.id);
  model.disabled.delete(party);
}

async function restoreScope(model, app) {
  await updateClient(server.db, app.id, { scopes: SCOPES });
  model.narrowed.delete(app);
}

async function leaveOrJoin(model, user) {
  model.leaveOrJoin(user);
  const change = model.outsiders.has(user) ? removeMember : addMember;
  await change(server.db, { userId: user.id, groupId: group.id });
}

async function limitOrLift(model, what) {
  model.limitOrLift(what);
  const allowedGroups = model.limited.has(what) ? [group.name] : [];
  if (apps.includes(what)) await updateClient(server.db, what.id, { allowedGroups });
  else await setScope(server.db, { name: what, allowedGroups });
}

/** Each does one thing to both the model and the server. */
const ACTIONS = {
  async issue(model, { back, wide }) {
    const [user, app] = [pick(users, back), pick(apps, back >> 1)];
    for (const party of [user, app]) if (model.disabled.has(party)) await enable(model, party);
    if (wide && model.narrowed.has(app)) await restoreScope(model, app);
    const asked = ["openid", "IDENTITY", "groups", ...(wide ? ["READ_GRAPH"] : [])];
    const scopes = asked.filter((scope) => model.mayUse(user, scope));
    const { url, verifier } = app.request({ scope: asked.join(" ") });
    let page = await browsers.get(user).open(url);
    if (page.has?.("password")) page = await page.submit({ email: user.email, password: user.password });
    expect(page.status === 403, "whether the user is barred").toBe(!model.mayUse(user, app));
    if (!model.mayUse(user, app)) return;
    const isNew = scopes.some((scope) => !model.allowedBy(user, app).includes(scope));
    expect(page.has?.("decision") ?? false, "whether the user is asked").toBe(isNew);
    const code = { code: (await passThrough(page)).query.code, code_verifier: verifier };
    const { body } = await app.exchange(code);
    expect(new Set(body.scopes)).toEqual(new Set(scopes));
    const { access, refresh } = model.issue(user, app, scopes);
    [access.value, refresh.value, access.family.code] = [body.access_token, body.refresh_token, code];
  },
  async refresh(model, { back, stranger }) {
    const token = pick(
      model.tokens.filter(({ kind }) => kind === "refresh"),
      back,
    );
    const app = callerFor(token, stranger);
    const [rule, answer] = [model.refresh(token, app), await app.refresh(token.value)];
    expectAnswer(rule, answer);
    if (answer.status !== 200) return;
    for (const [kind, successor] of Object.entries(token.successors)) {
      successor.value ??= answer.body[`${kind}_token`];
      expect(answer.body[`${kind}_token`]).toBe(successor.value);
    }
  },
  async replayCode(model, { back }) {
    const family = pick(model.families, back);
    expectAnswer(model.replayCode(family), await family.app.exchange(family.code));
  },
  async revoke(model, { back, stranger }) {
    // Whether an expired refresh token still ends its family depends on the sweep, and is not promised.
    const token = pick(
      model.tokens.filter((each) => each.kind === "access" || !model.hasExpired(each)),
      back,
    );
    const app = callerFor(token, stranger);
    expectAnswer(model.revoke(token, app), await app.revoke(token.value));
  },
  async disableOrEnable(model, { back }) {
    const party = pick([...users, ...apps], back);
    if (model.disabled.has(party)) return enable(model, party);
    model.disable(party);
    await (users.includes(party) ? disableUser : disableClient)(server.db, party.id);
  },
  async revokeConsent(model, { back }) {
    const { user, app } = pick(model.families, back);
    model.revokeConsent(user, app);
    await revokeConsent(server.db, { userId: user.id, clientId: app.id });
  },
  async removeOrRestoreScope(model, { back }) {
    const { app } = pick(model.families, back);
    if (model.narrowed.has(app)) return restoreScope(model, app);
    model.removeScope(app, "READ_GRAPH");
    await updateClient(server.db, app.id, { scopes: ["IDENTITY", "groups"] });
  },
  leaveOrJoin: (model, { back }) => leaveOrJoin(model, pick(model.families, back).user),
  limitOrLift: (model, { back, wide }) => limitOrLift(model, wide ? "READ_GRAPH" : pick(apps, back >> 1)),
  wait(model, { seconds }) {
    model.wait(seconds);
    vi.setSystemTime(Date.now() + seconds * 1000);
  },
  sweep: () => sweep(server.platform),
};

/** Each must name the model's user, or none. Only its own app can look at a refresh token. */
async function expectVerdicts(model, token) {
  const [introspection, me, userinfo] = await Promise.all([
    (token.kind === "access" ? inspector : token.family.app).introspect(token.value),
    inspector.me(token.value),
    call(`${server.issuer}/api/oauth/userinfo`, { headers: bearer(token.value) }),
  ]);
  token.seenLive = model.isLive(token);
  const { id } = token.family.user;
  const asBearer = token.seenLive && token.kind === "access" ? id : 401;
  expect({
    introspection: introspection.body.active === true && introspection.body.sub,
    me: me.body.id ?? me.status,
    userinfo: userinfo.body.sub ?? userinfo.status,
  }).toEqual({ introspection: token.seenLive && id, me: asBearer, userinfo: asBearer });
  const groups = model.outsiders.has(token.family.user) ? [] : [group.name];
  if (asBearer === id) expect([introspection.body.groups, userinfo.body.groups]).toEqual([groups, groups]);
}

/** A user's list shows each app with just what they allowed it, and so every app that holds a live token. */
async function expectLists(model) {
  for (const user of users) {
    const listed = await listAllowedApps(server.db, user.id);
    for (const app of apps) {
      const scopes = listed.find(({ id }) => id === app.id)?.scopes.map(({ name }) => name) ?? [];
      expect(new Set(scopes)).toEqual(new Set(model.allowedBy(user, app)));
      const live = model.tokens.filter(
        (token) => token.family.user === user && token.family.app === app && model.isLive(token),
      );
      expect(scopes).toEqual(expect.arrayContaining(live.flatMap(({ family }) => family.scopes)));
    }
  }
}

const weighted = (weights, parse = String) =>
  fc.constantFrom(...Object.entries(weights).flatMap(([value, times]) => Array(times).fill(parse(value))));
const step = fc.record({
  action: weighted({
    refresh: 10,
    wait: 5,
    issue: 3,
    revoke: 3,
    replayCode: 1,
    disableOrEnable: 1,
    sweep: 1,
    revokeConsent: 1,
    removeOrRestoreScope: 2,
    leaveOrJoin: 2,
    limitOrLift: 2,
  }),
  back: weighted({ 0: 4, 1: 3, 2: 2, 3: 1 }, Number),
  wide: fc.boolean(),
  stranger: weighted({ false: 7, true: 1 }, JSON.parse),
  // These add up to each lifetime, and to one second short of it.
  seconds: fc.constantFrom(1, 1, 9, 9, 10, 290, 299, 300, 700, 999, 1000),
});

/** Chance seldom gets here: a repeat in the last second of the grace window, and one in the next. */
const EDGE_OF_GRACE = [
  { action: "refresh", back: 0 },
  { action: "wait", seconds: LIFETIMES.grace - 1 },
  { action: "refresh", back: 1 },
  { action: "wait", seconds: 1 },
  { action: "refresh", back: 1 },
];
/** Nor here: a repeat inside the window, after the successor was used. */
const OVERTAKEN = [0, 0, 2].map((back) => ({ action: "refresh", back }));

/** Nor here: two consents given apart, and the second one's scope taken away. */
const ONE_OF_TWO = [
  { action: "issue", back: 0, wide: true },
  { action: "removeOrRestoreScope", back: 0 },
  { action: "refresh", back: 0 },
  { action: "refresh", back: 1 },
];

/** Nor here: a limit and a departure in either order, a sign-in as an outsider, and the way back. */
const OUTSIDE = [false, true].flatMap((wide) =>
  [
    ["issue", "limitOrLift", "leaveOrJoin", "issue", "leaveOrJoin", "refresh", "issue"],
    ["issue", "leaveOrJoin", "limitOrLift", "issue", "limitOrLift", "refresh", "issue"],
  ].map((actions) => actions.map((action) => ({ action, back: 0, wide }))),
);

test("in any sequence of events the server follows the rules, and introspection, /me, userinfo and refresh agree", async () => {
  // The clock stands still on a whole second, so that the last moment of each lifetime is tested exactly.
  vi.useFakeTimers({ toFake: ["Date"], now: Math.ceil(Date.now() / 1000) * 1000 });
  onTestFinished(() => vi.useRealTimers());

  const property = fc.asyncProperty(fc.array(step, { maxLength: 24, size: "max" }), async (steps) => {
    const model = createModel();
    try {
      for (const { action, ...choices } of [{ action: "issue", back: 0 }, ...steps]) {
        await ACTIONS[action](model, choices);
        if (["issue", "revokeConsent", "removeOrRestoreScope"].includes(action)) await expectLists(model);
        const changed = model.tokens.filter((token) => token.seenLive !== model.isLive(token));
        const checked = action === "wait" ? model.tokens.filter(({ seenLive }) => seenLive) : changed;
        await Promise.all(checked.map((token) => expectVerdicts(model, token)));
      }
      await Promise.all(model.tokens.map((token) => expectVerdicts(model, token)));
      await expectLists(model);
      for (const token of model.tokens.filter(({ kind, successors }) => kind === "refresh" && !successors))
        expect((await token.family.app.refresh(token.value)).status === 200).toBe(model.isLive(token));
    } finally {
      for (const party of model.disabled) await enable(model, party);
      for (const what of model.limited) await limitOrLift(model, what);
      for (const user of model.outsiders) await leaveOrJoin(model, user);
      for (const app of model.narrowed) await restoreScope(model, app);
      for (const { user, app } of model.families)
        await revokeConsent(server.db, { userId: user.id, clientId: app.id });
    }
  });
  const examples = [EDGE_OF_GRACE, OVERTAKEN, ONE_OF_TWO, ...OUTSIDE].map((steps) => [steps]);
  await fc.assert(property, { seed: 7, numRuns: 36, examples });
  expect([...rulesMet].sort()).toEqual(Object.keys(ANSWERS).sort());
}, 240_000);
