/** @module-tag slow */
import { randomUUID } from "node:crypto";
import { decodeJwt } from "jose";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations, migrationNames } from "../../src/platform/database/migrations.ts";
import { startSite } from "../oauth/third-parties.js";
import { createDatabase } from "../support/database.js";
import { startTestServer } from "../support/server.js";

test("a logout notice that was waiting in release 0.1.0 is sent, and one that was only promised stays so", async () => {
  const [database, site, user] = [await createDatabase(), await startSite(), randomUUID()];
  onTestFinished(() => database.drop());
  const client = new pg.Client(database.url);
  await client.connect();
  await applyMigrations(client, migrationNames().slice(0, 4));
  await client.query(
    `INSERT INTO clients (id, name, scopes, registered_by, backchannel_logout_uri) VALUES ('own', 'Own', '{}', 'operator', $1)`,
    [`${site.origin}/logout`],
  );
  await client.query(
    `INSERT INTO logout_notices (sign_in_id, client_id, user_id, due_at, attempts)
     VALUES (gen_random_uuid(), 'own', $1, 'yesterday', 3), (gen_random_uuid(), 'own', $1, NULL, 0)`,
    [user],
  );
  await client.end();

  const server = await startTestServer({ DATABASE_URL: database.url });
  onTestFinished(() => server.stop());
  await expect.poll(() => server.db.job.count(), { timeout: 30_000 }).toBe(0);
  expect(site.requests.map(({ form }) => decodeJwt(form.logout_token))).toMatchObject([
    { sub: user, aud: "own" },
  ]);
  expect(await server.db.logoutNotice.count()).toBe(1);
});
