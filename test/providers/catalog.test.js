import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { catalogPage } from "../../scripts/catalog-page.js";
import { logoPath } from "../../src/connections/pages/logos.ts";
import { readUserInfo } from "../../src/providers/answers/account.ts";
import { readTokens } from "../../src/providers/answers/tokens.ts";
import { needsOperatorClient } from "../../src/providers/client.ts";
import { parseDefinitions } from "../../src/providers/definitions/parse.ts";
import { fieldsFilledBy } from "../../src/providers/fields.ts";
import { loadCatalog, loadProviders, settingName } from "../../src/providers/load.ts";
import { previewRequests, STAND_INS, standIn, standInKey } from "../../src/providers/preview.ts";
import { apiOf } from "../../src/providers/requests/api-call.ts";
import { authorizationUrl } from "../../src/providers/requests/authorization.ts";
import { tokenRequest } from "../../src/providers/requests/token-requests.ts";
import { describeScope, missingScopes, wantedScopes } from "../../src/providers/scopes.ts";
import { FIRST_CATALOG } from "../../src/providers/switches.ts";
import { answer, attempt, grantAt, jwt, now, query } from "./hooli.js";

const catalog = loadCatalog();
const asked = (id, scopes) =>
  query(
    authorizationUrl(grantAt(catalog.get(id), { scopes: wantedScopes(catalog.get(id), scopes) }), attempt),
  );
const preview = (id, given) => previewRequests(catalog.get(id), "https://auth.example", given);
const tokensFrom = (id, body, status) =>
  readTokens(grantAt(catalog.get(id)), "authorization_code", answer(body, status), { now });
const userFrom = (id, body) => readUserInfo(grantAt(catalog.get(id)), answer(body), { now });
const clientVariables = (id) => [settingName(id, "client_id"), settingName(id, "client_secret")];

const definitions = catalog.ids.map((id) => catalog.get(id));
const envOf = (names) => Object.fromEntries(names.map((name) => [name, "true"]));
const urlsIn = ({ authorizationUrl = [], requests }) =>
  [authorizationUrl, ...Object.values(requests).map(({ url }) => url)].flat();

test("there are at least 150 providers: 80 with OAuth, 40 with only keys, and 10 MCP servers", () => {
  const count = (isOfKind) => definitions.filter(isOfKind).length;
  expect(definitions.length).toBeGreaterThanOrEqual(150);
  expect(count(({ mcp, oauth2 }) => !mcp && oauth2)).toBeGreaterThanOrEqual(80);
  expect(count(({ mcp, oauth2 }) => !mcp && !oauth2)).toBeGreaterThanOrEqual(40);
  expect(count(({ mcp }) => mcp)).toBeGreaterThanOrEqual(10);
});

test("each provider is in a file named for it, and has variables of its own", () => {
  expect(definitions.map(({ id }) => `${id}.yaml`).sort()).toEqual(readdirSync("providers").sort());
  expect(new Set(catalog.ids.map((id) => settingName(id, ""))).size).toBe(catalog.ids.length);
});

test("docs/reference/catalog.md and the README are up to date; if they are not, run `npm run catalog`", () => {
  expect(readFileSync("docs/reference/catalog.md", "utf8")).toBe(catalogPage());
  expect(readFileSync("README.md", "utf8").match(/\d+(?= built-in providers)/g)).toEqual([
    String(catalog.ids.length),
  ]);
});

test("no key or token in the environment turns a provider on, and no variable at all turns on a newer one", () => {
  const strays = definitions.flatMap((definition) => [
    ...["api_key", "token", "base_url"].map((key) => settingName(definition.id, key)),
    ...(FIRST_CATALOG.includes(definition.id)
      ? []
      : [...clientVariables(definition.id), settingName(definition.id, "enabled")]),
  ]);
  expect(loadProviders({ env: envOf(strays) })).toMatchObject({ providers: new Map(), warnings: [] });
});

test("each of the first thirty still comes on by its client's variables alone", () => {
  const { providers } = loadProviders({ env: envOf(FIRST_CATALOG.flatMap(clientVariables)) });
  expect([...providers.keys()]).toEqual(FIRST_CATALOG);
  expect(providers.size).toBe(30);
});

