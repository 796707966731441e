import { describe, expect, test } from "vitest";
import { createGroup } from "../../../src/accounts/groups/groups.ts";
import { createResource, updateResource } from "../../../src/clients/resources.ts";
import { insertSignedIn } from "../../console/lost-rights.js";
import { CALLBACK, guideApp } from "../../support/app.js";
import { passThrough } from "../../support/browser.js";
import { passTime } from "../../support/clock.js";
import { runCommand } from "../../support/command.js";
import { call } from "../../support/http.js";
import { adminScript } from "../../support/people.js";
import { useServer } from "../../support/server.js";
import { outcome } from "../third-parties.js";

const server = await useServer({ DYNAMIC_REGISTRATION: "true" });
const { db, issuer } = server;
const { user, browser } = await insertSignedIn(server);
const [NOTES, FILES, DEVICE] = [
  "https://notes.example/mcp",
  "https://files.example/mcp",
  "urn:ietf:params:oauth:grant-type:device_code",
];
const notesScopes = ["notes:read", "notes:write", "shared"];
await createResource(db, {
  url: NOTES,
  name: "Team Notes",
  scopes: notesScopes,
  defaultScopes: ["notes:read"],
});
await createResource(db, { url: `${NOTES}?kb=own`, scopes: ["own:read"] });
await createResource(db, { url: FILES, scopes: ["files:read", "shared"] });
const grants = ["authorization_code", "refresh_token", DEVICE];
const app = await server.addApp({
  scopes: ["IDENTITY", "notes:read", "own:read"],
  grants: [...grants, "client_credentials"],
});

async function selfRegistered(scope) {
  const json = { redirect_uris: ["http://127.0.0.1/cb"], grant_types: grants, scope };
  const { body } = await call(`${issuer}/api/oauth/register`, { json });
  return guideApp(issuer, {
    id: body.client_id,
    secret: body.client_secret,
    redirectUri: json.redirect_uris[0],
  });
}

/** Parameters with a client's credentials. A list is sent as a repeated parameter. */
function formOf(client, fields) {
  const all = Object.entries({ client_id: client.id, client_secret: client.secret, ...fields });
  return all.flatMap(([name, values]) => [values ?? []].flat().map((value) => [name, value]));
}
const post = (client, endpoint, fields) =>
  call(`${issuer}/api/oauth/${endpoint}`, { form: formOf(client, fields) });

/** Runs the code flow from the page that `start` opens. Resolves to the token answer, or the error. */
const codeFlow = (start) => async (client, asked) => {
  const { url, verifier, redirectUri } = client.request({ scope: undefined });
  const fields = { ...Object.fromEntries(new URL(url).searchParams), client_secret: undefined, ...asked };
  const { query } = await passThrough(await start(client, fields), user);
  if (query.error) return query;
  const code = { code: query.code, code_verifier: verifier, redirect_uri: redirectUri };
  return (
    await post(client, "token", { grant_type: "authorization_code", resource: asked.resource, ...code })
  ).body;
};
const authorize = `${issuer}/auth/authorize`;
const CODE_FLOWS = {
  GET: codeFlow((client, fields) =>
    browser.open(`${authorize}?${new URLSearchParams(formOf(client, fields))}`),
  ),
  POST: codeFlow((client, fields) => browser.open(authorize, { form: formOf(client, fields) })),
  "a pushed request": codeFlow(async (client, fields) => {
    const { body } = await post(client, "par", { ...fields, client_secret: client.secret });
    const query = new URLSearchParams({ client_id: client.id, request_uri: body.request_uri });
    return body.error ? { query: body } : browser.open(`${authorize}?${query}`);
  }),
};
async function deviceFlow(client, asked) {
  const { body } = await post(client, "device", asked);
  if (body.error) return body;
  await passThrough(await browser.open(body.verification_uri_complete), user);
  return (await post(client, "token", { grant_type: DEVICE, device_code: body.device_code })).body;
}
const FLOWS = { ...CODE_FLOWS, "the device flow": deviceFlow };

