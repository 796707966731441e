/** @module-tag slow */
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations, migrationNames } from "../../src/platform/database/migrations.ts";
import { createDatabase } from "../support/database.js";

test.each([
  ["profile", "IDENTITY"],
  ["IDENTITY", "profile"],
])(
  "an upgrade makes %s name the profile claims, and keeps an operator's words for %s",
  async (stock, own) => {
    const { url, drop } = await createDatabase();
    const sql = new pg.Client(url);
    await sql.connect();
    onTestFinished(() => sql.end().then(drop));
    await applyMigrations(
      sql,
      migrationNames().filter((name) => name < "20261222"),
    );
    await sql.query("UPDATE scopes SET description = 'Know you' WHERE name = $1", [own]);

    await applyMigrations(sql);
    const { rows } = await sql.query("SELECT name, description FROM scopes");
    expect(Object.fromEntries(rows.map(({ name, description }) => [name, description]))).toMatchObject({
      [stock]: expect.stringMatching(/username.*picture, language/),
      [own]: "Know you",
    });
  },
);
