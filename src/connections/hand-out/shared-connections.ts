import { type Connection, type ConnectionShare, Prisma } from "../../generated/client.ts";
import { batched } from "../../platform/database/batching.ts";
import type { Pool } from "../../platform/database/database.ts";
import type { Caller, Owner, ReachedConnection } from "../connections.ts";
import { type ProviderRows, providerRowsOf } from "../provider-rows.ts";

type Asked = Owner & { clientId: string; provider: string; withProvider: boolean };
type SharedWithApp = Connection & { share: ConnectionShare };

interface Found {
  shared: SharedWithApp[];
  /** Read only when it is asked for. */
  providerRows?: ProviderRows;
}

const CONNECTION_FIELDS = Object.values(Prisma.ConnectionScalarFieldEnum);
const SHARE_FIELDS = Object.values(Prisma.ConnectionShareScalarFieldEnum);
const readConnection = readerOf<Connection>(CONNECTION_FIELDS);
const readShare = readerOf<ConnectionShare>(SHARE_FIELDS);

/**
 * A plan that is made while the tables are small is kept as they grow. `OFFSET 0` keeps Postgres from joining whole
 * tables, and `|| ''` keeps it from going through all of a provider's connections to find one owner's.
 */
function finder(name: string, isOwners: string): (pool: Pool, asked: Asked) => Promise<Found> {
  const text = `
    SELECT place::int, CASE WHEN with_provider THEN ${providerRowsOf("asked.provider", "asked.client_id")} END, shared.*
    FROM ROWS FROM (json_to_recordset($1)
        AS ("userId" uuid, "appId" text, "appUserId" text, "clientId" text, provider text, "withProvider" bool))
      WITH ORDINALITY AS asked (user_id, app_id, app_user_id, client_id, provider, with_provider, place)
    LEFT JOIN LATERAL (
      SELECT ${columns("c", CONNECTION_FIELDS)}, ${columns("s", SHARE_FIELDS)}
      FROM (SELECT * FROM connections WHERE ${isOwners} AND provider || '' = asked.provider OFFSET 0) c,
      LATERAL (SELECT * FROM connection_shares WHERE connection_id = c.id AND client_id = asked.client_id OFFSET 0) s
      OFFSET 0) shared ON true`;
  return batched(async (pool, asked: Asked[]) => {
    // Those who ask for the same provider share the rows that are read for the first of them.
    const firsts = asked.map(({ provider, clientId }) =>
      asked.findIndex(
        (other) => other.withProvider && other.provider === provider && other.clientId === clientId,
      ),
    );
    const values = [
      JSON.stringify(asked.map((one, index) => ({ ...one, withProvider: firsts[index] === index }))),
    ];
    const { rows } = await pool.query<Row>({ name, text, values, rowMode: "array" });
    const found = asked.map((): Found => ({ shared: [] }));
    for (const row of rows) addRow(found[row[0] - 1] as Found, row);
    return found.map(({ shared }, index) => ({
      shared: shared.sort((a, b) => b.share.sharedAt.getTime() - a.share.sharedAt.getTime()),
      providerRows: found[firsts[index] as number]?.providerRows,
    }));
  });
}

type Row = [place: number, providerRows: ProviderRows | null, ...columns: unknown[]];

function addRow(found: Found, row: Row): void {
  found.providerRows = row[1] ?? undefined;
  const connection = readConnection(row, 2);
  if (connection.id)
    found.shared.push(Object.assign(connection, { share: readShare(row, 2 + CONNECTION_FIELDS.length) }));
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
export async function findShared(pool: Pool, caller: Caller, provider: string): Promise<ReachedConnection[]> {
  return (await find(pool, caller, provider, false)).shared;
}

/** The same, with the rows that say how the provider is set up for the app. */
export function findSharedWithProvider(pool: Pool, caller: Caller, provider: string): Promise<Found> {
  return find(pool, caller, provider, true);
}

function find(pool: Pool, { appId, owner }: Caller, provider: string, withProvider: boolean): Promise<Found> {
  const asked = { ...owner, clientId: appId, provider, withProvider };
  return ("userId" in owner ? findOfAccount : findOfOwnUser)(pool, asked);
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
