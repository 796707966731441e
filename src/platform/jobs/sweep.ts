import { setTimeout as sleep } from "node:timers/promises";
import { ownTables } from "../database/migrations.ts";
import type { Platform } from "../platform.ts";
import { secondsFromNow } from "../time.ts";

const INTERVAL_MS = 60_000;
const BATCH = 1000;
/** Spares a row that a request found alive a moment ago and is still working with. */
const MARGIN_SECONDS = 5;

/**
 * Deletes expired rows from every table of ours that has an `expires_at` column. It works in short statements
 * that skip rows in use, so any number of processes may sweep.
 */
export async function sweep({ pool, settings }: Platform, signal?: AbortSignal): Promise<void> {
  async function deleteBefore(cutoff: Date, table: string, column: string): Promise<void> {
    const statement = `DELETE FROM "${table}" WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM "${table}" WHERE ${column} < $1 LIMIT ${BATCH} FOR UPDATE SKIP LOCKED))`;
    let deleted: number | null = BATCH;
    while (deleted === BATCH && !signal?.aborted) deleted = (await pool.query(statement, [cutoff])).rowCount;
  }

  const { rows } = await pool.query<{ table: string }>(
    `SELECT table_name AS table FROM information_schema.columns
     WHERE table_schema = 'public' AND column_name = 'expires_at' AND table_name = ANY ($1)`,
    [ownTables()],
  );
  for (const { table } of rows) await deleteBefore(secondsFromNow(-MARGIN_SECONDS), table, "expires_at");
  await deleteBefore(secondsFromNow(-settings.auditRetention), "audit_events", "at");
  await deleteBefore(secondsFromNow(-settings.callRetention), "call_records", "at");
}

/** Sweeps now and every minute, until the signal says to stop. */
export async function keepSweeping(platform: Platform, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    await sweep(platform, signal).catch((err) => platform.log.warn({ err }, "sweep failed"));
    await sleep(INTERVAL_MS, undefined, { signal }).catch(() => {});
  }
}
