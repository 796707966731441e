/** @module-tag slow */
import { randomBytes } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations, migrationNames, ownTables } from "../../src/platform/database/migrations.ts";
import { sweep } from "../../src/platform/jobs/sweep.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { migrateDatabase } from "../../src/platform/upkeep/migration.ts";
import { reEncrypt } from "../../src/platform/upkeep/re-encryption.ts";
import { startPostgres } from "../faults/postgres.js";
import { runCommand } from "../support/command.js";
import { query, withClient } from "../support/database.js";
import { diagnoseDatabase } from "../support/findings.js";
import { serverForTest, startTestServer } from "../support/server.js";

const ENCRYPTION_KEY = randomBytes(32).toString("base64");

test("one role owns the schema, and the server runs with rights on rows only", async () => {
  const postgres = await startPostgres({ sql: `CREATE ROLE "the-server" LOGIN PASSWORD 'test only'` });
  onTestFinished(postgres.stop);
  const asOwner = { DATABASE_URL: postgres.url };
  const url = Object.assign(new URL(postgres.url), { username: "the-server", password: "test only" }).href;
  const asServer = { DATABASE_URL: url, ENCRYPTION_KEY };
  // As in a hardened database, nobody has a right by default.
  await query(
    postgres.url,
    "REVOKE ALL ON SCHEMA public FROM PUBLIC; ALTER DEFAULT PRIVILEGES REVOKE ALL ON ROUTINES FROM PUBLIC",
  );
  await expect(startTestServer(asServer)).rejects.toThrow(
    /schema is behind.*grantline migrate --grant the-server/,
  );

  await withClient(postgres.url, (client) => applyMigrations(client, migrationNames().slice(0, 1)));
  await expect(startTestServer(asServer)).rejects.toThrow(
    /lacks rights.*grantline migrate --grant the-server/,
  );
  await query(
    postgres.url,
    `GRANT ALL ON SCHEMA public TO "the-server"; GRANT ALL ON ALL TABLES IN SCHEMA public TO "the-server"`,
  );
  await expect(startTestServer(asServer)).rejects.toThrow("schema is behind");
  expect(await diagnoseDatabase(parseSettings(asServer))).toMatchObject([{ status: "error" }]);
  expect(await diagnoseDatabase(parseSettings(asOwner))).toMatchObject([{ status: "warning" }]);
  await query(
    postgres.url,
    `REVOKE ALL ON SCHEMA public FROM "the-server"; REVOKE ALL ON ALL TABLES IN SCHEMA public FROM "the-server"`,
  );

  await expect(migrateDatabase(parseSettings(asOwner), "nobody")).rejects.toThrow(
    'there is no role "nobody"',
  );
  const { stdout } = await runCommand(["migrate", "--grant", "the-server", "--json"], { env: asOwner });
  expect(JSON.parse(stdout)).toEqual({ applied: migrationNames().slice(1), granted: "the-server" });
  expect(await diagnoseDatabase(parseSettings(asServer))).toEqual([]);
  const tables = await query(url, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'");
  expect(tables.map(({ tablename }) => tablename).filter((name) => !ownTables().includes(name))).toEqual([
    "_prisma_migrations",
  ]);

  // Between them these use the triggers, the functions and the audit log's sequence.
  const server = await serverForTest(asServer);
  const [app, user] = [await server.addApp(), await server.addUser()];
  const { body } = await app.refresh((await app.signIn(user)).refresh_token);
  expect(await app.isActive(body.access_token)).toBe(true);
  await server.db.signIn.deleteMany();
  await sweep(server.platform);
  await reEncrypt(server.platform, () => {});
  expect(server.logLines.join()).not.toContain("permission denied");

  for (const text of [
    "DROP TABLE tokens",
    "TRUNCATE audit_events",
    "CREATE TABLE mine ()",
    "DELETE FROM _prisma_migrations",
  ])
    await expect(query(url, text), text).rejects.toMatchObject({ code: "42501" });
  await expect(migrateDatabase(parseSettings(asServer), "the-server")).rejects.toThrow(
    "only the role that owns",
  );

  // What a later migration adds needs no second grant.
  await query(
    postgres.url,
    "CREATE TABLE later (id bigserial, n int); CREATE FUNCTION later() RETURNS int RETURN 7",
  );
  expect(await query(url, "INSERT INTO later (n) VALUES (later()) RETURNING n")).toEqual([{ n: 7 }]);
}, 180_000);
