import type { ConnectionShare } from "../../generated/client.ts";
import { batched } from "../../platform/database/batching.ts";
import type { Pool } from "../../platform/database/database.ts";
import { secondsFromNow } from "../../platform/time.ts";

const PRECISION_SECONDS = 300;

// A share that is being changed is skipped, so this waits for no lock. Its next use is noted instead.
const NOTE = `
  UPDATE connection_shares SET last_used_at = $2
  WHERE (connection_id, client_id) IN (
    SELECT s.connection_id, s.client_id
    FROM json_to_recordset($1) AS used ("connectionId" uuid, "clientId" text), LATERAL (
      SELECT connection_id, client_id FROM connection_shares
      WHERE connection_id = used."connectionId" AND client_id = used."clientId"
      FOR NO KEY UPDATE SKIP LOCKED) s)`;

const noteTogether = batched(async (pool, used: Pick<ConnectionShare, "connectionId" | "clientId">[]) => {
  await pool.query({ name: "note use of shares", text: NOTE, values: [JSON.stringify(used), new Date()] });
  return [];
});

/** Keeps the time when an app last used a connection, to within five minutes, so that most uses write nothing. */
export async function noteUse(
  pool: Pool,
  { connectionId, clientId, lastUsedAt }: ConnectionShare,
): Promise<void> {
  if (lastUsedAt && lastUsedAt > secondsFromNow(-PRECISION_SECONDS)) return;
  await noteTogether(pool, { connectionId, clientId });
}
