import type { StoredProvider } from "../generated/client.ts";
import { batched } from "../platform/database/batching.ts";
import type { Pool } from "../platform/database/database.ts";

// What the registry reads at each use of a provider. Nothing may cache these rows.

export type ProviderRow = Pick<StoredProvider, "id" | "enabled" | "sealedEntry">;

export interface ProviderRows {
  stored: ProviderRow | null;
  /** The sealed values of the app's own client at the provider. */
  ownClient: string | null;
}

/** An expression that gives `ProviderRows` as JSON, from expressions for the two ids. */
export function providerRowsOf(provider: string, appId: string): string {
  return `json_build_object(
    'stored', (SELECT json_build_object('id', p.id, 'enabled', p.enabled, 'sealedEntry', p.sealed_entry)
      FROM stored_providers p WHERE p.id = ${provider}),
    'ownClient', (SELECT u.sealed_values FROM upstream_clients u WHERE u.provider = ${provider} AND u.app_id = ${appId}))`;
}

const READ = `
  SELECT ${providerRowsOf("asked.pair->>0", "asked.pair->>1")} AS found
  FROM json_array_elements($1) WITH ORDINALITY AS asked (pair, place) ORDER BY place`;

const readTogether = batched(async (pool, pairs: string[]): Promise<ProviderRows[]> => {
  const distinct = [...new Set(pairs)];
  const { rows } = await pool.query<{ found: ProviderRows }>({
    name: "read providers",
    text: READ,
    values: [`[${distinct}]`],
  });
  return pairs.map((pair) => rows[distinct.indexOf(pair)]?.found as ProviderRows);
});

export async function readProviderRows(pool: Pool, id: string, appId?: string | null): Promise<ProviderRows> {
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
