import { createWriteStream, existsSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import type { PoolClient } from "pg";
import type { Pool } from "../database/database.ts";
import { appliedMigrations } from "../database/migrations.ts";
import { errorCode, Refusal } from "../errors.ts";
import { createLog } from "../log.ts";
import { openDatabase } from "../platform.ts";
import type { Settings } from "../settings/settings.ts";
import { batchSize, describeTables } from "./tables.ts";

// A backup is gzipped JSON lines: a header, batches of rows, and a closing count.
// Values are in Postgres's text form, so it loads into any version that Grantline supports.
export const BACKUP_FORMAT = "grantline-backup-1";
/** In place of a path: standard output for a backup, and standard input for a restore. */
export const STANDARD_STREAM = "-";
/** The other end of a pipe may pause for any length of time. */
export const WAIT_FOR_PIPE = "SET LOCAL idle_in_transaction_session_timeout = 0";
const BATCH = 200;

export interface Header {
  format: string;
  migrations: string[];
}

export interface Batch {
  table: string;
  columns: string[];
  rows: (string | null)[][];
}

/**
 * Backs up the database as it is, without migrating it first. A standby will do, and so will a database that the
 * server refuses, such as one in the wrong encoding.
 */
export async function backUpDatabase(settings: Settings, path: string): Promise<number> {
  if (path === STANDARD_STREAM && process.stdout.isTTY)
    throw new Refusal("invalid_file", "a backup is binary; redirect it, as in `grantline backup - > FILE`");
  const { pool, close } = await openDatabase(settings, createLog("silent"), { onlyReads: true });
  return backUp(pool, path).finally(close);
}

/** Writes one consistent snapshot, while the server runs, and returns how many rows it holds. */
export async function backUp(pool: Pool, path: string): Promise<number> {
  const toFile = path !== STANDARD_STREAM;
  if (toFile && existsSync(path))
    throw new Refusal("file_exists", `${path} exists already; choose another name`);
  const partial = `${path}.${process.pid}.partial`;
  const client = await pool.connect();
  const closing = { total: 0 };
  try {
    await client.query("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
    await client.query(WAIT_FOR_PIPE);
    const migrations = await appliedMigrations(client);
    if (migrations.length === 0)
      throw new Refusal(
        "no_database",
        "this database holds no Grantline data; set DATABASE_URL as for the server",
      );
    const output = toFile
      ? createWriteStream(partial, { flags: "wx", mode: 0o600, flush: true })
      : process.stdout;
    await pipeline(lines(client, migrations, closing), createGzip(), output);
    if (toFile) await rename(partial, path);
    return closing.total;
  } catch (cause) {
    if (toFile && existsSync(partial)) await rm(partial);
    if (
      !(cause instanceof Error && ("path" in cause || /^E(NOSPC|DQUOT|PIPE)$/.test(errorCode(cause) ?? "")))
    )
      throw cause;
    const place = toFile ? path : "standard output";
    throw new Refusal("invalid_file", `cannot write ${place} (${errorCode(cause)})`, { cause });
  } finally {
    client.release(true);
  }
}

async function* lines(
  client: PoolClient,
  migrations: string[],
  closing: { total: number },
): AsyncGenerator<string> {
  const line = (value: Header | Batch | typeof closing): string => `${JSON.stringify(value)}\n`;
  yield line({ format: BACKUP_FORMAT, migrations });
  for (const table of await describeTables(client)) {
    // No server runs on a copy.
    if (table.name === "running_servers") continue;
    const size = await batchSize(client, table, BATCH);
    const columns = table.columns.map(({ name }) => name);
    await client.query(
      `DECLARE batch CURSOR FOR SELECT ${columns.map((name) => `"${name}"::text`)} FROM "${table.name}"`,
    );
    for (;;) {
      const { rows } = await client.query<(string | null)[]>({
        text: `FETCH ${size} FROM batch`,
        rowMode: "array",
      });
      if (rows.length === 0) break;
      closing.total += rows.length;
      yield line({ table: table.name, columns, rows });
    }
    await client.query("CLOSE batch");
  }
  yield line(closing);
}
