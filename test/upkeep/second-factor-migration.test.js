/** @module-tag slow */
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations, migrationNames } from "../../src/platform/database/migrations.ts";
import { createDatabase } from "../support/database.js";

test("an upgrade credits a second factor only to the sign-in in which an authenticator app was set up", async () => {
  const database = await createDatabase();
  const client = new pg.Client(database.url);
  await client.connect();
  onTestFinished(() => client.end().then(database.drop));
  await applyMigrations(
    client,
    migrationNames().filter((name) => name < "20261222020000"),
  );
  await client.query(`
    INSERT INTO users (id, email, name, timezone, password_hash)
    SELECT gen_random_uuid(), name || '@example.com', name, 'UTC', '' FROM unnest('{enrolled,passkey,plain}'::text[]) name;
    INSERT INTO authenticators (user_id, sealed_seed, last_step) SELECT id, '', 0 FROM users WHERE name <> 'plain';
    INSERT INTO sign_ins (id, hash, user_id, methods, authenticated_at, expires_at)
    SELECT id, uuid_send(id), id, CASE name WHEN 'passkey' THEN '{hwk,user,mfa}' ELSE '{pwd}' END::text[], now(), now()
    FROM users`);
  await applyMigrations(client);
  const { rows } = await client.query("SELECT name, methods FROM sign_ins JOIN users u ON u.id = user_id");
  expect(Object.fromEntries(rows.map(({ name, methods }) => [name, methods]))).toEqual({
    enrolled: ["pwd", "otp", "mfa"],
    passkey: ["hwk", "user", "mfa"],
    plain: ["pwd"],
  });
});
