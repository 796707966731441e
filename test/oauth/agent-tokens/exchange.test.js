import * as openid from "openid-client";
import { describe, expect, test } from "vitest";
import { checkBearer } from "../../../src/sdk/bearer.ts";
import {
  ACCESS_TOKEN,
  APP_USER,
  agentToken,
  EXCHANGE,
  EXCHANGING_GRANTS,
  exchangeOf,
  RULES,
  rulesAt,
  trade,
} from "../../support/agent-tokens.js";
import { CALLBACK, guideApp } from "../../support/app.js";
import { passTime } from "../../support/clock.js";
import { bearer, call } from "../../support/http.js";
import { INTEGRATION_SCOPES } from "../../support/integrations.js";
import { signedIn } from "../../support/people.js";
import { useServer } from "../../support/server.js";
import { clientKey, outcome } from "../third-parties.js";

const server = await useServer({ DYNAMIC_REGISTRATION: "true" });
const { db, issuer } = server;
const TOKEN = `${issuer}/api/oauth/token`;
const { user, browser } = await signedIn(server);
const SCOPES = ["IDENTITY", "CALL_INTEGRATIONS", ...INTEGRATION_SCOPES];
const addApp = (fields) => server.addApp({ scopes: SCOPES, grants: EXCHANGING_GRANTS, ...fields });
const signIn = (to, scope = "CALL_INTEGRATIONS") => to.signIn(user, { browser, scope });
const app = await addApp({ grants: [...EXCHANGING_GRANTS, "client_credentials"] });
const { access_token: subject, refresh_token } = await signIn(app, SCOPES.join(" "));
const appsOwn = (await app.post("token", { grant_type: "client_credentials" })).body.access_token;
const github = (rules) => ({ authorization_details: rulesAt("github", rules) });

test("openid-client finds the grant, trades a token, and reads the rules and the actor back", async () => {
  const options = { execute: [openid.allowInsecureRequests] };
  const config = await openid.discovery(new URL(issuer), app.id, app.secret, undefined, options);
  expect(config.serverMetadata()).toMatchObject({
    grant_types_supported: expect.arrayContaining([EXCHANGE]),
    authorization_details_types_supported: ["integration"],
  });
  const answer = await openid.genericGrantRequest(config, EXCHANGE, {
    subject_token: subject,
    subject_token_type: ACCESS_TOKEN,
    authorization_details: JSON.stringify(RULES),
  });
  expect(answer).toMatchObject({
    issued_token_type: ACCESS_TOKEN,
    token_type: "bearer",
    expires_in: 900,
    scope: "CALL_INTEGRATIONS",
    authorization_details: RULES,
  });
  expect([answer.refresh_token, answer.id_token]).toEqual([undefined, undefined]);
  const facts = await openid.tokenIntrospection(config, answer.access_token);
  expect(facts).toMatchObject({ active: true, sub: user.subject, client_id: app.id, aud: `${issuer}/proxy` });
  expect([facts.authorization_details, facts.act]).toEqual([RULES, { sub: app.id }]);
});

test("an ordinary token has neither rules nor an actor", async () => {
  const { body } = await app.introspect(subject);
  expect([body.active, body.authorization_details, body.act, body.aud]).toEqual([
    true,
    undefined,
    undefined,
    undefined,
  ]);
});

test("the audit log has the exchange, with its rules", async () => {
  const own = await addApp();
  await agentToken(own, (await signIn(own)).access_token);
  const events = await db.auditEvent.findMany({ where: { action: "token.exchanged", clientId: own.id } });
  expect(events).toMatchObject([{ userId: user.id, actor: `client:${own.id}` }]);
  expect(events[0].details).toEqual({
    from: "access token",
    allow: ["github: GET /repos/acme/**"],
    ask: ["github: POST /repos/acme/*/issues"],
  });
});

test.each([
  ["rules as JSON text in a JSON body", { authorization_details: JSON.stringify(RULES) }],
  ["an access token that is called a JWT", { subject_token_type: "urn:ietf:params:oauth:token-type:jwt" }],
  [
    "the type and scope that it would get anyway",
    { requested_token_type: ACCESS_TOKEN, scope: "CALL_INTEGRATIONS" },
  ],
  ["the proxy as its target", { resource: `${issuer}/proxy/github/`, audience: [issuer, `${issuer}/proxy`] }],
  ["the app's own token as the actor", { actor_token: appsOwn, actor_token_type: ACCESS_TOKEN }],
  ["null for what is unset", { actor_token: null, audience: null, expires_in: null }],
])("a request may have %s", async (_name, fields) => {
  expect((await trade(app, subject, fields)).body.authorization_details).toEqual(RULES);
});

