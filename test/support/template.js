import { randomBytes } from "node:crypto";
import pg from "pg";
import { listSigningKeys } from "../../src/oauth/keys/signing-keys.ts";
import { createLog } from "../../src/platform/log.ts";
import { openPlatform } from "../../src/platform/platform.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";

/** A database as a first start leaves it. Copying it is quicker than migrating and making a signing key again. */
export async function createTemplate(postgresUrl) {
  async function run(statement) {
    const client = new pg.Client(postgresUrl);
    await client.connect();
    await client.query(statement).finally(() => client.end());
  }
  const name = `template_${randomBytes(8).toString("hex")}`;
  const encryptionKey = randomBytes(32).toString("base64");
  await run(`CREATE DATABASE ${name}`);
  const url = Object.assign(new URL(postgresUrl), { pathname: name }).href;
  const settings = parseSettings({ DATABASE_URL: url, ENCRYPTION_KEY: encryptionKey });
  const platform = await openPlatform(settings, createLog("silent"));
  await listSigningKeys(platform).finally(() => platform.close());
  return { name, encryptionKey, drop: () => run(`DROP DATABASE ${name}`) };
}
