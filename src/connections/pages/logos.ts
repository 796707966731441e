import { serviceLogoPath } from "../../platform/http/service-logos.ts";
import type { Definition } from "../../providers/definitions/schema.ts";
import { listStoredProviders } from "../stored-providers.ts";
import type { Vault } from "../vault.ts";

/** What a page shows of a provider. Pass it to the template `parts/provider`, or to `parts/avatar`. */
export interface ProviderLook {
  id: string;
  name: string;
  logo: string;
  /** False once its definition has been removed. */
  exists: boolean;
}

/** Where a provider's logo is served, below the issuer. */
export function logoPath({ id, display_name: name = id, logo, color }: Definition): string {
  return serviceLogoPath({ name, logo, color });
}

/** Reads the providers once, for a page that names many. The function that it returns also knows those that are off. */
export async function providerLooks(vault: Vault): Promise<(id: string) => ProviderLook> {
  const { fromSettings, catalog } = vault.registry;
  const stored = new Map((await listStoredProviders(vault)).map(({ id, definition }) => [id, definition]));
  return (id) => {
    const definition = fromSettings.get(id)?.definition ?? stored.get(id) ?? catalog.get(id);
    const logo = logoPath(definition ?? { id });
    return { id, name: definition?.display_name ?? id, logo, exists: definition !== undefined };
  };
}
