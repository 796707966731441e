import { type Connection, type ConnectionShare, Prisma } from "../../generated/client.ts";
import { batched } from "../../platform/database/batching.ts";
import type { Pool } from "../../platform/database/database.ts";
import type { Caller, Owner, ReachedConnection } from "../connections.ts";

type Asked = Owner & { clientId: string; provider: string };
type SharedWithApp = Connection & { share: ConnectionShare };

const CONNECTION_FIELDS = Object.values(Prisma.ConnectionScalarFieldEnum);
const SHARE_FIELDS = Object.values(Prisma.ConnectionShareScalarFieldEnum);
const readConnection = readerOf<Connection>(CONNECTION_FIELDS);
const readShare = readerOf<ConnectionShare>(SHARE_FIELDS);

/**
 * A plan that is made while the tables are small is kept as they grow. `OFFSET 0` keeps Postgres from joining whole
 * tables, and `|| ''` keeps it from going through all of a provider's connections to find one owner's.
 */
function finder(name: string, isOwners: string): (pool: Pool, asked: Asked) => Promise<SharedWithApp[]> {
  const text = `
    SELECT place::int, ${columns("c", CONNECTION_FIELDS)}, ${columns("s", SHARE_FIELDS)}
    FROM ROWS FROM (json_to_recordset($1)
        AS ("userId" uuid, "appId" text, "appUserId" text, "clientId" text, provider text))
      WITH ORDINALITY AS asked (user_id, app_id, app_user_id, client_id, provider, place),
    LATERAL (SELECT * FROM connections WHERE ${isOwners} AND provider || '' = asked.provider OFFSET 0) c,
    LATERAL (SELECT * FROM connection_shares WHERE connection_id = c.id AND client_id = asked.client_id OFFSET 0) s`;
  return batched(async (pool, asked: Asked[]) => {
    const values = [JSON.stringify(asked)];
    const { rows } = await pool.query<[number, ...unknown[]]>({ name, text, values, rowMode: "array" });
    const found = asked.map((): SharedWithApp[] => []);
    for (const row of rows) {
      const share = readShare(row, 1 + CONNECTION_FIELDS.length);
      found[row[0] - 1]?.push(Object.assign(readConnection(row, 1), { share }));
    }
    return found.map((own) => own.sort((a, b) => b.share.sharedAt.getTime() - a.share.sharedAt.getTime()));
  });
}

const findOfAccount = finder("find accounts' connections", "user_id = asked.user_id");
const findOfOwnUser = finder(
  "find own users' connections",
  "app_id = asked.app_id AND app_user_id = asked.app_user_id AND asked.app_id = asked.client_id",
);

/**
 * The owner's connections at a provider that the app has a share of, the one chosen last first. They are read at
 * every use and never cached. Check `isAgreed` before the app gets any of them.
 */
export function findShared(
  pool: Pool,
  { appId, owner }: Caller,
  provider: string,
): Promise<ReachedConnection[]> {
  return ("userId" in owner ? findOfAccount : findOfOwnUser)(pool, { ...owner, clientId: appId, provider });
}

/** The columns come from the Prisma schema, so that a field which is added there is read here too. */
function columns(table: string, fields: string[]): string {
  return fields.map((field) => `${table}.${field.replace(/[A-Z]/g, "_$&").toLowerCase()}`).join(", ");
}

/** Each record begins as a copy of a blank one, because V8 makes a slow dictionary of one that grows field by field. */
function readerOf<Model>(fields: (keyof Model & string)[]): (row: unknown[], start: number) => Model {
  const blank = { ...Object.fromEntries(fields.map((field) => [field, null])) };
  return (row, start) => {
    const record: Record<string, unknown> = { ...blank };
    let column = start;
    for (const field of fields) record[field] = row[column++];
    return record as Model;
  };
}
