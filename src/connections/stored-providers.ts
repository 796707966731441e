import { isDeepStrictEqual } from "node:util";
import { type Actor, actAs, COMMAND_LINE } from "../platform/actors.ts";
import { audit } from "../platform/audit/audit.ts";
import { lock, type Queries } from "../platform/database/database.ts";
import { excerpt, Refusal } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import type { Definition } from "../providers/definitions/schema.ts";
import { loadCatalog } from "../providers/load.ts";
import type { OperatorValues } from "../providers/provider.ts";
import { closeGateway } from "./mcp/gateway-closing.ts";
import type { ProviderRow } from "./provider-rows.ts";

export const MAX_STORED = 500;

/** A provider as the database keeps it. Its values may be incomplete, and until they are it is not offered. */
export interface StoredEntry {
  id: string;
  /** Left out for a catalog provider, which then follows the catalog as that is corrected. */
  definition?: Definition;
  values: OperatorValues;
  enabled: boolean;
}

/** Adds or replaces a provider. Every process offers it from its next request. */
export async function storeProvider(
  platform: Platform,
  { id, enabled, ...entry }: StoredEntry,
  actor: Actor = COMMAND_LINE,
  action: "provider.imported" | "provider.updated" = "provider.imported",
): Promise<void> {
  // The definition is sealed too: a header in it may hold a key.
  const data = {
    enabled,
    sealedEntry: platform.keyring.seal(JSON.stringify(entry), `stored_providers:${id}`),
  };
  await actAs(platform.db, actor, async (tx) => {
    await lock(tx, "stored providers");
    if ((await tx.storedProvider.count({ where: { id: { not: id } } })) >= MAX_STORED) {
      throw new Refusal(
        "too_many_providers",
        `at most ${MAX_STORED} providers can be stored; remove one first`,
      );
    }
    const row = await tx.storedProvider.findUnique({ where: { id } });
    const before = row ? openEntry(platform, row).definition : undefined;
    const appClientsRemoved = await dropStaleAppClients(tx, id, before, entry.definition);
    await tx.storedProvider.upsert({ where: { id }, create: { id, ...data }, update: data });
    await audit(tx, actor, { action, details: { provider: id, enabled, appClientsRemoved } });
  });
}

export async function findStoredProvider(platform: Platform, id: string): Promise<StoredEntry | undefined> {
  const row = await platform.db.storedProvider.findUnique({ where: { id } });
  return row ? openEntry(platform, row) : undefined;
}

export async function refuseStored(platform: Platform, id: string): Promise<void> {
  if (!(await findStoredProvider(platform, id))) return;
  throw new Refusal("provider_exists", `${id} is stored already; choose to replace it, or give another id`, {
    status: 409,
  });
}

export async function listStoredProviders(platform: Platform): Promise<StoredEntry[]> {
  const rows = await platform.db.storedProvider.findMany({ orderBy: { id: "asc" } });
  return rows.map((row) => openEntry(platform, row));
}

/** Its gateway is turned off. Connections to it stay, and work again if a provider with that id returns. */
export async function removeStoredProvider(
  platform: Platform,
  id: string,
  actor: Actor = COMMAND_LINE,
): Promise<void> {
  await actAs(platform.db, actor, async (tx) => {
    await lock(tx, "stored providers");
    const row = await tx.storedProvider.findUnique({ where: { id } });
    if (!row) throw new Refusal("not_found", `there is no stored provider ${excerpt(id)}`, { status: 404 });
    const appClientsRemoved = await dropStaleAppClients(
      tx,
      id,
      openEntry(platform, row).definition,
      undefined,
    );
    await closeGateway(tx, id, actor);
    await tx.storedProvider.delete({ where: { id } });
    await audit(tx, actor, { action: "provider.removed", details: { provider: id, appClientsRemoved } });
  });
}

/**
 * A definition decides where an app's own secrets are sent and which of them are shown, so they go when it
 * changes. One that is left out is the catalog's. Returns how many apps lost their client.
 */
async function dropStaleAppClients(
  tx: Queries,
  provider: string,
  before: Definition | undefined,
  after: Definition | undefined,
): Promise<number> {
  const asStored = (definition?: Definition): unknown =>
    JSON.parse(JSON.stringify(definition ?? loadCatalog().get(provider) ?? null));
  if (isDeepStrictEqual(asStored(before), asStored(after))) return 0;
  return (await tx.upstreamClient.deleteMany({ where: { provider } })).count;
}

export function openEntry({ keyring }: Platform, { id, enabled, sealedEntry }: ProviderRow): StoredEntry {
  return { id, enabled, ...JSON.parse(keyring.open(sealedEntry, `stored_providers:${id}`)) };
}
