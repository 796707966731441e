/** @module-tag slow */
import fc from "fast-check";
import { expect, test } from "vitest";
import { revokeConsent } from "../../src/oauth/authorize/consent.ts";
import {
  cardStates,
  INTEGRATION_SCOPES,
  providersFile,
  signedInApp,
  useUpstream,
} from "../support/integrations.js";
import { useServer } from "../support/server.js";
import { createModel } from "./shares-rules.js";

const upstream = await useUpstream();
const server = await useServer({
  RATE_LIMIT: "0",
  PROVIDERS_FILE: providersFile([
    upstream.definition("named"),
    upstream.definition("anonymous", { oauth2: { user_info_request: undefined } }),
  ]),
});
const user = await server.addUser();
const flows = new Map();
let browser;
async function authorize(name, app) {
  flows.set(name, await signedInApp(server, upstream, { user, app, browser }));
  browser = flows.get(name).browser;
}
const APPS = ["Alpha", "Beta", "Gamma"];
for (const name of APPS) await authorize(name, await server.addApp({ name, scopes: INTEGRATION_SCOPES }));

const RULES = [
  "gets what was agreed by Continue",
  "gets what was agreed by being named",
  "gets what was agreed by another app's Continue",
  "gets what was agreed by Allow",
  "gets a reconnected account that it had",
  "keeps its account when another is connected",
  "waits when the scopes grow",
  "waits when the account changes",
  "gets nothing from a dead grant",
  "gets nothing that is not shared",
];
const rulesMet = new Set();

/** The provider's own record of a grant, which every token of that grant leads to. */
const viewOf = (issued) => ({ account: issued.account, scopes: issued.scope.split(" ") });
const listed = (page) => page.document.querySelectorAll(".asked code").map(({ text }) => text);
const chosenOn = (page) => new URL(page.form({ csrf: undefined }).action).searchParams.getAll("use").at(-1);
const pick = (world, index) => [...world.grants.keys()][index % world.grants.size];

const namedOn = (page, sentence) => APPS.filter((name) => sentence.exec(page.text)?.[1].includes(name));

/** Presses a card's button, and signs in at the provider as this account. */
async function connect(world, page, account) {
  const before = chosenOn(page);
  const named = namedOn(page, /Also shared with (.*), which/);
  upstream.account = account;
  const next = await page.submit({ connect: world.provider });
  const id = chosenOn(next);
  const issued = [...upstream.accessTokens.values()].at(-1);
  const old = world.grants.get(before);
  world.grants.set(id, issued);
  // Where the provider names the account, the card promises the named apps only the account that it shows.
  const promised = world.provider === "anonymous" || old?.account === account;
  for (const name of promised ? named : []) {
    // On a page that has Continue, this button agrees to no new scope.
    const shown = page.has("decision") ? viewOf(old).scopes : listed(page);
    world.model.agree(name, { id, account }, shown, "being named");
  }
  return next;
}

async function press(action, fields) {
  const page = await browser.open(`${server.issuer}/account/connections`);
  const form = page.document
    .querySelectorAll(`form[action$="/${action}"]`)
    .map((each) =>
      Object.fromEntries(each.querySelectorAll("input").map(({ attrs }) => [attrs.name, attrs.value])),
    )
    .find(({ app }) => app === fields.app);
  if (form) expect((await browser.open(`${page.url}/${action}`, { form })).status).toBe(200);
  return form;
}

async function waitingApps() {
  const { text } = await browser.open(`${server.issuer}/account/connections`);
  return APPS.filter((name) => new RegExp(`${name}\\s+Waiting for you`).test(text));
}

function agreeAsItIs({ model, grants }, name, id, how) {
  const { account, scopes } = viewOf(grants.get(id));
  model.agree(name, { id, account }, scopes, how);
}

/** Each does one thing as a user or a provider would, and tells the model what the user agreed to. */
const ACTIONS = {
  async wizard(world, { name, scope, account, decision, again }) {
    let page = await flows.get(name).openWizard([{ provider: world.provider, scopes: [scope] }]);
    const waiting = await waitingApps();
    if (again || cardStates(page)[world.provider] !== "connected") page = await connect(world, page, account);
    const named = namedOn(page, /When you press Continue, (.*) will get/);
    expect(named.filter((other) => waiting.includes(other))).toEqual([]);
    if (decision === "close") return;
    expect((await page.submit({ decision })).query.success).toBe(String(decision === "allow"));
    if (decision !== "allow") return;
    agreeAsItIs(world, name, chosenOn(page), "Continue");
    for (const other of named) agreeAsItIs(world, other, chosenOn(page), "another app's Continue");
  },
  async reconnect(world, { index, account }) {
    const url = `${server.issuer}/auth/integrations/connect/${world.provider}?use=${pick(world, index)}`;
    await connect(world, await browser.open(url), account);
  },
  die(world, { index }) {
    const issued = world.grants.get(pick(world, index));
    issued.dead = true;
    for (const [token, grant] of upstream.refreshTokens)
      if (grant === issued) upstream.refreshTokens.delete(token);
  },
  async grow(world, { index }) {
    const id = pick(world, index);
    // Only a refresh can tell the server, so the grant grows only where some app is about to cause one.
    if (!APPS.some((name) => world.served.get(name) === id)) return;
    const issued = world.grants.get(id);
    if (!issued.scope.includes("admin")) issued.scope += " admin";
  },
  async allow(world, { name }) {
    const form = await press("allow", { app: flows.get(name).app.id });
    if (form) agreeAsItIs(world, name, form.id, "Allow");
  },
  async unshare({ model }, { name }) {
    await press("unshare", { app: flows.get(name).app.id });
    model.withdraw(name);
  },
  async revoke({ model }, { name }) {
    const { app } = flows.get(name);
    await revokeConsent(server.db, { userId: user.id, clientId: app.id });
    model.withdraw(name);
    await authorize(name, app);
  },
};

