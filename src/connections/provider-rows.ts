import type { StoredProvider } from "../generated/client.ts";
import { batched } from "../platform/database/batching.ts";
import type { Pool } from "../platform/database/database.ts";

// What the registry reads at each use of a provider. Nothing may cache these rows.

export type ProviderRow = Pick<StoredProvider, "id" | "enabled" | "sealedEntry">;

interface Rows {
  stored: ProviderRow | null;
  /** The sealed values of the app's own client at the provider. */
  ownClient: string | null;
}

const AS_JSON = "json_build_object('id', p.id, 'enabled', p.enabled, 'sealedEntry', p.sealed_entry)";

const READ = `
  SELECT (SELECT ${AS_JSON} FROM stored_providers p WHERE p.id = asked.pair->>0) AS stored,
    (SELECT sealed_values FROM upstream_clients
      WHERE provider = asked.pair->>0 AND app_id = asked.pair->>1) AS "ownClient"
  FROM json_array_elements($1) WITH ORDINALITY AS asked (pair, place) ORDER BY place`;

const readTogether = batched(async (pool, pairs: string[]): Promise<Rows[]> => {
  const distinct = [...new Set(pairs)];
  const { rows } = await pool.query<Rows>({ name: "read providers", text: READ, values: [`[${distinct}]`] });
  return pairs.map((pair) => rows[distinct.indexOf(pair)] as Rows);
});

export async function readProviderRows(pool: Pool, id: string, appId?: string | null): Promise<Rows> {
  // Postgres would refuse such text, and fail every request that shares the statement.
  if (/[\0\p{Cs}]/u.test(id + (appId ?? ""))) return { stored: null, ownClient: null };
  return readTogether(pool, JSON.stringify([id, appId]));
}

/** Every stored provider that is switched on, in the order of their ids. */
export const readEnabledProviders = batched<void, ProviderRow[]>(async (pool, callers) => {
  const { rows } = await pool.query<ProviderRow>({
    name: "read enabled providers",
    text: 'SELECT id, enabled, sealed_entry AS "sealedEntry" FROM stored_providers WHERE enabled ORDER BY id',
  });
  return callers.map(() => rows);
});
