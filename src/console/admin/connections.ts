import { providerLooks } from "../../connections/pages/logos.ts";
import type { Vault } from "../../connections/vault.ts";
import { connectedProviders, searchConnections } from "../connection-search.ts";
import type { Screen } from "../screens.ts";

export function allConnectionsScreen(vault: Vault): Screen {
  return {
    path: "/admin/connections",
    view: "admin/connections",
    async load({ query }) {
      const lookOf = await providerLooks(vault);
      // The provider that a link asked for stays chosen, even if it has no connection.
      const ids = new Set([...(await connectedProviders(vault.db)), query.provider || []].flat());
      return { ...(await searchConnections(vault.db, query)), lookOf, providers: [...ids].map(lookOf) };
    },
  };
}
