import { expect, test } from "vitest";
import { createResource } from "../../src/clients/resources.ts";
import { clientKey, outcome } from "../oauth/third-parties.js";
import { APP_USER, agentToken, exchangeOf, rulesAt } from "../support/agent-tokens.js";
import { API_KEY, callingApp, useApi } from "../support/api.js";
import { call } from "../support/http.js";
import { providersFile } from "../support/integrations.js";
import { signedIn } from "../support/people.js";
import { useServer } from "../support/server.js";

const api = await useApi();
const server = await useServer({
  PROVIDERS_FILE: providersFile([{ id: "acme", api: { base_url: api.url }, api_key: {} }]),
});
const person = await signedIn(server);
const { user, browser } = person;
const session = await callingApp(server, [], { user, browser });
const stored = await session.storeKey("acme");
const { app, proxy } = session;
const rules = { authorization_details: rulesAt("acme", { allow: ["GET /notes/**"] }) };

test("an own user's token does not reach the connection of the account with the same id", async () => {
  const [account, own] = [
    await agentToken(app, session.accessToken, rules),
    await agentToken(app, user.subject, { ...rules, subject_token_type: APP_USER }),
  ];
  expect(outcome(await proxy("/acme/notes", { token: own }))).toEqual([403, "needs_consent"]);
  expect(api.requests).toEqual([]);
  expect((await proxy("/acme/notes", { token: account })).status).toBe(200);
});

test("a token that is bound to the agent's key works with that key, and only so", async () => {
  const [key, url] = [await clientKey(), `${server.issuer}/proxy/acme/notes`];
  const token = (await app.post("token", exchangeOf(session.accessToken, { ...rules, dpop_jkt: key.jkt })))
    .body.access_token;
  expect((await proxy("/acme/notes", { token })).status).toBe(401);
  const headers = { authorization: `DPoP ${token}`, dpop: await key.proof("GET", url, token) };
  expect((await call(url, { headers })).status).toBe(200);
});

test("an MCP server that the user never signed in to gets a connection in the wizard, and loses it at /account/apps", async () => {
  const mcp = await server.addApp({
    name: "Notes server",
    redirectUris: [],
    scopes: ["CALL_INTEGRATIONS"],
    grants: ["token_exchange"],
  });
  const resource = "https://notes.example/mcp";
  await createResource(server.db, { url: resource, scopes: ["tools:call"], clientId: mcp.id });
  const client = await server.addApp({ scopes: ["tools:call"] });
  const { access_token: callers } = await client.signIn(user, { browser, scope: "tools:call", resource });
  const token = await agentToken(mcp, callers, rules);
  expect((await proxy("/acme/notes", { token: callers })).status).toBe(401);

  const paused = await proxy("/acme/notes", { token });
  expect(outcome(paused)).toEqual([403, "needs_consent"]);
  expect((await (await signedIn(server)).open(paused.body.url)).status).toBe(403);
  const wizard = await browser.open(paused.body.url);
  expect(wizard.text).toContain("Notes server");
  const pick = wizard.document.querySelector(`a[href$="use=${stored.id}"]`).getAttribute("href");
  await (await person.open(pick)).submit({ decision: "allow" });
  expect((await proxy("/acme/notes/1", { token })).status).toBe(200);
  expect(outcome(await proxy("/acme/users", { token }))).toEqual([403, "not_allowed"]);
  expect(api.requests).toMatchObject([{ url: "/notes/1", headers: { authorization: `Bearer ${API_KEY}` } }]);

  expect((await person.open("/account/apps")).text).toContain("Notes server");
  await person.post("/account/apps/revoke", { id: mcp.id });
  expect((await person.open("/account/apps")).text).not.toContain("Notes server");
  expect((await proxy("/acme/notes", { token })).status).toBe(401);
  const again = await agentToken(mcp, callers, rules);
  expect(outcome(await proxy("/acme/notes", { token: again }))).toEqual([403, "needs_consent"]);
});