/** The error, or the token's scopes and audience. */
async function result(client, { error, scope, access_token }) {
  return error ?? [scope, (await client.introspect(access_token)).body.aud];
}

const RESOURCES = [
  [
    [NOTES, NOTES],
    ["notes:read", NOTES],
  ],
  [
    [NOTES, `${NOTES}/`],
    ["notes:read", NOTES],
  ],
  [`${NOTES}?kb=test`, ["notes:read", NOTES]],
  [`${NOTES}?kb=own`, ["own:read", `${NOTES}?kb=own`]],
  [[NOTES, FILES], "invalid_target"],
  [Array.from({ length: 11 }, (_, n) => `${NOTES}?n=${n}`), "invalid_target"],
];

describe.each(Object.entries(FLOWS))("by %s", (_name, flow) => {
  test("a resource may be repeated or have a query, and a refresh may name it in the same way", async () => {
    for (const [resource, expected] of RESOURCES) {
      const answer = await flow(app, { resource });
      expect(await result(app, answer)).toEqual(expected);
      if (answer.error) continue;
      const refresh = { grant_type: "refresh_token", refresh_token: answer.refresh_token, resource };
      expect(await result(app, (await post(app, "token", refresh)).body)).toEqual(expected);
    }
  });

  test("a registered app goes on without the customary scopes, and no others", async () => {
    for (const [scope, expected] of [
      ["openid profile email groups roles address phone", ["openid profile email", undefined]],
      [
        ["openid", "openid"],
        ["openid", undefined],
      ],
      ["openid unknown", "invalid_scope"],
      ["groups offline_access", "invalid_scope"],
    ])
      expect(await result(app, await flow(app, { scope }))).toEqual(expected);
  });

  test("a self-registered client gets what it may have, at the one resource that its scopes point to", async () => {
    const client = await selfRegistered();
    const everything = (await call(`${issuer}/.well-known/openid-configuration`)).body.scopes_supported;
    const signInScopes = everything.filter((name) =>
      /^(IDENTITY|openid|profile|email|offline_access)$/.test(name),
    );
    const atFiles = everything.filter((name) => [...signInScopes, "files:read", "shared"].includes(name));
    for (const [asked, expected] of [
      [{ scope: "notes:write" }, ["notes:write", NOTES]],
      [{ scope: "openid shared files:read" }, ["openid shared files:read", FILES]],
      [{ scope: "shared" }, "invalid_scope"],
      [{ scope: everything.join(" "), resource: FILES }, [atFiles.join(" "), FILES]],
      [{ scope: everything.join(" ") }, [signInScopes.join(" "), undefined]],
      [{ scope: "READ_GRAPH groups unknown", resource: NOTES }, ["notes:read", NOTES]],
    ]) {
      const answer = await flow(client, asked);
      expect(await result(client, answer)).toEqual(expected);
      if (!answer.error)
        expect(await result(client, (await client.refresh(answer.refresh_token, asked)).body)).toEqual(
          expected,
        );
    }
  });
});

test("client credentials take a resource in the same ways, also as a JSON list", async () => {
  for (const [resource, expected] of RESOURCES) {
    const asked = { grant_type: "client_credentials", resource };
    expect(await result(app, (await post(app, "token", asked)).body)).toEqual(expected);
    expect(await result(app, (await app.post("token", asked)).body)).toEqual(expected);
  }
});

test("a refresh may repeat a scope that was left out because it is for another group", async () => {
  await createGroup(db, { name: "editors" });
  await db.scope.create({ data: { name: "edit", description: "Edit", allowedGroups: ["editors"] } });
  const editor = await server.addApp({ scopes: ["IDENTITY", "READ_GRAPH", "edit"] });
  const { refresh_token } = await editor.signIn(user, { browser, scope: "IDENTITY edit" });
  expect(outcome(await editor.refresh(refresh_token, { scope: "IDENTITY READ_GRAPH" }))).toEqual([
    400,
    "invalid_scope",
  ]);
  expect((await editor.refresh(refresh_token, { scope: "IDENTITY edit" })).body.scope).toBe("IDENTITY");
});

