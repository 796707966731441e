/** @module-tag slow */
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { expect, test } from "vitest";
import { applyMigrations } from "../../src/platform/database/migrations.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { backUpDatabase } from "../../src/platform/upkeep/backup.ts";
import { restoreFromFile } from "../../src/platform/upkeep/restore.ts";
import { scratchFolder } from "../support/command.js";
import { databaseForTest, query, withClient } from "../support/database.js";
import { diagnoseDatabase } from "../support/findings.js";
import { expectUnspoiled, spoilDefaults } from "../support/hostile-defaults.js";
import { serverForTest, startTestServer } from "../support/server.js";

const ENCRYPTION_KEY = randomBytes(32).toString("base64");
const settingsFor = ({ url }) => parseSettings({ DATABASE_URL: url, ENCRYPTION_KEY });

async function move(from, to) {
  const file = join(scratchFolder(), "backup");
  await backUpDatabase(settingsFor(from), file);
  await restoreFromFile(settingsFor(to), file);
  return serverForTest({ DATABASE_URL: to.url, ENCRYPTION_KEY });
}

test("no default of the database changes a result, or what a backup restores", async () => {
  const [source, target] = [await databaseForTest(), await databaseForTest()];
  await Promise.all([source, target].map(spoilDefaults));
  const server = await serverForTest({ DATABASE_URL: source.url, ENCRYPTION_KEY });
  await expectUnspoiled(server);
  const all = { orderBy: { hash: "asc" } };
  expect(await (await move(source, target)).db.token.findMany(all)).toEqual(
    await server.db.token.findMany(all),
  );
});

test("a timeout and a name in the URL are kept", async () => {
  const url = new URL((await databaseForTest()).url);
  url.searchParams.set("statement_timeout", "45000");
  url.searchParams.set("application_name", "auth");
  const { platform } = await serverForTest({ DATABASE_URL: url.href });
  const { rows } = await platform.pool.query(
    "SELECT current_setting('statement_timeout') AS timeout, current_setting('application_name') AS name",
  );
  expect(rows).toEqual([{ timeout: "45s", name: "auth" }]);
});

test("a direct connection keeps its prepared statements", async () => {
  const client = await (await serverForTest()).platform.pool.connect();
  await client.query({ name: "kept", text: "SELECT 1" });
  const { rows } = await client
    .query("SELECT name FROM pg_prepared_statements")
    .finally(() => client.release());
  expect(rows).toContainEqual({ name: "kept" });
});

test("a schema that is named after the role does not attract the tables", async () => {
  const { url } = await databaseForTest();
  await query(url, "CREATE SCHEMA AUTHORIZATION CURRENT_USER");
  await (await serverForTest({ DATABASE_URL: url })).addUser();
  expect(await query(url, "SELECT FROM pg_tables WHERE schemaname = user")).toEqual([]);
});

test("a LATIN1 database is named at start, and its data can be moved out", async () => {
  const database = await databaseForTest(
    "ENCODING 'LATIN1' LOCALE 'C' LOCALE_PROVIDER libc TEMPLATE template0",
  );
  await expect(startTestServer({ DATABASE_URL: database.url })).rejects.toThrow("encoding is LATIN1");
  expect((await diagnoseDatabase(settingsFor(database)))[0].message).toContain("encoding is LATIN1");

  await withClient(database.url, async (client) => {
    await applyMigrations(client, ["20261220000000_sign_in"]);
    await client.query("UPDATE scopes SET description = 'Où ça' WHERE name = 'IDENTITY'");
  });
  const { db } = await move(database, await databaseForTest());
  expect(await db.scope.count({ where: { description: "Où ça" } })).toBe(1);
});
