/** @module-tag slow */
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, expect, test } from "vitest";
import { changeValues, NO_VALUES } from "../../src/console/provider-values.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { loadProviders } from "../../src/providers/load.ts";
import { standInKey } from "../../src/providers/preview.ts";
import { findProvider } from "../../src/providers/provider.ts";

const folder = mkdtempSync(join(tmpdir(), "grantline-providers-"));
afterAll(() => rmSync(folder, { recursive: true }));

const github = { GITHUB_CLIENT_ID: "id", GITHUB_CLIENT_SECRET: "real-secret" };
const reference = (name) => `\${env:${name}}`;

function fileOf(...providers) {
  const path = join(folder, "providers.json");
  writeFileSync(path, JSON.stringify({ auth: { providers } }));
  return path;
}

function grantline(args, env) {
  return spawnSync(process.execPath, [resolve("src/cli/main.ts"), "provider", ...args], {
    cwd: folder,
    env,
    encoding: "utf8",
  });
}

test("a client id and secret are all that it takes to turn a provider on", () => {
  const { providers, warnings } = loadProviders({
    env: { ...github, SLACK_CLIENT_ID: "id", NOTION_ENABLED: "true" },
  });
  expect([...providers.values()].map(({ id, methods }) => [id, methods])).toEqual([
    ["github", ["authorization_code", "refresh_token", "api_key"]],
    ["notion", ["api_key"]],
  ]);
  expect(warnings).toEqual(["slack is off: set SLACK_CLIENT_SECRET"]);
});

test("CATALOG_PROVIDERS turns providers on, and a warning says why one of them is off", () => {
  const { providers, warnings } = loadProviders(
    parseSettings({ CATALOG_PROVIDERS: " GitHub, notion zoom,,hooli,notion", ...github }),
  );
  expect([...providers.keys()]).toEqual(["github", "notion"]);
  expect(warnings).toEqual([
    expect.stringContaining("names hooli, which is not in the catalog"),
    "zoom is off: set ZOOM_CLIENT_ID",
  ]);
});

test("another program's secret of several lines does not stop the server", () => {
  expect(loadProviders({ env: { ...github, GITHUB_CLIENT_SECRET: "one\ntwo" } })).toMatchObject({
    providers: new Map(),
    warnings: [expect.stringMatching(/^github is off: .*one line/)],
  });
});

test("a signing key is checked wherever it is entered, and may have its line breaks", () => {
  const oauth2 = {
    signed_client: {},
    authorize_request: { endpoint: "https://hooli.example/a" },
    token_request: { endpoint: "https://hooli.example/t" },
  };
  const definition = { id: "hooli", oauth2 };
  const fileWith = (client_secret) => fileOf({ ...definition, client_id: "id", client_secret });
  const ways = [
    (secret) => loadProviders({ providersFile: fileWith(secret), env: {} }),
    (client_secret) => changeValues(definition, NO_VALUES, { client_id: "id", client_secret }),
  ];
  for (const enter of ways) {
    expect(() => enter("not-a-key")).toThrow("needs an unencrypted RSA or EC private key");
    expect(() => enter(standInKey())).not.toThrow();
  }
  expect(grantline(["check", fileWith(standInKey())], {})).toMatchObject({ status: 0, stderr: "" });
});

test("an entry with a provider_id takes the catalog's definition, and answers to its name", () => {
  const entry = {
    id: "default-github",
    provider_id: "github",
    client_id: reference("GITHUB_CLIENT_ID"),
    client_secret: reference("GITHUB_CLIENT_SECRET"),
  };
  const { providers } = loadProviders({ providersFile: fileOf(entry), env: github });
  expect([...providers.keys()]).toEqual(["default-github"]);
  expect(findProvider(providers, "github")).toMatchObject({
    displayName: "GitHub",
    values: { clientSecret: "real-secret" },
  });
});