test("a refresh cannot move to the resource that is registered with a query", async () => {
  const { refresh_token } = await CODE_FLOWS.GET(app, { resource: NOTES });
  const moved = await app.refresh(refresh_token, { resource: `${NOTES}?kb=own` });
  expect(outcome(moved)).toEqual([400, "invalid_target"]);
});

test("the consent page names an unnamed resource, and Allow never gives other scopes than it showed", async () => {
  const url = "https://wiki.example/mcp";
  await createResource(db, { url, name: "Team Wiki", scopes: ["wiki:read", "wiki:write"] });
  const page = await browser.open((await selfRegistered()).request({ scope: "wiki:read" }).url);
  expect(page.text).toContain("At Team Wiki");
  await updateResource(db, url, { scopes: ["wiki:write"] });
  expect((await page.submit({ decision: "allow" })).text).toContain("invalid_scope");
});

test("a client that registered a resource's scope gets that audience only while the resource is implied", {
  tags: "slow",
}, async () => {
  const [client, { api }] = [await selfRegistered("files:read"), await adminScript(server)];
  const audienceFor = async (who, scope) => (await result(who, await CODE_FLOWS.GET(who, { scope })))[1];
  expect(await audienceFor(client, "files:read")).toBeUndefined();
  const { stdout } = await runCommand(["resource", "update", FILES, "--implied", "--json"], {
    env: server.env,
  });
  expect(JSON.parse(stdout).implied).toBe(true);
  for (const scope of ["files:read", undefined, "shared"])
    expect(await audienceFor(client, scope)).toBe(FILES);
  expect(await audienceFor(await server.addApp({ scopes: ["files:read"] }), "files:read")).toBeUndefined();

  const path = `/resources/${encodeURIComponent(FILES)}`;
  expect((await api("PATCH", path, { name: "Files" })).body.implied).toBe(true);
  await (await insertSignedIn(server, { admin: true })).act(`/admin${path}`, "save", { implied: undefined });
  expect(await audienceFor(client, "files:read")).toBeUndefined();
});

describe.each(Object.entries(CODE_FLOWS))("by %s", (_name, flow) => {
  test("nonce and max_age need no openid scope, and give no ID token", async () => {
    const answer = await flow(app, { scope: "IDENTITY", nonce: "n", max_age: "3600", prompt: "consent" });
    expect([answer.scope, answer.id_token]).toEqual(["IDENTITY", undefined]);
    passTime(120);
    expect((await flow(app, { scope: "IDENTITY", max_age: "60", prompt: "none" })).error).toBe(
      "login_required",
    );
  });

  test("the error for a request without PKCE, or without S256, says what to change", async () => {
    for (const [asked, advice] of [
      [{ code_challenge: undefined, code_challenge_method: undefined }, "turn on PKCE"],
      [{ code_challenge: undefined }, "turn on PKCE"],
      [{ code_challenge_method: undefined }, "must be S256"],
      [{ code_challenge_method: "plain" }, "must be S256"],
    ]) {
      const { error, error_description } = await flow(app, asked);
      expect([error, error_description]).toEqual(["invalid_request", expect.stringContaining(advice)]);
    }
  });
});

test.each([
  "http://app.localhost/callback",
  "com.example.app:callback",
  "com.example.app:oauth/callback?a=b",
  "myapp:",
  "myapp://",
  "urn:example:app",
])("the redirect %s registers by hand and by itself, and gets a code", async (uri) => {
  const own = await server.addApp({ redirectUris: [uri, CALLBACK], postLogoutRedirectUris: [uri] });
  const { body } = await call(`${issuer}/api/oauth/register`, { json: { redirect_uris: [uri] } });
  const other = guideApp(issuer, { id: body.client_id, secret: body.client_secret, redirectUri: uri });
  for (const client of [own, other])
    expect((await client.signIn(user, { browser, scope: "IDENTITY" })).scope).toBe("IDENTITY");
});
