import type { Connection } from "../../generated/client.ts";
import { confirmActor } from "../../platform/actors.ts";
import type { Caller, ReachedConnection } from "../connections.ts";
import { isDead, lackingScopes } from "../health.ts";
import { noteExpiry } from "../refresh/breakage.ts";
import type { OfferedProvider } from "../registry.ts";
import { isAgreed } from "../store/agreement.ts";
import type { Vault } from "../vault.ts";
import { findShared } from "./shared-connections.ts";

export interface Need {
  provider: OfferedProvider;
  scopes: string[];
  /** Narrows the choice to one connection. */
  connectionId?: string;
  /** A token that the provider's API has just refused, which is then not handed out again. */
  rejectedToken?: string;
  /** The app is to get the credential itself, which a share that was given for the proxy does not allow. */
  toBeSeen?: boolean;
}

/** The connections that could meet the need, the best first. */
export async function candidates(
  vault: Vault,
  caller: Caller,
  { provider, scopes, connectionId, toBeSeen }: Need,
  justRead?: ReachedConnection[],
): Promise<Connection[]> {
  const shared = justRead ?? (await findShared(vault.pool, caller, provider.id));
  for (const connection of shared) await noteExpiry(vault, connection);
  return shared.filter(
    (connection) =>
      (connectionId ?? connection.id) === connection.id &&
      isAgreed(provider.definition, connection, connection.share) &&
      !(toBeSeen && connection.share?.proxyOnly) &&
      !isDead(vault, connection) &&
      lackingScopes(provider.definition, connection, scopes).length === 0,
  );
}

/** While a provider took its time, the caller may have lost its rights, and the connection may have changed or gone. */
export async function lookAgain(
  vault: Vault,
  caller: Caller,
  need: Need,
  { id }: Connection,
): Promise<Connection | undefined> {
  await confirmActor(vault.db, caller.actor);
  return (await candidates(vault, caller, { ...need, connectionId: id }))[0];
}
