import { expect, test } from "vitest";
import { CALLBACK } from "../support/app.js";
import { runCommand } from "../support/command.js";
import { bearer, call } from "../support/http.js";
import { providersFile } from "../support/integrations.js";
import { adminScript } from "../support/people.js";
import { useServer } from "../support/server.js";

const server = await useServer({ PROVIDERS_FILE: providersFile([{ id: "keyed", api_key: {} }]) });
const run = (...args) => runCommand(args, { env: server.env });
const commandIn = (text) => /npx grantline (.*)$/.exec(text)?.[1];

function askForLink({ secret }) {
  const json = { user_id: "u1", auth_requirement: { provider_id: "keyed" } };
  return call(`${server.issuer}/v1/auth/authorize`, { json, headers: bearer(secret) });
}

async function refusedSignIn(app, scope) {
  const { headers } = await call(app.request({ scope }).url);
  return new URL(headers.get("location")).searchParams.get("error_description");
}

test("an app that lacks a tool's scope is told the command that gives it, which keeps its other scopes", {
  tags: "slow",
}, async () => {
  const app = await server.addApp({ scopes: ["IDENTITY"] });
  const command = `client update ${app.id} --add-scope USE_INTEGRATIONS`;
  const { access_token } = await app.signIn(await server.addUser(), { scope: "IDENTITY" });
  const withToken = await call(`${server.issuer}/external-api/v1/integrations/keyed/token`, {
    json: {},
    headers: bearer(access_token),
  });
  const withSecret = await askForLink(app);
  expect([withToken.status, withSecret.status]).toEqual([403, 403]);
  expect(commandIn(withToken.body.error_description)).toBe(command);
  expect(commandIn(withSecret.body.error_description)).toBe(command);
  expect(commandIn(await refusedSignIn(app, "IDENTITY USE_INTEGRATIONS"))).toBe(command);

  const { stdout } = await run(...command.split(" "), "--json");
  expect(JSON.parse(stdout).scopes).toEqual(["IDENTITY", "USE_INTEGRATIONS"]);
  expect([(await askForLink(app)).status, (await app.me(access_token)).status]).toEqual([200, 200]);
});

test("no refusal suggests giving ADMIN, or holds an id that a shell would run", async () => {
  const app = await server.addApp({ scopes: ["IDENTITY"], clientId: `a"b $(c)` });
  expect(await refusedSignIn(app, "ADMIN")).toBe("ADMIN is not a scope that this app may ask for");
  expect(commandIn((await askForLink(app)).body.error_description)).toBe(
    "client update CLIENT_ID --add-scope USE_INTEGRATIONS",
  );
});

test("the command registers a code-flow app with no redirect, and warns on standard error", {
  tags: "slow",
}, async () => {
  const { code, stdout, stderr } = await run(
    "client",
    "create",
    "--name",
    "N",
    "--scope",
    "IDENTITY",
    "--json",
  );
  expect([code, stderr]).toEqual([0, expect.stringMatching(/^warning: .*without a redirect URI/)]);
  const mended = await run("client", "update", JSON.parse(stdout).client_id, "--redirect-uri", CALLBACK);
  expect([mended.code, mended.stderr]).toEqual([0, ""]);
});

test("a resource server is warned about a missing redirect only once it has scopes to ask for", async () => {
  const { api } = await adminScript(server);
  const { status, body } = await api("POST", "/clients", { name: "N", scopes: [], resource_server: true });
  expect([status, body.warnings]).toEqual([201, []]);
  const changed = await api("PATCH", `/clients/${body.client_id}`, { scopes: ["IDENTITY"] });
  expect(changed.body.warnings).toEqual([expect.stringContaining("without a redirect URI")]);
});

test("the admin API accepts a code-flow app with no redirect, and warns until it has one", async () => {
  const { api } = await adminScript(server);
  const { status, body } = await api("POST", "/clients", { name: "N", scopes: ["IDENTITY"] });
  expect([status, body.warnings]).toEqual([201, [expect.stringContaining("without a redirect URI")]]);
  const change = async (json) => (await api("PATCH", `/clients/${body.client_id}`, json)).body.warnings;
  expect(await change({ redirect_uris: [CALLBACK] })).toEqual([]);
  expect(await change({ redirect_uris: [] })).toEqual(body.warnings);
});
