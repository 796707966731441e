/** @module-tag slow */
import { randomBytes } from "node:crypto";
import { describe, expect, onTestFinished, test } from "vitest";
import { loadSigningKeys } from "../../src/oauth/keys/signing-keys.ts";
import { createKeyring } from "../../src/platform/crypto/keyring.ts";
import { sweep } from "../../src/platform/jobs/sweep.ts";
import { createBrowser } from "../support/browser.js";
import { passTime } from "../support/clock.js";
import { createDatabase, dumpDatabase, query } from "../support/database.js";
import { call } from "../support/http.js";
import { startTestServer } from "../support/server.js";

async function start(env) {
  const server = await startTestServer(env);
  onTestFinished(() => server.stop());
  return server;
}

/** Leaves a row in every table that a sign-in touches, and returns each secret that was involved. */
async function fullFlow(server) {
  const app = await server.addApp({ grants: ["authorization_code", "refresh_token", "client_credentials"] });
  const [user, browser] = [await server.addUser(), createBrowser(server.issuer)];
  await (await browser.open(app.request().url)).submit({ email: "typed-a-password-here", password: "wrong" });
  const code = await app.getCode(user, { browser, scope: "openid IDENTITY" });
  const first = (await app.exchange(code)).body;
  const second = (await app.refresh(first.refresh_token)).body;
  const own = (await app.post("token", { grant_type: "client_credentials" })).body;
  const unspent = await app.getCode(user, { browser });
  const waiting = app.request({ scope: "EXECUTE_GRAPH" });
  await browser.open(waiting.url);
  await app.me(second.access_token);

  const [signingKey] = await loadSigningKeys(server.platform);
  const cookies = browser.cookiesSet.map((line) => /=([^;]*)/.exec(line)[1]).filter(Boolean);
  const tokens = [first, second].flatMap((set) => [set.access_token, set.refresh_token, set.id_token]);
  return [
    ...[...tokens, own.access_token, app.secret].map((value) => value.slice(-43)),
    ...[code.code, code.code_verifier, unspent.code, waiting.state, user.password, "typed-a-password-here"],
    ...[signingKey.d, signingKey.p, server.platform.browserKey, server.env.ENCRYPTION_KEY, ...cookies],
    new URL(server.setupLink).searchParams.get("token"),
  ];
}

test("after a full flow, no table and no log line holds a token, code, cookie, secret or private key", async () => {
  const server = await start();
  const secrets = await fullFlow(server);
  const dump = await dumpDatabase(server.env.DATABASE_URL);
  for (const table of ["tokens", "artifacts", "refresh_answers", "sign_ins", "server_keys", "throttles"]) {
    expect(dump[table], table).not.toBe("");
  }
  const everything = Object.values(dump).join() + server.logLines.join();
  const spellings = (secret) => [
    secret,
    ...["utf8", "base64url"].map((form) => Buffer.from(secret, form).toString("hex")),
  ];
  expect(
    secrets.filter((secret) => spellings(secret).some((spelling) => everything.includes(spelling))),
  ).toEqual([]);
  expect(dump.users).toMatch(/\$argon2id\$v=19\$m=19456,(t=2,p=1|p=1,t=2)\$/);
});

test("sweeping keeps what is alive, empties every table with an expiry in time, and spares other programs'", async () => {
  const server = await start();
  const sql = (text) => query(server.env.DATABASE_URL, text);
  await fullFlow(server);
  await sql(
    "INSERT INTO throttles SELECT sha256(n::text::bytea), 1, now() + '1 hour' FROM generate_series(1, 2500) n",
  );
  const columns = await sql(
    "SELECT table_name FROM information_schema.columns WHERE column_name = 'expires_at'",
  );
  await sql("CREATE TABLE coupons AS SELECT now() - interval '1 day' AS expires_at");

  const before = await server.db.token.count();
  await sweep(server.platform);
  expect(await server.db.token.count()).toBe(before);
  passTime(400 * 86_400);
  await sweep(server.platform);
  const dump = await dumpDatabase(server.env.DATABASE_URL);
  expect(columns.length).toBeGreaterThanOrEqual(8);
  expect(columns.filter(({ table_name }) => dump[table_name] !== "")).toEqual([]);
  for (const table of ["users", "clients", "consents", "coupons"]) expect(dump[table], table).not.toBe("");
});

describe("starting", () => {
  async function emptyDatabase() {
    const database = await createDatabase();
    onTestFinished(() => database.drop());
    return {
      database,
      env: { DATABASE_URL: database.url, ENCRYPTION_KEY: randomBytes(32).toString("base64") },
    };
  }

  test("two servers at once on an empty database agree on one signing key", async () => {
    const { env } = await emptyDatabase();
    const servers = await Promise.all([start(env), start(env)]);
    const [first, second] = await Promise.all(servers.map(({ issuer }) => call(`${issuer}/api/oauth/jwks`)));
    expect(second.body).toEqual(first.body);
    expect(first.body.keys[0].kid).toBeDefined();
  });

  test("a new key in front of the old one opens what the old one sealed", async () => {
    const { env } = await emptyDatabase();
    const before = await start(env);
    const after = await start({
      ...env,
      ENCRYPTION_KEY: `${randomBytes(32).toString("base64")}, ${env.ENCRYPTION_KEY}`,
    });
    expect(await loadSigningKeys(after.platform)).toEqual(await loadSigningKeys(before.platform));
  });

  test("a database from a later version is refused", async () => {
    const { env } = await emptyDatabase();
    await start(env);
    const insert =
      "INSERT INTO _prisma_migrations (id, checksum, migration_name, finished_at) VALUES ('1', '', '2099_x', now())";
    await query(env.DATABASE_URL, insert);
    await expect(startTestServer(env)).rejects.toThrow("2099_x, from a later Grantline");
  });

  test("a database in another time zone shifts no expiry", async () => {
    const { database, env } = await emptyDatabase();
    await query(database.url, `ALTER DATABASE ${database.name} SET timezone = 'Pacific/Auckland'`);
    const server = await start(env);
    await (await server.addApp()).signIn(await server.addUser());
    const [{ age }] = await query(
      database.url,
      "SELECT date_part('epoch', now() - authenticated_at) AS age FROM sign_ins",
    );
    expect(Math.abs(age)).toBeLessThan(600);
  });
});

test("a sealed value opens only for its own row, and not when altered", () => {
  const keyring = createKeyring([randomBytes(32)]);
  const sealed = keyring.seal("sécret", "table:1");
  expect(keyring.open(sealed, "table:1")).toBe("sécret");
  expect(keyring.seal("sécret", "table:1")).not.toBe(sealed);
  expect(() => keyring.open(sealed, "table:2")).toThrow();
  expect(() => keyring.open(sealed.slice(0, -4), "table:1")).toThrow();
});
