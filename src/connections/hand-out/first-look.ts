import type { Caller, ReachedConnection } from "../connections.ts";
import type { OfferedProvider } from "../registry.ts";
import type { Vault } from "../vault.ts";
import { requireProvider } from "./resolution.ts";
import { findSharedWithProvider } from "./shared-connections.ts";

interface FirstLook {
  provider: OfferedProvider;
  /** For `findCredential`, unless the request waits for its body or a provider in between. */
  shared?: ReachedConnection[];
}

/** As `requireProvider`, but the same statement reads the connections that the app may use there. */
export async function takeFirstLook(vault: Vault, caller: Caller, name: string): Promise<FirstLook> {
  // Postgres refuses some text, and would fail every request that shares the statement.
  const found = /^[\w.-]+$/.test(name) ? await findSharedWithProvider(vault.pool, caller, name) : undefined;
  const provider = await requireProvider(vault, name, caller.appId, found?.providerRows);
  return { provider, shared: provider.id === name ? found?.shared : undefined };
}
