/** @module-tag slow */
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations, migrationNames } from "../../src/platform/database/migrations.ts";
import { createDatabase } from "../support/database.js";

test("an operator's own groups scope stays with their apps on upgrade, and leaves self-registered ones", async () => {
  const { url, drop } = await createDatabase();
  const sql = new pg.Client(url);
  await sql.connect();
  onTestFinished(() => sql.end().then(drop));
  const released = migrationNames().filter((name) => name < "20261222");
  await applyMigrations(sql, released);
  await sql.query(`
    INSERT INTO scopes VALUES ('groups', 'Manage your study groups');
    INSERT INTO users (id, email, name, timezone, password_hash) VALUES (gen_random_uuid(), 'b@example.com', 'B', 'UTC', '');
    INSERT INTO clients (id, name, scopes, registered_by)
      VALUES ('a', 'Own', '{email,groups}', 'operator'), ('b', 'Other', '{email,groups}', 'dynamic_registration');
    INSERT INTO token_families (id, user_id, client_id, scopes, expires_at)
      SELECT gen_random_uuid(), u.id, c.id, c.scopes, 'tomorrow' FROM users u, clients c;
    INSERT INTO consents (user_id, client_id, scopes, permissions, updated_at)
      SELECT u.id, c.id, c.scopes, c.scopes, now() FROM users u, clients c`);

  await applyMigrations(sql);
  const column = async (text) => (await sql.query({ text, rowMode: "array" })).rows.map(([value]) => value);
  expect(await column("SELECT description FROM scopes WHERE name = 'groups'")).toEqual([
    "Manage your study groups",
  ]);
  expect(await column("SELECT client_id FROM token_families")).toEqual(["a"]);
  for (const query of [
    "SELECT scopes FROM clients ORDER BY id",
    "SELECT permissions FROM consents ORDER BY client_id",
  ])
    expect(await column(query)).toEqual([["email", "groups"], ["email"]]);
});
