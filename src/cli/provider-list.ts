import { createRegistry } from "../connections/registry.ts";
import { listStoredProviders } from "../connections/stored-providers.ts";
import type { Platform } from "../platform/platform.ts";
import { missingValues } from "../providers/importers/operator-values.ts";
import { loadProviders } from "../providers/load.ts";
import { callbackUrlOf } from "../providers/provider.ts";
import { type OutputOptions, printTable, warn } from "./output.ts";

export async function listProviders(
  platform: Platform,
  options: OutputOptions & { all?: boolean },
): Promise<void> {
  const { providers: fromSettings, catalog, warnings } = loadProviders(platform.settings);
  warn(warnings);
  const offered = new Map((await createRegistry(platform).list()).map((provider) => [provider.id, provider]));
  const stored = new Map((await listStoredProviders(platform)).map((entry) => [entry.id, entry]));
  const ids = new Set([...offered.keys(), ...stored.keys(), ...(options.all ? catalog.ids : [])]);

  const rows = [...ids].map((id) => {
    const entry = fromSettings.has(id) ? undefined : stored.get(id);
    const definition = offered.get(id)?.definition ?? entry?.definition ?? catalog.get(id) ?? { id };
    return {
      id,
      name: definition.display_name ?? id,
      source: fromSettings.has(id) ? "settings" : entry ? "database" : "catalog",
      enabled: offered.has(id),
      methods: offered.get(id)?.methods ?? [],
      missing: entry ? missingValues(definition, entry.values) : [],
      callback_url: callbackUrlOf(platform.settings.issuer, definition),
      setup_url: definition.setup_url,
    };
  });
  printTable(rows, ["id", "name", "source", "enabled", "methods", "missing", "callback_url"], options);
}
