import { COMMAND_LINE } from "../actors.ts";
import { audit } from "../audit/audit.ts";
import type { Platform } from "../platform.ts";
import { requireAllOnNewestKey } from "./running-servers.ts";
import { batchSize, describeTables, type Table } from "./tables.ts";

const BATCH = 500;

export interface SealedColumn {
  table: Table;
  column: string;
}

export interface Progress {
  table: string;
  done: number;
  total: number;
}

/** How many stored values each key has sealed. A key that is not listed can be dropped. */
export async function countByKey(platform: Pick<Platform, "pool">): Promise<Record<string, number>> {
  const counts: Record<string, number> = {};
  for (const { table, column } of await sealedColumns(platform)) {
    const { rows } = await platform.pool.query<{ key: string; count: string }>(
      `SELECT split_part("${column}", '.', 1) AS key, count(*) FROM "${table.name}" WHERE "${column}" IS NOT NULL GROUP BY 1`,
    );
    for (const { key, count } of rows) counts[key] = (counts[key] ?? 0) + Number(count);
  }
  return counts;
}

/**
 * Seals every stored value with the newest key, while the server runs. Each value names its key, so a run
 * that is cut off loses nothing and the next goes on from there. Returns how many it changed.
 */
export async function reEncrypt(platform: Platform, report: (progress: Progress) => void): Promise<number> {
  await requireAllOnNewestKey(platform);
  let changed = 0;
  for (const sealed of await sealedColumns(platform)) {
    if (sealed.table.name !== "server_keys") changed += await reEncryptColumn(platform, sealed, report);
  }
  // A server that started meanwhile with the old key in front may have sealed more with it.
  await requireAllOnNewestKey(platform);
  const done = await finishRotation(platform, changed);
  if (done > 0) report({ table: "server_keys", done, total: done });
  return changed + done;
}

/**
 * The server's own keys come last: while they are under the old key, a start without that key is refused. So this
 * step completes the rotation, and its audit event is committed with it.
 */
function finishRotation({ db, keyring }: Platform, changedBefore: number): Promise<number> {
  return db.$transaction(async (tx) => {
    const stale = await tx.serverKey.findMany({
      where: { NOT: { sealedKey: { startsWith: `${keyring.newestId}.` } } },
    });
    for (const { id, sealedKey } of stale) {
      const row = `server_keys:${id}`;
      const data = { sealedKey: keyring.seal(keyring.open(sealedKey, row), row) };
      await tx.serverKey.updateMany({ where: { id, sealedKey }, data });
    }
    const details = { changed: changedBefore + stale.length };
    await audit(tx, COMMAND_LINE, { action: "encryption_key.rotated", details });
    return stale.length;
  });
}

async function sealedColumns({ pool }: Pick<Platform, "pool">): Promise<SealedColumn[]> {
  return (await describeTables(pool)).flatMap((table) =>
    table.columns
      .filter(({ name }) => name.startsWith("sealed_"))
      .map(({ name }) => ({ table, column: name })),
  );
}

async function reEncryptColumn(
  { pool, keyring }: Platform,
  { table, column }: SealedColumn,
  report: (progress: Progress) => void,
): Promise<number> {
  const key = table.primaryKey.map((name) => `"${name}"`).join(", ");
  const places = (first: number): string =>
    table.primaryKey.map((_, index) => `$${first + index}`).join(", ");
  const stale = `FROM "${table.name}" WHERE "${column}" NOT LIKE '${keyring.newestId}.%'`;
  const total = Number((await pool.query(`SELECT count(*) ${stale}`)).rows[0].count);
  const size = await batchSize(pool, table, BATCH);
  let done = 0;
  for (let after: unknown[] = []; total > 0; ) {
    const onward = after.length > 0 ? `AND (${key}) > (${places(1)})` : "";
    const text = `SELECT "${column}", ${key} ${stale} ${onward} ORDER BY ${key} LIMIT ${size}`;
    const { rows } = await pool.query<[string, ...unknown[]]>({ text, values: after, rowMode: "array" });
    if (rows.length === 0) break;
    for (const [sealed, ...id] of rows) {
      const row = [
        table.name,
        ...id.map((part) => (Buffer.isBuffer(part) ? part.toString("hex") : part)),
      ].join(":");
      // A value that the server has replaced meanwhile is already under the new key, and stays.
      const { rowCount } = await pool.query(
        `UPDATE "${table.name}" SET "${column}" = $1 WHERE "${column}" = $2 AND (${key}) = (${places(3)})`,
        [keyring.seal(keyring.open(sealed, row), row), sealed, ...id],
      );
      done += rowCount ?? 0;
      after = id;
    }
    report({ table: table.name, done, total });
  }
  return done;
}
