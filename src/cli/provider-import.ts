import { findStoredProvider, type StoredEntry, storeProvider } from "../connections/stored-providers.ts";
import { Refusal } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { readVariable } from "../platform/settings/named-files.ts";
import { loadSettings } from "../platform/settings/settings.ts";
import type { Entry } from "../providers/definitions/parse.ts";
import type { FieldValues } from "../providers/fields.ts";
import { asProvidersFile } from "../providers/importers/export.ts";
import {
  asOperatorValues,
  checkKeys,
  mergeValues,
  missingValues,
} from "../providers/importers/operator-values.ts";
import { loadProviders, settingName, valuesFromEnv } from "../providers/load.ts";
import { callbackUrlOf } from "../providers/provider.ts";
import { withPlatform } from "./command.ts";
import { print, warn } from "./output.ts";
import { type FileFlags, readProviderFile } from "./provider-file.ts";

interface Result {
  id: string;
  replaced: boolean;
  /** The names of the values that the operator has yet to give. */
  missing: string[];
  callback_url?: string;
  warnings: string[];
}

export async function importFile(file: string, flags: FileFlags & { print?: boolean }): Promise<void> {
  const { env } = loadSettings();
  const lookUp = (name: string): string | undefined => readVariable(env, name);
  const { entries, warnings, catalog, given } = readProviderFile(file, flags, lookUp);
  const enabled = entries.filter((entry) => entry.enabled);
  const definitions = enabled.map(({ definition }) => definition);
  if (enabled.length === 0)
    throw new Refusal("invalid_provider", `${file} has no provider that is switched on`);
  if (flags.print) {
    warn([...warnings, ...(flags.set ? ["--print writes no values, so --set is ignored"] : [])]);
    print({ auth: { providers: definitions } }, flags, () => asProvidersFile(definitions, catalog).trimEnd());
    return;
  }
  checkKeys(definitions, given);
  if (
    ("client_id" in given || "client_secret" in given) &&
    definitions.filter(({ oauth2 }) => oauth2).length > 1
  ) {
    const names = definitions.flatMap(({ id, oauth2 }) => (oauth2 ? settingName(id, "client_id") : []));
    throw new Refusal(
      "invalid_request",
      `${file} has several OAuth providers, and --set would give them all one client; set ${names.join(", ")} and their secrets`,
    );
  }
  const results = await withPlatform((platform) => storeAll(platform, enabled, given));
  warn([...new Set([...warnings, ...results.flatMap((result) => result.warnings)])]);
  print(results, flags, () => results.map(asText).join("\n"));
}

async function storeAll(platform: Platform, entries: Entry[], given: FieldValues): Promise<Result[]> {
  const { settings } = platform;
  const fromSettings = loadProviders(settings).providers;
  // Every value is checked before the first provider is stored.
  const prepared: (Entry & { earlier?: StoredEntry })[] = [];
  for (const entry of entries) {
    const { definition } = entry;
    const earlier = await findStoredProvider(platform, definition.id);
    const layers = [asOperatorValues(given), entry.values, valuesFromEnv(definition, settings.env)];
    prepared.push({
      ...entry,
      earlier,
      values: mergeValues(definition, layers.concat(earlier?.values ?? [])),
    });
  }

  const results: Result[] = [];
  for (const { definition, values, earlier, warnings } of prepared) {
    const { id } = definition;
    await storeProvider(platform, { id, definition, values, enabled: true });
    const shadowed = `${id} is also turned on in the settings, which win; remove it there, or choose another --id`;
    results.push({
      id,
      replaced: Boolean(earlier),
      missing: missingValues(definition, values),
      callback_url: callbackUrlOf(settings.issuer, definition),
      warnings: fromSettings.has(id) ? [...warnings, shadowed] : warnings,
    });
  }
  return results;
}

function asText({ id, replaced, missing, callback_url }: Result): string {
  return [
    `${replaced ? "replaced" : "imported"} ${id}`,
    ...(callback_url ? [`register this callback URL: ${callback_url}`] : []),
    ...missing.map(
      (key) => `${key} is missing: import again with ${settingName(id, key)} set, or with --set ${key}=…`,
    ),
  ].join("\n  ");
}
