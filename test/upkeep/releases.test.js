/** @module-tag slow */
// Each folder in releases/ is a database as that release left it, with the secrets that its users held: a backup,
// and in most an embedded data folder too. All of it is test data. Both 0.1.0 folders are in the format of commit
// cde9ed2. To add this version's: STORE_RELEASE=1 npm run test:slow -- releases
import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, brotliDecompressSync, constants } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import project from "../../package.json" with { type: "json" };
import { createResource } from "../../src/clients/resources.ts";
import { findStoredProvider, storeProvider } from "../../src/connections/stored-providers.ts";
import { migrationNames } from "../../src/platform/database/migrations.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { restoreFromFile } from "../../src/platform/upkeep/restore.ts";
import { guideApp } from "../support/app.js";
import { createBrowser } from "../support/browser.js";
import { passTime } from "../support/clock.js";
import { runCommand, scratchFolder } from "../support/command.js";
import { createDatabase } from "../support/database.js";
import { bearer, call } from "../support/http.js";
import { INTEGRATION_SCOPES, signedInApp, useUpstream } from "../support/integrations.js";
import { softwarePasskey } from "../support/passkey.js";
import { codeFrom, stranger, withAuthenticator } from "../support/people.js";
import { freePort } from "../support/ports.js";
import { startTestServer } from "../support/server.js";

const RELEASES = join(import.meta.dirname, "releases");
const RESOURCE = "https://api.example/mcp";
const upstream = await useUpstream();

const checksumOf = (name) =>
  hash("sha256", readFileSync(join(import.meta.dirname, `../../prisma/migrations/${name}/migration.sql`)));

function pointAtUpstream({ platform }, values) {
  const { client_id: _id, client_secret: _secret, ...definition } = upstream.definition("files");
  return storeProvider(platform, { id: "files", definition, values, enabled: true });
}

/** A passkey belongs to a host name, so the issuer must have one. */
async function startOnLocalhost(env) {
  const PORT = await freePort();
  return startTestServer({ PORT, ISSUER: `http://localhost:${PORT}`, ...env });
}

const embeddedIn = (DATA_DIR) => ({ DATA_DIR, DATABASE_URL: "", ENCRYPTION_KEY: "" });

async function storeRelease(folder) {
  const DATA_DIR = scratchFolder();
  const server = await startOnLocalhost(embeddedIn(DATA_DIR));
  await pointAtUpstream(server, { clientId: "stored_client", clientSecret: "stored_secret", fields: {} });
  await createResource(server.db, { url: RESOURCE, scopes: ["READ_GRAPH"] });
  const { user, browser, seed, recoveryCodes, open, act } = await withAuthenticator(server, {
    sites: [upstream.url],
    admin: true,
  });
  const passkey = softwarePasskey(server.issuer);
  const credential = passkey.create(await open("/account/security/passkey"));
  await act("/account/security/passkey", "add", { name: "Key", credential });
  const app = await server.addApp({ scopes: ["IDENTITY", "READ_GRAPH", ...INTEGRATION_SCOPES] });
  const { accessToken, connect } = await signedInApp(server, upstream, { user, app, browser });
  upstream.lifetime = 30;
  await connect("files", ["read"]);
  const key = { type: "api_key", api_key: "stored-key" };
  await call(`${server.issuer}/v1/integrations/files/credentials?user_id=u1`, {
    json: key,
    headers: bearer(app.secret),
  });
  const first = await app.signIn(user, { browser, scope: "openid IDENTITY" });
  const held = {
    user: { id: user.id, email: user.email, password: user.password, seed, recoveryCode: recoveryCodes[0] },
    passkey: passkey.save(),
    cookie: await browser.jar.getCookieString(server.issuer),
    app: { id: app.id, secret: app.secret },
    accessToken,
    spentRefreshToken: first.refresh_token,
    refreshToken: (await app.refresh(first.refresh_token)).body.refresh_token,
    resourceToken: (await app.signIn(user, { browser, scope: "READ_GRAPH", resource: RESOURCE }))
      .access_token,
    code: await app.getCode(user, { browser }),
    upstreamRefreshToken: [...upstream.refreshTokens.keys()].at(-1),
    jwks: (await call(`${server.issuer}/api/oauth/jwks`)).body,
  };
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  expect((await runCommand(["backup", join(folder, "database.gz")], { env: { DATA_DIR } })).code).toBe(0);
  const migrations = Object.fromEntries(migrationNames().map((name) => [name, checksumOf(name)]));
  const facts = {
    at: Date.now(),
    encryptionKey: readFileSync(join(DATA_DIR, "encryption-key"), "utf8").trim(),
    migrations,
    auditEvents: await server.db.auditEvent.count(),
    held,
  };
  writeFileSync(join(folder, "facts.json"), `${JSON.stringify(facts, null, 2)}\n`);
  await server.stop();
  const archive = execFileSync("tar", ["-c", "--exclude=postmaster.opts", "."], {
    cwd: DATA_DIR,
    maxBuffer: 2 ** 28,
  });
  const params = { [constants.BROTLI_PARAM_QUALITY]: 9, [constants.BROTLI_PARAM_LGWIN]: 24 };
  writeFileSync(join(folder, "data.tar.br"), brotliCompressSync(archive, { params }));
}