describe.each(definitions.map((definition) => [definition.id, definition]))("%s", (id, definition) => {
  const operators = fieldsFilledBy(definition, "operator");

  test("loads without warnings, has a name, a category and an API, and links two sources", () => {
    const file = `providers/${id}.yaml`;
    expect(parseDefinitions(readFileSync(file, "utf8"), file)).toMatchObject([{ definition, warnings: [] }]);
    expect(definition).toMatchObject({ display_name: expect.any(String), category: expect.any(String) });
    expect(new Set(definition.documentation.map((link) => new URL(link).protocol))).toEqual(
      new Set(["https:"]),
    );
    expect(new Set(definition.documentation).size).toBeGreaterThanOrEqual(2);
    expect(apiOf(definition)?.base_url).toBeDefined();
    if (definition.logo)
      expect(logoPath(definition), "the logo is not in simple-icons").toContain(`/${definition.logo}.svg`);
  });

  test("turns on when it is listed, with the variables in its row, none of which is a key", () => {
    const fields = operators.map((field) => [
      settingName(id, field.name),
      field.default?.toString() ?? standIn(field),
    ]);
    const env = {
      ...envOf(needsOperatorClient(definition) ? clientVariables(id) : []),
      ...(definition.oauth2?.signed_client && { [settingName(id, "client_secret")]: standInKey() }),
      ...Object.fromEntries(fields),
    };
    const { providers, warnings } = loadProviders({ catalogProviders: [id], env });
    expect([[...providers.keys()], warnings]).toEqual([[id], []]);
    expect(providers.get(id).methods).not.toEqual([]);
    expect(operators.filter(({ name }) => /^(api_?)?(key|token)$|^access_token$/.test(name))).toEqual([]);
  });

  test("sends https requests, with no secret of OAuth in a URL", () => {
    for (const url of [...urlsIn(preview(id)), ...(definition.mcp ? [definition.mcp.url] : [])]) {
      expect(url).toMatch(/^https:\/\//);
      expect(url).not.toMatch(/CLIENT_SECRET|ACCESS_TOKEN|REFRESH_TOKEN/);
    }
  });
});

test.each(definitions.filter(({ oauth2 }) => oauth2?.token_request?.endpoint).map(({ id }) => id))(
  "%s authenticates the client in exactly one way, for a code and for a refresh",
  (id) => {
    const { token_request, refresh_token_request = [] } = preview(id).requests;
    for (const { headers, body } of [token_request, refresh_token_request].flat())
      expect(new RegExp(`${STAND_INS.client_secret}|client_(secret|assertion)\\W+eyJ`).test(body)).toBe(
        !headers.authorization,
      );
  },
);

test.each([
  ["gitlab", { base_url: "https://git.example/lab" }, "https://git.example/lab/"],
  ["salesforce", { login_url: "https://test.salesforce.com" }, "https://test.salesforce.com/"],
  ["microsoft", { tenant: "contoso.example" }, "https://login.microsoftonline.com/contoso.example/"],
  ["square", { host: "connect.squareupsandbox.com" }, "https://connect.squareupsandbox.com/"],
  ["shopify", { shop: "acme" }, "https://acme.myshopify.com/"],
  ["zendesk", { subdomain: "acme" }, "https://acme.zendesk.com/"],
])("a field of %s moves every request of OAuth", (id, fields, start) => {
  const { authorizationUrl, requests } = preview(id, fields);
  const urls = urlsIn({ authorizationUrl, requests: { ...requests, api_request: requests.token_request } });
  expect(urls.filter((url) => !url.startsWith(start))).toEqual([]);
});

test.each([
  ["asana", { data: { gid: "7", email: "ann@example.com" } }, { id: "7", name: "ann@example.com" }],
  ["microsoft", { id_token: jwt({ sub: "s", preferred_username: "ann" }) }, { id: "s", name: "ann" }],
  ["linkedin", { id_token: jwt({ sub: "s", name: "Ann" }) }, { id: "s", name: "Ann" }],
])("the token answer of %s names the account", (id, body, account) => {
  expect(tokensFrom(id, { access_token: "token", ...body }).tokens.account).toEqual(account);
});

test.each([
  ["miro", { team: { id: "1", name: "Acme" }, user: { id: "2", name: "Ann" } }, "1:2", "Ann at Acme"],
  ["shopify", { data: { shop: { id: "1", name: "Acme" } } }, "1", "Acme"],
  ["square", { merchant: { id: "M", business_name: "Acme" } }, "M", "Acme"],
  ["x", { data: { id: "1", username: "ann" } }, "1", "ann"],
  ["zendesk", { user: { id: 1, name: "Ann" } }, "1", "Ann"],
  ["zoom", { id: "U", account_id: "A", email: "ann@example.com" }, "U", "ann@example.com"],
])("the user info of %s names the account", (provider, body, id, name) => {
  expect(userFrom(provider, body).account).toEqual({ id, name });
});

test("HubSpot's user info leaves out the token that its answer repeats", () => {
  const info = { hub_id: 1, user_id: 2, user: "ann@example.com", hub_domain: "acme.example" };
  expect(userFrom("hubspot", { ...info, token: "secret", signed_access_token: {} })).toEqual({
    ok: true,
    userInfo: info,
    account: { id: "1:2", name: "ann@example.com at acme.example" },
  });
});

test("PagerDuty's region comes from the ID token, and only its own hosts count", () => {
  const metadata = (url) =>
    tokensFrom("pagerduty", { access_token: "token", id_token: jwt({ aud: [url, "id"] }) }).tokens.metadata;
  expect(metadata("https://api.eu.pagerduty.com")).toEqual({ api_url: "https://api.eu.pagerduty.com" });
  expect(metadata("https://other.example")).toEqual({});
});

test("Twitch's message for a dead refresh token is a refusal, and its others are not", () => {
  const kind = (message) => tokensFrom("twitch", { error: "Bad Request", status: 400, message }, 400).kind;
  expect(kind("Invalid refresh token")).toBe("refused");
  expect(kind("invalid client")).toBe("misconfigured");
});

test("Microsoft's long scope names cover the short ones, and offline_access is never missing", () => {
  const wanted = ["https://graph.microsoft.com/Mail.Read", "user.read", "offline_access", "Mail.Send"];
  expect(missingScopes(catalog.get("microsoft"), wanted, ["Mail.Read", "User.Read"])).toEqual(["Mail.Send"]);
});

test("Dropbox's calls are POSTs with no body, and Square revokes with its own scheme", () => {
  const { user_info_request, revocation_request } = preview("dropbox").requests;
  for (const request of [user_info_request, revocation_request]) {
    expect(request).toMatchObject({ method: "POST", body: undefined });
    expect(request.headers).not.toHaveProperty("content-type");
  }
  expect(preview("square").requests.revocation_request.headers.authorization).toBe("Client CLIENT_SECRET");
});

test("GitHub's broad scopes cover their narrower ones, through any chain", () => {
  const wanted = ["public_repo", "read:org", "gist", "constructor"];
  expect(missingScopes(catalog.get("github"), wanted, ["repo", "admin:org"])).toEqual([
    "gist",
    "constructor",
  ]);
  expect(missingScopes(catalog.get("github"), ["repo"], ["public_repo"])).toEqual(["repo"]);
});

test("Google asks for offline access and its defaults, and its long names cover the short ones", () => {
  const long = "https://www.googleapis.com/auth/userinfo.email";
  expect(asked("google")).toMatchObject({
    scope: "openid email profile",
    access_type: "offline",
    prompt: "consent",
    include_granted_scopes: "true",
  });
  expect(missingScopes(catalog.get("google"), ["email", "profile"], [long])).toEqual(["profile"]);
  expect(describeScope(catalog.get("google"), long)).toBe("See your email address");
});

test("Slack's bot token comes before the user's, and the account is the workspace and the person", () => {
  const read = (body) =>
    readTokens(grantAt(catalog.get("slack")), "authorization_code", answer(body), { now }).tokens;
  const user = {
    ok: true,
    team: { id: "T1", name: "Acme" },
    authed_user: { id: "U1", access_token: "xoxp", scope: "u" },
  };
  expect(read(user)).toMatchObject({
    accessToken: "xoxp",
    scopes: ["u"],
    account: { id: "T1:U1", name: "Acme" },
  });
  expect(read({ ...user, access_token: "xoxb", scope: "a,b" })).toMatchObject({
    accessToken: "xoxb",
    scopes: ["a", "b"],
  });
});

test("Notion takes Basic with JSON, and no scope can be missing there", () => {
  const { headers, body } = tokenRequest(grantAt(catalog.get("notion")), "c", attempt);
  expect(headers.authorization).toMatch(/^Basic /);
  expect(JSON.parse(body)).toEqual({
    grant_type: "authorization_code",
    code: "c",
    redirect_uri: "https://auth.example/cb",
  });
  expect(asked("notion", ["read"])).not.toHaveProperty("scope");
  expect(missingScopes(catalog.get("notion"), ["read"], [])).toEqual([]);
});

test("Linear's scopes go with commas", () => {
  expect(asked("linear", ["write"]).scope).toBe("write,read");
});

test("an app cannot ask for a malformed scope, or for too many", () => {
  expect(() => asked("github", ['a"b'])).toThrow(/not a valid scope/);
  expect(() =>
    asked(
      "github",
      Array.from({ length: 201 }, (_, n) => `s${n}`),
    ),
  ).toThrow(/at most 200/);
});
