/** @module-tag slow */
import { randomBytes } from "node:crypto";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { requireWritable } from "../../src/platform/database/pool.ts";
import { createLog } from "../../src/platform/log.ts";
import { openDatabase } from "../../src/platform/platform.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { createBrowser } from "../support/browser.js";
import { startCommand } from "../support/command.js";
import { databaseForTest, query } from "../support/database.js";
import { diagnoseDatabase } from "../support/findings.js";
import { call } from "../support/http.js";
import { freePort } from "../support/ports.js";
import { relayTo } from "../support/relay.js";
import { serverForTest, startTestServer } from "../support/server.js";

const ENCRYPTION_KEY = randomBytes(32).toString("base64");

test("every error that says 'not now' is a 503, from a prepared statement and from Prisma alike", async () => {
  const server = await serverForTest();
  const app = await server.addApp({ grants: ["authorization_code", "client_credentials", "device_code"] });
  const sql = (text) => query(server.env.DATABASE_URL, text);
  // The text is in no language that the server could recognise.
  const failWith = (state) =>
    sql(`CREATE OR REPLACE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS
      $$ BEGIN RAISE 'nicht jetzt' USING ERRCODE = '${state}'; END $$`);
  const signInPage = await createBrowser(server.issuer).open(app.request().url);
  const user = await server.addUser();
  await failWith("XX000");
  for (const table of ["tokens", "artifacts", "sign_ins"])
    await sql(`CREATE TRIGGER fail BEFORE INSERT ON ${table} EXECUTE FUNCTION fail()`);
  const statuses = async () => [
    (await app.post("token", { grant_type: "client_credentials" })).status,
    (await createBrowser(server.issuer).open(app.request().url)).status,
    (await signInPage.submit({ email: user.email, password: user.password })).status,
  ];

  expect(await statuses()).toEqual([500, 500, 500]);
  for (const state of ["53100", "53200", "57014", "58030", "55P03", "25P03", "25006"]) {
    await failWith(state);
    expect(await statuses(), state).toEqual([503, 503, 503]);
  }
});

test("a connection that is closed or reset at any step of a transaction is a 503", async () => {
  const relay = await relayTo((await databaseForTest()).url);
  await relay.mend();
  onTestFinished(relay.cut);
  const server = await serverForTest({ DATABASE_URL: relay.url, ENCRYPTION_KEY });
  const [app, user] = [await server.addApp(), await server.addUser()];
  const browser = createBrowser(server.issuer);
  const statuses = {};
  for (const how of ["destroy", "resetAndDestroy"]) {
    for (const step of ["BEGIN", "audit_events", "COMMIT"]) {
      const code = await app.getCode(user, { browser });
      await app.exchange(code);
      // A replay ends its family in a transaction.
      relay.breakAt(step === "audit_events" ? 'INSERT INTO "public"."audit_events"' : `${step}\0`, how);
      statuses[`${how} at ${step}`] = (await app.exchange(code)).status;
    }
  }
  expect(Object.entries(statuses).filter(([, status]) => status !== 503)).toEqual([]);
});

test.each([
  ["turns read-only", "SET default_transaction_read_only = on", "RESET ALL", "read-only"],
  ["takes no connections", "ALLOW_CONNECTIONS false", "ALLOW_CONNECTIONS true", "not currently accepting"],
])(
  "while the database %s, the server is not ready and says 503; then it recovers",
  async (_, spoil, mend, cause) => {
    const { name, url } = await databaseForTest();
    const server = await serverForTest({ DATABASE_URL: url });
    const app = await server.addApp();
    const sql = (text) => query(inject("postgresUrl"), text);
    const statuses = async () => [
      (await call(`${server.issuer}/readyz`)).status,
      (await createBrowser(server.issuer).open(app.request().url)).status,
    ];

    await sql(`ALTER DATABASE ${name} ${spoil}`);
    await sql(
      `SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '${name}' AND usename = user`,
    );
    for (let round = 0; round < 2; round++) expect(await statuses()).toEqual([503, 503]);
    expect(server.logLines.join()).toContain(cause);
    expect((await diagnoseDatabase(server.platform.settings))[0].message).toContain(cause);
    await sql(`ALTER DATABASE ${name} ${mend}`);
    expect(await statuses()).toEqual([200, 200]);
    expect(await diagnoseDatabase(server.platform.settings)).toEqual([]);
  },
);

test("a server that starts on a read-only database is alive and not ready, and serves once it can write", async () => {
  const { name, url } = await databaseForTest();
  const sql = (text) => query(inject("postgresUrl"), text);
  await sql(`ALTER DATABASE ${name} SET default_transaction_read_only = on`);
  const PORT = await freePort();
  const starting = serverForTest({ DATABASE_URL: url, DATABASE_WAIT: "0", PORT });
  const paths = ["/healthz", "/readyz", "/.well-known/openid-configuration"];
  const answers = () => Promise.all(paths.map((path) => call(`http://127.0.0.1:${PORT}${path}`)));

  const waiting = await vi.waitFor(answers, 20_000);
  expect(waiting.map(({ status }) => status)).toEqual([200, 503, 503]);
  expect(waiting[1].body.error).toBe("temporarily_unavailable");
  await sql(`ALTER DATABASE ${name} RESET ALL`);
  expect((await starting).logLines.join()).toContain("it is read-only");
  expect((await answers()).map(({ status }) => status)).toEqual([200, 200, 200]);
});

test("connections that turned read-only while they were open fail readiness once, and are replaced", async () => {
  const settings = parseSettings({ DATABASE_URL: (await databaseForTest()).url });
  const { pool, close } = await openDatabase(settings, createLog("silent"));
  onTestFinished(close);
  const clients = await Promise.all([pool.connect(), pool.connect()]);
  for (const client of clients) await client.query("SET default_transaction_read_only = on");
  for (const client of clients) client.release();
  await expect(requireWritable(pool)).rejects.toThrow("read-only");
  await vi.waitFor(() => expect(pool.totalCount).toBe(0));
  await requireWritable(pool);
});

test("the server waits for a database that is not up yet, for DATABASE_WAIT and no longer", async () => {
  const relay = await relayTo((await databaseForTest()).url);
  onTestFinished(relay.cut);
  const env = { DATABASE_URL: relay.url, ENCRYPTION_KEY };
  await expect(startTestServer({ ...env, DATABASE_WAIT: "1" })).rejects.toThrow(
    /ECONNREFUSED.*after waiting 1 s/,
  );
  expect(await diagnoseDatabase(parseSettings(env))).toEqual([
    { status: "error", message: expect.stringContaining("ECONNREFUSED") },
  ]);

  const serve = async () => {
    const command = startCommand(["serve"], {
      env: { ...env, DATABASE_WAIT: "600", PORT: await freePort() },
    });
    await vi.waitFor(() => expect(command.output.stderr).toContain("waiting up to 600 s"), 40_000);
    return command;
  };
  const [patient, stopped] = await Promise.all([serve(), serve()]);
  stopped.child.kill("SIGTERM");
  await stopped.ended;
  await relay.mend();
  await patient.printed(/is ready/);
});
