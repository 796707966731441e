/** @module-tag slow */
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations, migrationNames } from "../../src/platform/database/migrations.ts";
import { createDatabase } from "../support/database.js";

test("an upgrade makes each live grant due within about a day, and no lasting key or dead grant", async () => {
  const database = await createDatabase();
  const client = new pg.Client(database.url);
  await client.connect();
  onTestFinished(() => client.end().then(() => database.drop()));
  await applyMigrations(
    client,
    migrationNames().filter((name) => name < "20261225010000"),
  );
  await client.query(`
    INSERT INTO clients (id, name, scopes, registered_by) VALUES ('own', 'Own', '{}', 'operator');
    INSERT INTO connections
      (id, provider, app_id, app_user_id, title, method, needs_reconnect, scopes, metadata, sealed_secrets, connected_at)
    SELECT gen_random_uuid(), 'files', 'own', 'u1', title, method::connection_method, dead, '{}', '{}', '', now()
    FROM (VALUES ('live', 'authorization_code', false), ('dead', 'authorization_code', true), ('key', 'api_key', false))
      AS old (title, method, dead)`);
  await applyMigrations(client, migrationNames());

  const { rows } = await client.query(
    `SELECT title, keep_alive_at BETWEEN now() AND now() + interval '25 hours' AS due FROM connections ORDER BY title`,
  );
  expect(rows).toEqual([
    { title: "dead", due: null },
    { title: "key", due: null },
    { title: "live", due: true },
  ]);
});
