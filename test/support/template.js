import { randomBytes } from "node:crypto";
import { listSigningKeys } from "../../src/oauth/keys/signing-keys.ts";
import { createLog } from "../../src/platform/log.ts";
import { openPlatform } from "../../src/platform/platform.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { query } from "./database.js";

/** A database as a first start leaves it. Copying it is quicker than migrating and making a signing key again. */
export async function createTemplate(postgresUrl) {
  const name = `template_${randomBytes(8).toString("hex")}`;
  const encryptionKey = randomBytes(32).toString("base64");
  await query(postgresUrl, `CREATE DATABASE ${name}`);
  const url = Object.assign(new URL(postgresUrl), { pathname: name }).href;
  const settings = parseSettings({ DATABASE_URL: url, ENCRYPTION_KEY: encryptionKey });
  const platform = await openPlatform(settings, createLog("silent"));
  await listSigningKeys(platform).finally(() => platform.close());
  return { name, encryptionKey, drop: () => query(postgresUrl, `DROP DATABASE ${name}`) };
}
