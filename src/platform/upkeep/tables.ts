import type { ClientBase } from "pg";
import type { Pool } from "../database/database.ts";
import { ownTables } from "../database/migrations.ts";

export interface Table {
  name: string;
  columns: { name: string; type: string }[];
  primaryKey: string[];
}

/** Our tables as the database has them, without the columns that Postgres computes. */
export async function describeTables(database: Pool | ClientBase): Promise<Table[]> {
  const { rows } = await database.query<Table>(
    `SELECT relname::text AS name,
       (SELECT json_agg(json_build_object('name', attname, 'type', format_type(atttypid, -1)) ORDER BY attnum)
        FROM pg_attribute WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '') AS columns,
       ARRAY(SELECT attname::text FROM pg_constraint, unnest(conkey) WITH ORDINALITY AS key (attnum, place)
             JOIN pg_attribute a ON a.attnum = key.attnum AND attrelid = t.oid
             WHERE conrelid = t.oid AND contype = 'p' ORDER BY place) AS "primaryKey"
     FROM pg_class t WHERE relnamespace = 'public'::regnamespace AND relkind = 'r' AND relname = ANY ($1)
     ORDER BY relname`,
    [ownTables()],
  );
  return rows;
}

export const MAX_BATCH_BYTES = 8 * 1024 * 1024;

/** How many of a table's rows to read at once: `most`, or fewer if one is large, as a held request can be. */
export async function batchSize(database: Pool | ClientBase, table: Table, most: number): Promise<number> {
  // Postgres knows these lengths without reading the values.
  const lengths = table.columns
    .filter(({ type }) => type === "text" || type === "bytea")
    .map(({ name }) => `coalesce(octet_length("${name}"), 0)`);
  const { rows } = await database.query<{ widest: number | null }>(
    `SELECT max(${[1, ...lengths].join(" + ")}) AS widest FROM "${table.name}"`,
  );
  return Math.min(most, Math.floor(MAX_BATCH_BYTES / (rows[0]?.widest ?? 1)) || 1);
}