/** Each turns a stored file into the settings of a server that runs on it. */
const OPENERS = {
  async "database.gz"(file, ENCRYPTION_KEY) {
    const database = await createDatabase();
    onTestFinished(() => database.drop());
    const env = { DATABASE_URL: database.url, ENCRYPTION_KEY };
    await restoreFromFile(parseSettings(env), file);
    return env;
  },
  "data.tar.br"(file) {
    const cwd = scratchFolder();
    execFileSync("tar", ["-x"], { cwd, input: brotliDecompressSync(readFileSync(file)) });
    return embeddedIn(cwd);
  },
};

if (process.env.STORE_RELEASE)
  test("this version is stored", () => storeRelease(join(RELEASES, project.version)), 300_000);

test("this version has a stored database", () => {
  expect(readdirSync(RELEASES)).toContain(project.version);
});

describe.each(readdirSync(RELEASES))("release %s", (version) => {
  const { at, encryptionKey, migrations, auditEvents, held } = JSON.parse(
    readFileSync(join(RELEASES, version, "facts.json")),
  );

  test("has had none of its migrations edited", () => {
    expect(Object.fromEntries(Object.keys(migrations).map((name) => [name, checksumOf(name)]))).toEqual(
      migrations,
    );
  });

  const files = Object.keys(OPENERS).filter((name) => existsSync(join(RELEASES, version, name)));

  test.each(files)(
    "%s opens whole: its tokens, sign-ins, second factors, keys and connections all work",
    async (name) => {
      passTime((at - Date.now()) / 1000 + 60);
      const server = await startOnLocalhost(
        await OPENERS[name](join(RELEASES, version, name), encryptionKey),
      );
      onTestFinished(() => server.stop());
      expect(await server.db.auditEvent.count()).toBe(auditEvents);

      const app = guideApp(server.issuer, held.app);
      expect((await call(`${server.issuer}/api/oauth/jwks`)).body).toEqual(held.jwks);
      expect((await app.introspect(held.resourceToken)).body).toMatchObject({
        aud: RESOURCE,
        user_id: held.user.id,
      });
      expect((await app.me((await app.exchange(held.code)).body.access_token)).body.email).toBe(
        held.user.email,
      );
      const refreshed = (await app.refresh(held.refreshToken)).body;
      expect([typeof refreshed.id_token, await app.isActive(refreshed.access_token)]).toEqual([
        "string",
        true,
      ]);
      expect((await app.refresh(held.spentRefreshToken)).body.error_description).toContain("already used");

      const browser = createBrowser(server.issuer, { headers: { cookie: held.cookie } });
      expect((await browser.open(app.request().url)).query.code).toBeDefined();
      for (const code of [codeFrom(held.user.seed), held.user.recoveryCode]) {
        const person = stranger(server);
        await (await person.signIn(held.user)).submit({ code });
        expect((await person.open("/admin")).text).toContain("Overview");
      }
      expect(await server.db.passkey.count()).toBe(held.passkey ? 1 : 0);
      if (held.passkey) {
        const person = stranger(server);
        const credential = softwarePasskey(server.issuer, held.passkey).get(
          await person.open("/auth/sign-in"),
        );
        await person.post("/auth/passkey", { credential });
        expect(await person.isSignedIn()).toBe(true);
      }

      await pointAtUpstream(server, (await findStoredProvider(server.platform, "files")).values);
      upstream.refreshTokens.set(held.upstreamRefreshToken, { scope: "read" });
      const ask = async (path, key) =>
        (await call(server.issuer + path, { json: {}, headers: bearer(key) })).body;
      expect(await ask("/external-api/v1/integrations/files/token", held.accessToken)).toMatchObject({
        source: "refreshed",
        user_info: { login: "octo" },
      });
      expect(upstream.refreshes().at(-1).params.client_secret).toBe("stored_secret");
      expect((await ask("/v1/integrations/files/token?user_id=u1", held.app.secret)).token).toBe(
        "stored-key",
      );
    },
  );
});