test.each([
  ["no subject", { subject_token: "" }, "invalid_request", "subject_token is missing"],
  ["no subject type", { subject_token_type: undefined }, "invalid_request", "subject_token_type"],
  ["an unknown subject", { subject_token: "junk" }, "invalid_request", "live access token"],
  [
    "a refresh token as the subject",
    { subject_token: refresh_token },
    "invalid_request",
    "live access token",
  ],
  ["a subject with no user", { subject_token: appsOwn }, "invalid_request", "has no user"],
  ["no rules", { authorization_details: undefined }, "invalid_request", "authorization_details is missing"],
  [
    "rules that are not JSON",
    { authorization_details: "[{" },
    "invalid_authorization_details",
    "not valid JSON",
  ],
  [
    "rules that are no list",
    { authorization_details: RULES[0] },
    "invalid_authorization_details",
    "authorization_details",
  ],
  [
    "a rule list given twice",
    { authorization_details: '[{"ask":["GET /a"],"ask":[]}]' },
    "invalid_authorization_details",
    "more than once",
  ],
  [
    "a misspelt field",
    github({ alow: ["GET /a"] }),
    "invalid_authorization_details",
    "authorization_details",
  ],
  [
    "a wish for a refresh token",
    { requested_token_type: "urn:ietf:params:oauth:token-type:refresh_token" },
    "invalid_request",
    "requested_token_type",
  ],
  [
    "another scope",
    { scope: "CALL_INTEGRATIONS USE_INTEGRATIONS" },
    "invalid_scope",
    "only CALL_INTEGRATIONS",
  ],
  ["another resource", { resource: "https://notes.example/mcp" }, "invalid_target", "notes.example"],
  [
    "a provider with no rules as its audience",
    { audience: `${issuer}/proxy/slack` },
    "invalid_target",
    "slack",
  ],
  [
    "a user's token as the actor",
    { actor_token: subject, actor_token_type: ACCESS_TOKEN },
    "invalid_request",
    "actor_token can only",
  ],
  ["an actor with no type", { actor_token: appsOwn }, "invalid_request", "actor_token_type"],
  [
    "an actor's type with no actor",
    { actor_token_type: ACCESS_TOKEN },
    "invalid_request",
    "actor_token is missing",
  ],
  ["a lifetime of 0", { expires_in: 0 }, "invalid_request", "expires_in"],
  ["a lifetime in words", { expires_in: "5m" }, "invalid_request", "expires_in"],
  ["a key that is no thumbprint", { dpop_jkt: "mine" }, "invalid_request", "dpop_jkt"],
])("a request with %s is refused", async (_name, fields, error, cause) => {
  const { status, body } = await trade(app, subject, fields);
  expect([status, body.error, body.error_description]).toEqual([400, error, expect.stringContaining(cause)]);
});

test("the other grants go on ignoring the parameters of an exchange", async () => {
  const fields = { grant_type: "client_credentials", audience: { a: 1 }, subject_token: 5, expires_in: 1 };
  expect((await app.post("token", fields)).body.expires_in).toBe(3600);
});

describe("who may trade", () => {
  test("an app without the grant may not", async () => {
    const plain = await addApp({ grants: ["authorization_code"] });
    expect(outcome(await trade(plain, (await signIn(plain)).access_token))).toEqual([
      400,
      "unauthorized_client",
    ]);
  });

  test("another app, even a resource server, is answered as for an unknown token", async () => {
    const other = await addApp({ resourceServer: true });
    const [stolen, unknown] = [await trade(other, subject), await trade(other, "junk")];
    expect([stolen.status, stolen.body]).toEqual([400, unknown.body]);
  });

  test.each([
    ["CALL_INTEGRATIONS", 200],
    ["USE_INTEGRATIONS", 200],
    ["IDENTITY READ_INTEGRATIONS", 400],
  ])("a token with %s gets %i", async (scope, status) => {
    expect((await trade(app, (await signIn(app, scope)).access_token)).status).toBe(status);
  });

  test("a self-registered app does not get the grant", async () => {
    const json = { redirect_uris: [CALLBACK], grant_types: ["authorization_code", EXCHANGE] };
    expect((await call(`${issuer}/api/oauth/register`, { json })).body.grant_types).toEqual([
      "authorization_code",
    ]);
  });
});

