/** @module-tag slow */
import { randomUUID } from "node:crypto";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations, migrationNames } from "../../src/platform/database/migrations.ts";
import { createDatabase } from "../support/database.js";

test("an upgrade deletes the tokens that scope checks refused, ends signed-out codes, and restores lost consent", async () => {
  const database = await createDatabase();
  const client = new pg.Client(database.url);
  await client.connect();
  onTestFinished(() => client.end().then(database.drop));
  const rows = async (text, ...values) => (await client.query(text, values)).rows;
  await applyMigrations(
    client,
    migrationNames().filter((name) => name < "20261221"),
  );

  const [user, signIn, api] = [randomUUID(), randomUUID(), "https://api.example"];
  await rows(
    "INSERT INTO users (id, email, name, timezone, password_hash) VALUES ($1, 'a@example.com', 'A', 'UTC', '')",
    user,
  );
  await rows(
    "INSERT INTO sign_ins (id, hash, user_id, authenticated_at, expires_at) VALUES ($1, '', $2, now(), now())",
    signIn,
    user,
  );
  await rows(`INSERT INTO clients (id, name, scopes, registered_by)
    VALUES ('own', 'Own', '{IDENTITY,read,write}', 'operator'), ('stranger', 'Stranger', '{IDENTITY}', 'metadata_document')`);
  await rows(
    "INSERT INTO resources (url, canonical_url, name, scopes, token_format) VALUES ($1, $1, 'API', '{read}', 'opaque')",
    api,
  );

  async function store(name, clientId, scopes, { resource, own, sessionUid } = {}) {
    const family = own ? null : randomUUID();
    if (family) {
      await rows(
        "INSERT INTO token_families (id, user_id, client_id, scopes, resource_url, expires_at) VALUES ($1, $2, $3, $4, $5, 'tomorrow')",
        ...[family, user, clientId, scopes, resource],
      );
    }
    await rows(
      `INSERT INTO tokens (hash, kind, client_id, family_id, scopes, details, issued_at, expires_at)
       VALUES ($1, $2, $3, $4, $5, $6, now(), now())`,
      ...[
        name,
        sessionUid ? "authorization_code" : "access_token",
        clientId,
        family,
        scopes,
        { aud: resource, sessionUid },
      ],
    );
  }
  await store("kept: a user's", "own", ["openid", "offline_access"]);
  await store("kept: at a resource", "stranger", ["read", "email"], { resource: api });
  await store("kept: its own", "own", ["read"], { own: true, resource: api });
  await store("kept: a code", "own", ["IDENTITY"], { sessionUid: signIn });
  await store("a code after sign-out", "own", ["IDENTITY"], { sessionUid: randomUUID() });
  await store("dropped by a document", "stranger", ["read"]);
  await store("lost by a resource", "own", ["write"], { resource: api });
  await store("lost by an app", "own", ["ADMIN"], { own: true });
  await store("for a deleted resource", "own", ["read"], { own: true, resource: "https://gone.example" });

  await applyMigrations(client);
  const names = async () =>
    (await rows("SELECT hash FROM tokens ORDER BY hash")).map(({ hash }) => String(hash));
  expect(await names()).toEqual(["kept: a code", "kept: a user's", "kept: at a resource", "kept: its own"]);
  const consents = await rows("SELECT client_id, permissions FROM consents ORDER BY 1");
  expect(consents.map(({ client_id, permissions }) => [client_id, permissions.sort()])).toEqual([
    ["own", ["IDENTITY", "openid"]],
    ["stranger", [`email ${api}`, `read ${api}`]],
  ]);
  await rows("DELETE FROM sign_ins");
  expect(await names()).not.toContain("kept: a code");
});
