/** @module-tag slow */
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { storeProvider } from "../../src/connections/stored-providers.ts";
import { withWholeEnums } from "../../src/platform/database/enums.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { restoreFromFile } from "../../src/platform/upkeep/restore.ts";
import { startPostgres } from "../faults/postgres.js";
import { runCommand, scratchFolder } from "../support/command.js";
import { databaseForTest, query } from "../support/database.js";
import { signedInApp, useUpstream } from "../support/integrations.js";
import { serverForTest } from "../support/server.js";

const upstream = await useUpstream();
const ENCRYPTION_KEY = randomBytes(32).toString("base64");
const settingsOf = (DATABASE_URL) => parseSettings({ DATABASE_URL, ENCRYPTION_KEY });

async function backupWithEveryMethod() {
  const env = { DATABASE_URL: (await databaseForTest()).url, ENCRYPTION_KEY };
  const server = await serverForTest(env);
  const definition = { id: "keys", api_key: {} };
  await storeProvider(server.platform, { id: "keys", definition, values: { fields: {} }, enabled: true });
  const { api } = await signedInApp(server, upstream);
  const methods = await query(
    env.DATABASE_URL,
    "SELECT unnest(enum_range(NULL::connection_method))::text AS method",
  );
  for (const { method } of methods) {
    const { body } = await api("/keys/credentials", { json: { type: "api_key", api_key: method } });
    await server.db.connection.update({ where: { id: body.id }, data: { method } });
  }
  const path = join(scratchFolder(), "backup");
  await runCommand(["backup", path], { env });
  return { path, methods };
}

test("a backup restores with enum values that later migrations added, but not as a role that cannot create tables", async () => {
  const { path, methods } = await backupWithEveryMethod();
  const { url } = await databaseForTest();
  await restoreFromFile(settingsOf(url), path);
  expect(await query(url, "SELECT method::text FROM connections ORDER BY connections.method")).toEqual(
    methods,
  );

  const postgres = await startPostgres({ sql: "CREATE ROLE reader LOGIN PASSWORD 'test'" });
  onTestFinished(postgres.stop);
  const asReader = Object.assign(new URL(postgres.url), { username: "reader", password: "test" }).href;
  await expect(restoreFromFile(settingsOf(asReader), path)).rejects.toThrow("restore as the role that owns");
});

test("an added enum value moves to the enum's creation, if that is in the same run", () => {
  const adding = `ALTER TYPE "new" ADD VALUE 'b';\nALTER TYPE "old" ADD VALUE 'z';`;
  expect(withWholeEnums([`CREATE TYPE "new" AS ENUM ('a');`, adding])).toEqual([
    `CREATE TYPE "new" AS ENUM ('a', 'b');`,
    `\nALTER TYPE "old" ADD VALUE 'z';`,
  ]);
});