describe("an agent token", () => {
  test.each([
    ["POST", "/external-api/v1/integrations/github/token"],
    ["GET", "/external-api/v1/integrations/credentials"],
    ["GET", "/external-api/v1/me"],
    ["GET", "/api/oauth/userinfo"],
    ["GET", "/admin/api/v1/users"],
  ])("is refused at %s %s", async (method, path) => {
    const options = { method, json: method === "POST" ? {} : undefined };
    const answer = await call(issuer + path, { ...options, headers: bearer(await agentToken(app, subject)) });
    expect(outcome(answer)).toEqual([403, "insufficient_scope"]);
    expect(answer.body.error_description).not.toContain("--add-scope");
  });

  test("does not pass for the user at an API that asks for no scope", async () => {
    const api = await server.addApp({ resourceServer: true });
    const check = (token) =>
      checkBearer({ issuer, clientId: api.id, clientSecret: api.secret }, `Bearer ${token}`);
    expect([(await check(subject)).ok, (await check(await agentToken(app, subject))).ok]).toEqual([
      true,
      false,
    ]);
  });

  test("lives as briefly as was asked, and never longer than 15 minutes or its parent", async () => {
    expect((await trade(app, subject, { expires_in: 86_400 })).body.expires_in).toBe(900);
    const brief = (await trade(app, subject, { expires_in: 60 })).body;
    const child = (await trade(app, brief.access_token, { expires_in: 600 })).body;
    expect([brief.expires_in, child.access_token_expires_at]).toEqual([60, brief.access_token_expires_at]);
    passTime(61);
    expect([await app.isActive(child.access_token), await app.isActive(subject)]).toEqual([false, true]);
  });

  test("can be narrowed, and its actors nest", async () => {
    const narrower = github({ allow: ["GET /repos/acme/site/**"], ask: ["GET /repos/acme/secrets"] });
    const child = await agentToken(app, await agentToken(app, subject), narrower);
    expect((await app.introspect(child)).body).toMatchObject({
      ...narrower,
      act: { sub: app.id, act: { sub: app.id } },
    });
  });

  test.each([
    ["a wider path", github({ allow: ["GET /repos/**"] })],
    ["another method", github({ allow: ["* /repos/acme/**"] })],
    ["allow in place of ask", github({ allow: ["POST /repos/acme/site/issues"] })],
    ["another provider", { authorization_details: rulesAt("slack", { allow: ["GET /repos/acme/**"] }) }],
  ])("cannot be traded for %s", async (_name, fields) => {
    const answer = await trade(app, await agentToken(app, subject), fields);
    expect(outcome(answer)).toEqual([400, "invalid_authorization_details"]);
  });

  test("has five actors at most", async () => {
    let token = subject;
    for (let depth = 0; depth < 5; depth++) token = await agentToken(app, token);
    expect((await trade(app, token)).body.error_description).toContain("5 actors");
  });
});

describe("for an app's own user", () => {
  const own = { subject_token_type: APP_USER };

  test("the id never resolves to an account, also after narrowing", async () => {
    const token = await agentToken(app, user.subject, own);
    for (const each of [token, await agentToken(app, token)]) {
      const { body } = await app.introspect(each);
      expect([body.active, body.app_user_id, body.sub, body.user_id]).toEqual([
        true,
        user.subject,
        undefined,
        undefined,
      ]);
    }
  });

  test("the app needs its secret, a scope for calls and a usable id", async () => {
    expect(outcome(await trade(guideApp(issuer, { id: app.id, secret: "wrong" }), "u1", own))).toEqual([
      401,
      "invalid_client",
    ]);
    expect(outcome(await trade(await addApp({ public: true }), "u1", own))).toEqual([
      400,
      "unauthorized_client",
    ]);
    expect(outcome(await trade(await addApp({ scopes: ["IDENTITY"] }), "u1", own))).toEqual([
      400,
      "unauthorized_client",
    ]);
    expect(outcome(await trade(app, "u".repeat(256), own))).toEqual([400, "invalid_request"]);
  });
});

describe("with DPoP", async () => {
  const [key, agent] = [await clientKey(), await clientKey()];
  async function post(to, signer, fields) {
    const headers = signer && { dpop: await signer.proof("POST", TOKEN) };
    return call(TOKEN, { json: { client_id: to.id, client_secret: to.secret, ...fields }, headers });
  }
  async function boundToken(to) {
    const code = await to.getCode(user, { browser, scope: "CALL_INTEGRATIONS" });
    return (await post(to, key, { grant_type: "authorization_code", ...code })).body.access_token;
  }
  const native = await addApp({ public: true });
  const bound = await boundToken(native);

  test.each([
    ["no proof", undefined],
    ["another key's proof", agent],
  ])("a bound token is not traded with %s", async (_name, signer) => {
    for (const dpop_jkt of [undefined, "none", agent.jkt, key.jkt])
      expect(outcome(await post(native, signer, exchangeOf(bound, { dpop_jkt })))).toEqual([
        400,
        "invalid_dpop_proof",
      ]);
  });

  test.each([
    ["its own key", undefined, "DPoP", { jkt: key.jkt }],
    ["the agent's key", agent.jkt, "DPoP", { jkt: agent.jkt }],
    ["no key", "none", "Bearer", undefined],
  ])("the key's holder can have the agent token bound to %s", async (_name, dpop_jkt, type, cnf) => {
    const { body } = await post(native, key, exchangeOf(bound, { dpop_jkt }));
    expect([body.token_type, (await native.introspect(body.access_token)).body.cnf]).toEqual([type, cnf]);
  });

  test("an agent cannot shed its binding", async () => {
    const { access_token } = (await post(native, key, exchangeOf(bound, { dpop_jkt: agent.jkt }))).body;
    expect((await post(native, agent, exchangeOf(access_token))).body.token_type).toBe("DPoP");
    expect(outcome(await post(native, agent, exchangeOf(access_token, { dpop_jkt: "none" })))).toEqual([
      400,
      "invalid_request",
    ]);
  });

  test("an app that must use DPoP gets no bearer token", async () => {
    const strict = await addApp({ requireDpop: true });
    const answer = await post(strict, key, exchangeOf(await boundToken(strict), { dpop_jkt: "none" }));
    expect(answer.body.error_description).toContain("must be bound");
  });
});
