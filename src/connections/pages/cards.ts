import type { Actor } from "../../platform/actors.ts";
import type { Queries } from "../../platform/database/database.ts";
import { unionOfScopes, wantedScopes } from "../../providers/scopes.ts";
import {
  listConnections,
  type Owner,
  requireConnection,
  type SharedConnection,
  share,
  unshare,
} from "../connections.ts";
import { isStatic, lackingScopes, needsReconnecting } from "../health.ts";
import type { OfferedProvider } from "../registry.ts";
import { fingerprint, isAgreed } from "../store/agreement.ts";
import type { Vault } from "../vault.ts";
import type { ProviderList } from "./provider-list.ts";

export type CardState = "connected" | "not_connected" | "needs_scopes" | "needs_reconnecting" | "unavailable";

/** One provider that is wanted, and how the owner stands with it. */
export interface Card {
  id: string;
  provider?: OfferedProvider;
  wanted: string[];
  state: CardState;
  accounts: SharedConnection[];
  chosen?: SharedConnection;
  missing: string[];
  /** The other apps that the chosen connection is shared with. */
  otherApps: { id: string; name: string; waiting: boolean; wizardVisit: string | null }[];
  /** The visit to the wizard that shows this card. Other pages have none. */
  wizardVisit?: string;
  /** The user came to reconnect the chosen connection, though nothing is known to be wrong with it. */
  renewing?: boolean;
}

export interface CardOptions {
  owner: Owner;
  /** The app that is asking. */
  appId?: string;
  /** The app whose own upstream client to use, where none is asking. */
  via?: string;
  /** The connections that the user has picked, the latest pick first. */
  use?: string[];
  wizardVisit?: string;
}

export async function buildCards(vault: Vault, list: ProviderList, options: CardOptions): Promise<Card[]> {
  const wants = new Map<string, Pick<Card, "id" | "provider" | "wanted">>();
  for (const { provider: name, scopes } of list) {
    const provider = await vault.registry.find(name, options.appId ?? options.via);
    const id = provider?.id ?? name;
    const earlier = wants.get(id)?.wanted ?? [];
    const wanted = provider
      ? unionOfScopes(provider.definition, earlier, wantedScopes(provider.definition, scopes ?? []))
      : [...new Set([...earlier, ...(scopes ?? [])])];
    wants.set(id, { id, provider, wanted });
  }
  const connections = await listConnections(vault.db, options.owner);
  return [...wants.values()].map((want) => toCard(vault, want, connections, options));
}

/** The connection that this card's buttons mend or widen. Without one, they add a connection. */
export function toMend({ chosen, state, renewing, missing, otherApps }: Card): SharedConnection | undefined {
  if (state === "connected" && !renewing) return undefined;
  // Where the provider does not say who came back, other apps keep the grant that they have.
  const risky = missing.length > 0 && !chosen?.accountKey && otherApps.length > 0;
  return risky ? undefined : chosen;
}

/** The other apps that get the mended connection, which the card must name. One that is waiting goes on waiting. */
export function namedApps(card: Card): Card["otherApps"] {
  return toMend(card) ? card.otherApps.filter(({ waiting }) => !waiting) : [];
}

/** The other apps that wait because of this visit to the wizard. The card names them, and Continue agrees for them. */
export function appsAwaitingContinue({ otherApps, wizardVisit }: Card): Card["otherApps"] {
  return otherApps.filter((app) => app.waiting && app.wizardVisit === wizardVisit);
}

/** What the card's forms send back, to show that they were drawn from the card as it now is. */
export function cardFingerprint(card: Card): string {
  return fingerprint(
    [card.chosen],
    namedApps(card).map(({ id }) => id),
  );
}

/** Gives an app the chosen account, and takes it off the one chosen before, though not off those that it stored itself. */
export async function shareCard(
  tx: Queries,
  owner: Owner,
  { id: provider, chosen, wanted }: Card,
  clientId: string,
  actor: Actor,
): Promise<void> {
  if (!chosen) return;
  await requireConnection(tx, owner, chosen.id);
  const shared = await tx.connection.findMany({
    where: { ...owner, provider, shares: { some: { clientId } } },
  });
  for (const other of shared) {
    if (other.id !== chosen.id && other.addedBy !== clientId) await unshare(tx, other, clientId, actor);
  }
  // As the page showed it. If it has changed since the fingerprint was checked, the app waits.
  await share(tx, chosen, clientId, actor, wanted);
}

function toCard(
  vault: Vault,
  want: Pick<Card, "id" | "provider" | "wanted">,
  connections: SharedConnection[],
  { appId, use = [], wizardVisit }: CardOptions,
): Card {
  const { provider, wanted } = want;
  if (!provider) return { ...want, state: "unavailable", accounts: [], missing: [], otherApps: [] };
  // A token from one app's own upstream client is for that app alone.
  const accounts = connections.filter(
    (connection) =>
      connection.provider === provider.id &&
      (isStatic(connection) || connection.issuedVia === provider.issuedVia),
  );
  const lacking = (connection: SharedConnection): string[] =>
    lackingScopes(provider.definition, connection, wanted);
  const stateOf = (connection: SharedConnection): CardState => {
    if (needsReconnecting(vault, connection)) return "needs_reconnecting";
    return lacking(connection).length > 0 ? "needs_scopes" : "connected";
  };
  // What one app stored is never put forward to another: the user has to pick it.
  const own = accounts.filter(({ addedBy }) => addedBy === null);
  const shared = accounts.flatMap((connection) =>
    connection.shares.filter(({ clientId }) => clientId === appId).map((share) => ({ connection, share })),
  );
  const waiting = shared.find(({ connection, share }) => !isAgreed(provider.definition, connection, share));
  const chosen =
    use.map((pick) => accounts.find(({ id }) => id === pick)).find(Boolean) ??
    (waiting ?? shared[0])?.connection ??
    own.find((connection) => stateOf(connection) === "connected") ??
    own[0] ??
    accounts.find(({ addedBy }) => addedBy === appId);
  if (!chosen) return { ...want, state: "not_connected", accounts, missing: [], otherApps: [] };
  const otherApps = chosen.shares
    .filter(({ clientId }) => clientId !== appId)
    .map((share) => ({
      id: share.clientId,
      name: share.client.name,
      waiting: !isAgreed(provider.definition, chosen, share),
      wizardVisit: share.wizardVisit,
    }));
  return {
    ...want,
    state: stateOf(chosen),
    accounts,
    chosen,
    missing: lacking(chosen),
    otherApps,
    wizardVisit,
  };
}