test("moving the token endpoint leaves no request pointing at the catalog's host", () => {
  const at = (path) => ({ endpoint: `https://git.example/${path}` });
  const oauth2 = { authorize_request: at("a"), token_request: at("t"), user_info_request: at("u") };
  const { providers, warnings } = loadProviders({
    providersFile: fileOf({ id: "github", provider_id: "github", oauth2 }),
    env: github,
  });
  expect(JSON.stringify(providers.get("github").definition.oauth2)).not.toContain("github.com");
  expect(providers.get("github").values.clientSecret).toBe("real-secret");
  expect(warnings).toEqual([expect.stringContaining("revocation_request is left out")]);
});

test.each(["okta", "typeform"])(
  "a whole entry gains nothing from a newer catalog file, such as %s",
  (name) => {
    const oauth2 = {
      authorize_request: { endpoint: "https://hooli.example/a" },
      token_request: { endpoint: "https://hooli.example/t" },
    };
    const definitionOf = (provider_id) => {
      const providersFile = fileOf({
        id: "own",
        provider_id,
        client_id: "id",
        client_secret: "secret",
        oauth2,
      });
      return loadProviders({ providersFile, env: {} }).providers.get("own").definition;
    };
    expect(definitionOf(name)).toEqual({ ...definitionOf("not-in-the-catalog"), provider_id: name });
  },
);

test("a file can switch a catalog provider off", () => {
  expect(
    loadProviders({ providersFile: fileOf({ id: "github", enabled: false }), env: github }).providers.size,
  ).toBe(0);
});

test("an operator's field comes from the file or the environment, and is checked", () => {
  const entry = { id: "my-api", api_key: {}, fields: [{ name: "tenant" }] };
  const fields = (changes, env = {}) =>
    loadProviders({ providersFile: fileOf({ ...entry, ...changes }), env }).providers.get("my-api").values
      .fields;
  expect(fields({}, { MY_API_TENANT: "a" })).toEqual({ tenant: "a" });
  expect(fields({ values: { tenant: "b" } }, { MY_API_TENANT: "a" })).toEqual({ tenant: "b" });
  expect(() => fields({})).toThrow(/providers.json:1: .*values.tenant is required/);
  expect(() => fields({ values: { tenet: "b" } })).toThrow(/values.tenet is not a field/);
});

test("provider check shows the requests without any variable set, and prints no real secret", () => {
  const file = fileOf({
    id: "hooli",
    client_id: reference("UNSET"),
    client_secret: "real-secret",
    fields: [{ name: "site", filled_by: "user" }],
    oauth2: {
      authorize_request: { endpoint: "https://{{site}}.hooli.example/a" },
      token_request: {
        endpoint: `${reference("BASE")}/t`,
        headers: { "X-Extra": reference("EXTRA"), "X-Api-Key": "real-secret" },
      },
    },
  });
  const { stdout } = grantline(["check", file, "--set", "site=acme", "--json"], { EXTRA: "real-secret" });
  expect(stdout).not.toContain("real-secret");
  expect(JSON.parse(stdout)).toMatchObject([
    {
      id: "hooli",
      authorization_url: expect.stringMatching(/^https:\/\/acme.hooli.example\/a\?/),
      token_request: {
        url: "https://base.example/t",
        body: expect.stringContaining("client_secret=CLIENT_SECRET"),
      },
    },
  ]);
});

test("provider check fails with one line that names the mistake", () => {
  const { status, stderr } = grantline(["check", fileOf({ id: "a", provider_id: "nope" })], {});
  expect(status).toBe(1);
  expect(stderr).toMatch(/^grantline: .*providers.json:1: .*provider_id is not in the catalog.*\n$/);
});

test("provider list shows the callback URL to register, and no secret", () => {
  const { stdout } = grantline(["list"], { ...github, ISSUER: "https://auth.example/id" });
  expect(stdout).toContain("https://auth.example/id/auth/integrations/callback/github");
  expect(stdout).not.toContain("real-secret");
});
