import { Refusal } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { remembering } from "../platform/remembering.ts";
import type { Catalog } from "../providers/definitions/parse.ts";
import type { Definition } from "../providers/definitions/schema.ts";
import { loadProviders } from "../providers/load.ts";
import {
  configureProvider,
  findProvider,
  type OperatorValues,
  type Provider,
} from "../providers/provider.ts";
import {
  type ProviderRow,
  type ProviderRows,
  readEnabledProviders,
  readProviderRows,
} from "./provider-rows.ts";
import { MAX_STORED, openEntry } from "./stored-providers.ts";
import { openUpstreamClient } from "./upstream-clients.ts";

/** A provider as one app sees it. */
export interface OfferedProvider extends Provider {
  /** The app whose own upstream client this uses; null for the server's. */
  issuedVia: string | null;
}

/** Every provider: those in the settings, which win, and those in the database, which are read on each use. */
export interface Registry {
  catalog: Catalog;
  /** Those that `PROVIDERS_FILE` and the environment turn on. */
  fromSettings: ReadonlyMap<string, Provider>;
  /** Those that are on, for one app or, with none, for the server. */
  list(appId?: string): Promise<OfferedProvider[]>;
  /**
   * By id, or by the name of the catalog provider that it was made from.
   * @param read the rows for that name and app, if they have only just been read
   */
  find(name: string, appId?: string | null, read?: ProviderRows): Promise<OfferedProvider | undefined>;
  /** The definition alone, whoever has a client for it. */
  definition(id: string): Promise<Definition | undefined>;
}

/** A definition and the server's values for it. `provider` is missing while those are too few to use. */
interface Setup {
  definition?: Definition;
  values?: OperatorValues;
  provider?: Provider;
}

const MAX_OWN_CLIENTS_REMEMBERED = 1000;

export function createRegistry(platform: Platform): Registry {
  const { pool } = platform;
  const { providers: fromSettings, catalog, warnings } = loadProviders(platform.settings);
  for (const warning of warnings) platform.log.warn(warning);

  const storedSetups = remembering<Setup>(MAX_STORED);
  const ownProviders = remembering<Provider | undefined>(MAX_OWN_CLIENTS_REMEMBERED);

  function setupIn(row: ProviderRow): Setup {
    return storedSetups(row.id, [row.sealedEntry], () => {
      const { definition = catalog.get(row.id), values } = openEntry(platform, row);
      return { definition, values, provider: usable(definition, values) };
    });
  }

  async function serverProviders(): Promise<Map<string, Provider>> {
    const all = new Map(fromSettings);
    for (const row of await readEnabledProviders(pool)) {
      const provider = !all.has(row.id) && setupIn(row).provider;
      if (provider) all.set(row.id, provider);
    }
    return all;
  }

  /** @param stored the row with that name as its id */
  async function lookUp(name: string, stored: ProviderRow | null): Promise<Setup> {
    if (stored && !fromSettings.has(name)) return stored.enabled ? setupIn(stored) : {};
    const provider = fromSettings.get(name) ?? findProvider(await serverProviders(), name);
    if (!provider) return { definition: catalog.get(name) };
    return { definition: provider.definition, values: provider.values, provider };
  }

  async function find(
    name: string,
    appId?: string | null,
    read?: ProviderRows,
  ): Promise<OfferedProvider | undefined> {
    const rows =
      fromSettings.has(name) && !appId ? undefined : (read ?? (await readProviderRows(pool, name, appId)));
    const { definition, values, provider } = await lookUp(name, rows?.stored ?? null);
    if (!definition) return undefined;
    const { id } = definition;
    const sealed = appId && (id === name ? rows : await readProviderRows(pool, id, appId))?.ownClient;
    if (!sealed) return provider?.methods.length ? { ...provider, issuedVia: null } : undefined;
    const withOwnClient = ownProviders(`${id} ${appId}`, [sealed, definition, values], () => {
      const own = openUpstreamClient(platform, { appId, provider: id }, sealed);
      return usable(definition, { ...own, fields: { ...values?.fields, ...own.fields } });
    });
    return withOwnClient && { ...withOwnClient, issuedVia: appId };
  }

  async function definitionOf(name: string): Promise<Definition | undefined> {
    const stored = fromSettings.has(name) ? null : (await readProviderRows(pool, name)).stored;
    return (await lookUp(name, stored)).definition;
  }

  async function list(appId?: string): Promise<OfferedProvider[]> {
    const own = appId ? await platform.db.upstreamClient.findMany({ where: { appId } }) : [];
    const offered = new Map<string, OfferedProvider>();
    for (const [id, provider] of await serverProviders()) offered.set(id, { ...provider, issuedVia: null });
    for (const { provider: id } of own) {
      const provider = await find(id, appId);
      if (provider) offered.set(provider.id, provider);
    }
    return [...offered.values()].sort((a, b) => a.id.localeCompare(b.id));
  }

  return { catalog, fromSettings, list, find, definition: definitionOf };
}

export function refuseFixed({ registry }: { registry: Registry }, id: string): void {
  if (!registry.fromSettings.has(id)) return;
  throw new Refusal("provider_in_settings", `${id} is turned on in the server's settings; change it there`, {
    status: 409,
  });
}

/** Undefined while a value is missing or wrong. */
function usable(definition: Definition | undefined, values: OperatorValues): Provider | undefined {
  try {
    const provider = definition && configureProvider(definition, values);
    return provider?.methods.length ? provider : undefined;
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}
