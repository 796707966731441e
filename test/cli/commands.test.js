/** @module-tag slow */
import { generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { CALLBACK, guideApp } from "../support/app.js";
import { createBrowser } from "../support/browser.js";
import { runCommand, scratchFolder } from "../support/command.js";
import { useServer } from "../support/server.js";

const server = await useServer();
const run = (args, input) => runCommand(args, { env: server.env, input });

async function json(args, input) {
  const { code, stdout, stderr } = await run([...args, "--json"], input);
  expect([code, stderr]).toEqual([0, ""]);
  return JSON.parse(stdout);
}

test("a user and a client made at the command line complete the flow on the running server", async () => {
  const flags = [
    "--email",
    " Dana@Example.COM ",
    "--name",
    "Dana",
    "--timezone",
    "Asia/Tokyo",
    "--password-stdin",
  ];
  const user = await json(["user", "create", ...flags], "\uFEFFa pass phrase \r\n");
  expect(user).toMatchObject({ id: expect.any(String), email: "dana@example.com", admin: false });
  const client = await json([
    "client",
    "create",
    "--name",
    "Notes",
    "--redirect-uri",
    CALLBACK,
    "--scope",
    "IDENTITY READ_GRAPH",
  ]);
  expect(client).toMatchObject({
    client_id: expect.stringMatching(/^agpt_client_/),
    client_secret: expect.stringMatching(/^agpt_secret_[\w-]{43}$/),
    grant_types: ["authorization_code", "refresh_token"],
  });

  const app = guideApp(server.issuer, { id: client.client_id, secret: client.client_secret });
  const tokens = await app.signIn({ email: "dana@example.com", password: "a pass phrase " });
  expect((await app.me(tokens.access_token)).body).toMatchObject({ id: user.id, timezone: "Asia/Tokyo" });

  const listed = JSON.stringify([await json(["client", "list"]), await json(["user", "list"])]);
  expect(listed).toContain(client.client_id);
  expect(listed).toContain(user.id);
  expect(listed).not.toMatch(/agpt_secret_|hash|argon2/i);
});

test("update changes only what it names; rotate-secret and disable hold at once", async () => {
  const app = await server.addApp({ slidingRefresh: true });
  const { access_token } = await app.signIn(await server.addUser());
  expect(await json(["client", "update", app.id, "--name", "Renamed", "--resource-server"])).toMatchObject({
    name: "Renamed",
    resource_server: true,
    sliding_refresh: true,
    redirect_uris: [CALLBACK],
  });
  expect((await json(["client", "update", app.id, "--no-sliding-refresh"])).sliding_refresh).toBe(false);
  const { client_secret } = await json(["client", "rotate-secret", app.id]);
  expect((await app.introspect(access_token, { client_secret })).body.active).toBe(true);
  expect((await json(["client", "disable", app.id])).disabled).toBe(true);
  expect((await app.me(access_token)).status).toBe(401);
});

test("a client's protocol settings are set, unset, and gone with the client", async () => {
  const [keys, logo] = ["keys.json", "logo.jpg"].map((name) => join(scratchFolder(), name));
  const jwk = generateKeyPairSync("ed25519").publicKey.export({ format: "jwk" });
  writeFileSync(keys, JSON.stringify({ keys: [jwk] }));
  writeFileSync(logo, Buffer.from("ffd8ffe0", "hex"));
  const flags =
    `--name TV --scope IDENTITY --grant device_code --access-token-ttl 60 --skip-consent --require-par
    --require-dpop --post-logout-redirect-uri ${CALLBACK} --backchannel-logout-uri ${CALLBACK}`.split(/\s+/);
  const created = await json(["client", "create", ...flags, "--jwks-file", keys]);
  expect(created).toMatchObject({
    grant_types: ["urn:ietf:params:oauth:grant-type:device_code"],
    public: false,
    ...{ access_token_ttl: 60, skip_consent: true, require_par: true, require_dpop: true },
    ...{ post_logout_redirect_uris: [CALLBACK], backchannel_logout_uri: CALLBACK, jwks: { keys: [jwk] } },
  });
  const id = created.client_id;
  const updated = await json([
    "client",
    "update",
    id,
    "--access-token-ttl",
    "",
    "--no-require-par",
    "--jwks-uri",
    CALLBACK,
  ]);
  expect(updated).toMatchObject({ require_par: false, require_dpop: true, jwks_uri: CALLBACK });
  expect([created.client_secret, updated.access_token_ttl, updated.jwks]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
  expect((await json(["client", "set-logo", id, logo])).has_logo).toBe(true);
  await json(["client", "delete", id]);
  expect(await server.db.client.count({ where: { id } })).toBe(0);
});

test("rotate-secret can keep the old secret working", async () => {
  const app = await server.addApp();
  await json(["client", "rotate-secret", app.id, "--keep-old-for", "3600"]);
  expect((await app.introspect("any")).status).toBe(200);
});

test("an app gets the token_exchange grant, and is tied to a resource and untied", async () => {
  const create = "client create --name Notes --scope CALL_INTEGRATIONS --grant token_exchange";
  const { client_id, grant_types } = await json(create.split(" "));
  expect(grant_types).toEqual(["urn:ietf:params:oauth:grant-type:token-exchange"]);
  const url = "https://tied.example/mcp";
  expect(await json(["resource", "create", url, "--scope", "tied", "--client", client_id])).toMatchObject({
    client_id,
  });
  expect(await json(["resource", "update", url, "--client", ""])).not.toHaveProperty("client_id");
  await json(["resource", "delete", url]);
});

test("a resource made at the command line brings its scopes and is the audience of tokens", async () => {
  const resource = "https://notes.example/mcp";
  await json(["resource", "create", resource, "--scope", "notes:read notes:write"]);
  await json([
    "resource",
    "update",
    `${resource}/`,
    "--default-scope",
    "notes:read",
    "--token-format",
    "jwt",
  ]);
  const app = await server.addApp({ grants: ["client_credentials"], scopes: ["notes:read", "notes:write"] });
  const { access_token } = (await app.post("token", { grant_type: "client_credentials", resource })).body;
  expect((await app.introspect(access_token)).body).toMatchObject({ aud: resource, scope: "notes:read" });
  expect(await json(["resource", "list"])).toMatchObject([{ url: resource, token_format: "jwt" }]);
  await json(["resource", "delete", resource]);
  expect(await app.isActive(access_token)).toBe(false);
});

test("a rotated signing key is published by the running server at once", async () => {
  const keys = await json(["signing-key", "rotate"]);
  const published = await (await fetch(`${server.issuer}/api/oauth/jwks`)).json();
  expect(keys.map(({ state }) => state)).toEqual(["signing", "next"]);
  expect(published.keys.map(({ kid }) => kid)).toEqual(keys.map(({ kid }) => kid));
});

test("set-password signs the user out and takes UTF-16 input; disable ends their tokens", async () => {
  const [app, user, browser] = [await server.addApp(), await server.addUser(), createBrowser(server.issuer)];
  await app.signIn(user, { browser });
  await json(
    ["user", "set-password", user.email.toUpperCase(), "--password-stdin"],
    Buffer.from("\uFEFFnéw password\r\n", "utf16le"),
  );
  expect((await browser.open(app.request().url)).has("password")).toBe(true);
  const { access_token } = await app.signIn({ ...user, password: "néw password" });
  expect((await json(["user", "disable", user.id])).disabled).toBe(true);
  expect(await app.isActive(access_token)).toBe(false);
});

test("scopes are listed, added, described and removed", async () => {
  const initial =
    `IDENTITY READ_GRAPH WRITE_GRAPH EXECUTE_GRAPH READ_BLOCK EXECUTE_BLOCK READ_STORE WRITE_LIBRARY
    USE_TOOLS READ_INTEGRATIONS MANAGE_INTEGRATIONS DELETE_INTEGRATIONS USE_INTEGRATIONS`.split(/\s+/);
  await json(["scope", "set", "BILLING", "--description", "Pay"]);
  await json(["scope", "set", "BILLING", "--description", "See your invoices"]);
  expect((await run(["scope", "list"])).stdout).toMatch(/^BILLING +See your invoices$/m);
  await json(["scope", "remove", "BILLING"]);
  const names = (await json(["scope", "list"])).map((scope) => scope.name);
  expect(names).toEqual(expect.arrayContaining(initial));
  expect(names).not.toContain("BILLING");
});

describe("a failure exits non-zero with one line that names the cause", async () => {
  const { email } = await server.addUser();
  await server.addApp({ scopes: ["USE_TOOLS"] });
  const user = ["user", "create", "--name", "N", "--password-stdin", "--email"];
  const client = ["client", "create", "--name", "N", "--scope"];

  test.each([
    [[...user, email.toUpperCase()], "already exists"],
    [[...user, "nobody"], "email must be an address"],
    [[...user, "a@example.com", "--timezone", "Mars/Olympus"], "timezone must be"],
    [[...user, "a@example.com"], "password must be at least 8", "short"],
    [["user", "disable", "nobody@example.com"], "there is no user"],
    [[...client, "IDENTITY NOPE"], "there is no scope NOPE"],
    [[...client, "IDENTITY", "--redirect-uri", "http://app.example/cb"], "must use https"],
    [[...client, "IDENTITY", "--grant", "password"], "there is no grant password"],
    [[...client, "IDENTITY", "--public", "--resource-server"], "a public client has no secret"],
    [["client", "create", "--name", "N"], "--scope"],
    [["client", "disable", "agpt_client_nobody"], "there is no client"],
    [["scope", "remove", "USE_INTEGRATIONS"], "is built in"],
    [["scope", "remove", "USE_TOOLS"], "may ask for USE_TOOLS"],
    [[...client, "IDENTITY", "--access-token-ttl", "1h"], "whole number of seconds"],
    [[...client, "IDENTITY", "--jwks-file", "missing.json"], "cannot read missing.json"],
    [[...client, "ADMIN"], "only for the client_credentials grant"],
    [["resource", "create", "notes.example", "--scope", "a"], "must be a full URL"],
    [["clinet"], "unknown command"],
  ])("%j", async (args, cause, input = "a long password") => {
    const { code, stdout, stderr } = await run(args, input);
    expect([code, stdout]).toEqual([1, ""]);
    expect(stderr).toMatch(/^grantline: [^\n]+\n$/);
    expect(stderr).toContain(cause);
  });
});

test("--help needs no settings", async () => {
  const { code, stdout } = await runCommand(["client", "create", "--help"], { env: { PORT: "nonsense" } });
  expect([code, stdout.includes("--redirect-uri")]).toEqual([0, true]);
});
