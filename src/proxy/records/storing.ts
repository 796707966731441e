import type { Pool } from "../../platform/database/database.ts";

/** A row of `call_records`. */
export interface Row {
  at: string;
  serial: number;
  client_id: string;
  user_id?: string;
  app_user_id?: string;
  provider: string;
  connection_id?: string;
  method: string;
  path: string;
  tool?: string;
  status: number;
  error?: string;
}

// The apps and users are locked first, so that none can go between this check and the foreign key's. One that is
// locked already may be in the middle of a long deletion, and waiting for it would hold up everyone's records.
const STORE = `
  WITH given AS (SELECT * FROM json_populate_recordset(NULL::call_records, $1)),
  held_apps AS (
    SELECT id FROM clients WHERE id = ANY (ARRAY(SELECT DISTINCT client_id FROM given)) FOR KEY SHARE SKIP LOCKED),
  held_users AS (
    SELECT id FROM users WHERE id = ANY (ARRAY(SELECT DISTINCT user_id FROM given)) FOR KEY SHARE SKIP LOCKED),
  ready AS (
    SELECT * FROM given
    WHERE client_id IN (SELECT id FROM held_apps) AND (user_id IS NULL OR user_id IN (SELECT id FROM held_users))),
  stored AS (INSERT INTO call_records SELECT * FROM ready ON CONFLICT DO NOTHING)
  SELECT serial FROM given
  WHERE serial NOT IN (SELECT serial FROM ready) AND EXISTS (SELECT FROM clients WHERE id = client_id)
    AND (user_id IS NULL OR EXISTS (SELECT FROM users WHERE id = user_id))`;

/**
 * Stores records in one statement, and leaves out those of apps and users that have been deleted.
 * @returns the rows to try again, because their app or user is being changed just now
 */
export async function storeRows(pool: Pool, rows: Row[]): Promise<Row[]> {
  const query = { name: "store call records", text: STORE, values: [JSON.stringify(rows)] };
  const answer = await pool.query<{ serial: string }>(query);
  const postponed = new Set(answer.rows.map(({ serial }) => Number(serial)));
  return rows.filter(({ serial }) => postponed.has(serial));
}
