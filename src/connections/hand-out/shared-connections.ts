import { type Connection, type ConnectionShare, Prisma } from "../../generated/client.ts";
import { batched } from "../../platform/database/batching.ts";
import type { Pool } from "../../platform/database/database.ts";
import type { Caller, Owner, ReachedConnection } from "../connections.ts";

type Asked = Owner & { clientId: string; provider: string };

const CONNECTION_FIELDS = Object.values(Prisma.ConnectionScalarFieldEnum);
const SHARE_FIELDS = Object.values(Prisma.ConnectionShareScalarFieldEnum);

// OFFSET 0 keeps Postgres from joining whole tables, which it prefers while they are small and then keeps doing.
const FIND = `
  SELECT place::int, found.*
  FROM ROWS FROM (json_to_recordset($1)
      AS ("userId" uuid, "appId" text, "appUserId" text, "clientId" text, provider text))
    WITH ORDINALITY AS asked (user_id, app_id, app_user_id, client_id, provider, place), LATERAL (
    SELECT ${columns("c", CONNECTION_FIELDS)}, s.*
    FROM (
      SELECT * FROM connections WHERE user_id = asked.user_id AND provider = asked.provider
      UNION ALL
      SELECT * FROM connections
      WHERE app_id = asked.app_id AND app_id = asked.client_id AND app_user_id = asked.app_user_id
        AND provider = asked.provider
    ) c, LATERAL (
      SELECT ${columns("s", SHARE_FIELDS)} FROM connection_shares s
      WHERE s.connection_id = c.id AND s.client_id = asked.client_id OFFSET 0
    ) s OFFSET 0
  ) found
  ORDER BY found.shared_at DESC`;

const findTogether = batched(async (pool, asked: Asked[]): Promise<ReachedConnection[][]> => {
  const { rows } = await pool.query<[number, ...unknown[]]>({
    name: "find shared connections",
    text: FIND,
    values: [JSON.stringify(asked)],
    rowMode: "array",
  });
  const found = asked.map((): ReachedConnection[] => []);
  for (const row of rows) {
    const connection: ReachedConnection = recordOf<Connection>(CONNECTION_FIELDS, row, 1);
    connection.share = recordOf<ConnectionShare>(SHARE_FIELDS, row, 1 + CONNECTION_FIELDS.length);
    found[row[0] - 1]?.push(connection);
  }
  return found;
});

/**
 * The owner's connections at a provider that the app has a share of, the one chosen last first. They are read at
 * every use and never cached. Check `isAgreed` before the app gets any of them.
 */
export function findShared(
  pool: Pool,
  { appId, owner }: Caller,
  provider: string,
): Promise<ReachedConnection[]> {
  return findTogether(pool, { ...owner, clientId: appId, provider });
}

/** The columns come from the Prisma schema, so that a field which is added there is read here too. */
function columns(table: string, fields: string[]): string {
  return fields.map((field) => `${table}.${field.replace(/[A-Z]/g, "_$&").toLowerCase()}`).join(", ");
}

function recordOf<Model>(fields: (keyof Model)[], row: unknown[], start: number): Model {
  const record: Partial<Record<keyof Model, unknown>> = {};
  for (const [index, field] of fields.entries()) record[field] = row[start + index];
  return record as Model;
}
