import type { Vault } from "../connections/vault.ts";

/** What to call these providers on a page. One that has since been removed goes by its id. */
export async function providerNames({ registry }: Vault, ids: string[]): Promise<Map<string, string>> {
  const names = new Map<string, string>();
  for (const id of new Set(ids)) names.set(id, (await registry.definition(id))?.display_name ?? id);
  return names;
}