async function expectVerdict(world, name) {
  const { model, grants, provider } = world;
  const share = model.has(name);
  const { body } = await flows.get(name).token(provider, { credential_id: share?.grant.id });
  const got = upstream.accessTokens.get(body.token);
  world.served.set(name, got && body.credential_id);
  if (got) expect(model.allows(name, viewOf(got)), `${name} got ${got.account}'s ${got.scope}`).toBe(true);
  else expect(body.status).toBe("needs_consent");
  if (!share) return "gets nothing that is not shared";

  const issued = grants.get(share.grant.id);
  const { account, scopes } = viewOf(issued);
  const grew = scopes.some((scope) => !share.agreed.at(-1).scopes.includes(scope));
  if (issued.dead) {
    expect(got).toBeUndefined();
    return "gets nothing from a dead grant";
  }
  if (grew || account !== share.grant.account) {
    expect([got, (await flows.get(name).api("/credentials")).body]).toEqual([undefined, []]);
    return grew ? "waits when the scopes grow" : "waits when the account changes";
  }
  share.first ??= issued;
  // Nobody can tell that a provider which names no account gave the same one again, so the app may be waiting.
  if (share.first !== issued && provider === "anonymous") return undefined;
  expect(got, `${name} was agreed to`).toBe(issued);
  if (share.first !== issued) return "gets a reconnected account that it had";
  if ([...grants.values()].at(-1).account !== account)
    rulesMet.add("keeps its account when another is connected");
  return `gets what was agreed by ${share.how}`;
}

const step = fc.record({
  action: fc.constantFrom(
    ...Array(6).fill("wizard"),
    "reconnect",
    "reconnect",
    "die",
    "die",
    "grow",
    "allow",
    "allow",
    "unshare",
    "revoke",
  ),
  name: fc.constantFrom(...APPS),
  scope: fc.constantFrom("read", "read", "write", "share"),
  account: fc.constantFrom("octo", "octo", "hubot"),
  decision: fc.constantFrom("allow", "allow", "allow", "deny", "close"),
  again: fc.constantFrom(false, false, true),
  index: fc.nat(3),
});
const OPENING = { action: "wizard", name: "Alpha", scope: "read", account: "octo", decision: "allow" };
/** Chance seldom gets to these: a change that is cancelled and allowed later, and one account mended in passing. */
const CANCELLED = [
  { action: "die", index: 0 },
  { ...OPENING, account: "hubot", decision: "deny" },
  { action: "allow", name: "Alpha" },
];
const IN_PASSING = [{ ...OPENING, name: "Beta", again: true }];
/** Another app's wizard widens the connection, and ends in each way in turn. */
const WIDENED = [
  { ...OPENING, name: "Beta", scope: "write" },
  { ...OPENING, name: "Beta", scope: "share", decision: "deny" },
  { action: "allow", name: "Alpha" },
  { ...OPENING, name: "Gamma", scope: "admin", decision: "close" },
  { ...OPENING, name: "Gamma", scope: "admin" },
];

test("in any sequence of events an app gets the account and scopes that the user agreed to for it, and no other", async () => {
  const providers = fc.constantFrom("named", "anonymous");
  const property = fc.asyncProperty(
    providers,
    fc.array(step, { minLength: 6, maxLength: 12 }),
    async (provider, steps) => {
      await server.db.connection.deleteMany();
      // Every token is about to expire, so each use refreshes it, and the server learns at once what became of a grant.
      upstream.lifetime = 30;
      const world = { provider, model: createModel(), grants: new Map(), served: new Map() };
      for (const { action, ...choices } of [OPENING, ...steps]) {
        await ACTIONS[action](world, choices);
        for (const name of APPS) rulesMet.add(await expectVerdict(world, name));
      }
    },
  );
  const examples = [
    ["anonymous", CANCELLED],
    ["named", IN_PASSING],
    ["named", WIDENED],
  ];
  await fc.assert(property, {
    seed: 10,
    numRuns: 15,
    examples,
    endOnFailure: true,
  });
  expect([...rulesMet].filter(Boolean).sort()).toEqual(RULES.toSorted());
}, 240_000);
