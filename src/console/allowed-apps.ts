import { logoPath } from "../clients/logos.ts";
import { findScopes, USE_SCOPE } from "../clients/scopes.ts";
import { listConnections } from "../connections/connections.ts";
import { type ProviderLook, providerLooks } from "../connections/pages/logos.ts";
import { isAgreed } from "../connections/store/agreement.ts";
import type { Vault } from "../connections/vault.ts";
import type { Scope } from "../generated/client.ts";
import type { Queries } from "../platform/database/database.ts";

export interface AllowedApp {
  id: string;
  name: string;
  logo: string | undefined;
  scopes: Scope[];
  /** When it last got a token, or used one of the connections. */
  lastUsedAt: Date | undefined;
  /** The titles of the connections that are shared with it, even those for which it is waiting. */
  connections: string[];
}

/** The apps that a user has given anything to. An app can hold a connection with no consent to scopes. */
export async function listAllowedApps(db: Queries, userId: string): Promise<AllowedApp[]> {
  const consents = await db.consent.findMany({ where: { userId } });
  const shares = await db.connectionShare.findMany({
    where: { connection: { userId } },
    include: { connection: { select: { title: true } } },
  });
  const scopes = await findScopes(db, [...new Set(consents.flatMap((consent) => consent.scopes))]);
  const ids = [...consents, ...shares].map(({ clientId }) => clientId);
  const clients = await db.client.findMany({ where: { id: { in: ids } }, orderBy: { name: "asc" } });
  return clients.map((client) => {
    const consent = consents.find(({ clientId }) => clientId === client.id);
    const own = shares.filter(({ clientId }) => clientId === client.id);
    const uses = [consent, ...own].flatMap((used) => used?.lastUsedAt?.getTime() ?? []);
    return {
      id: client.id,
      name: client.name,
      logo: logoPath(client),
      scopes: scopes.filter(({ name }) => consent?.scopes.includes(name)),
      lastUsedAt: uses.length > 0 ? new Date(Math.max(...uses)) : undefined,
      connections: own.map(({ connection }) => connection.title),
    };
  });
}

interface ListedShare {
  clientId: string;
  provider: ProviderLook;
  title: string;
  lastUsedAt: Date | null;
  /** Whether its app must wait for the user to agree to a change. */
  waiting: boolean;
  /** Whether its app can use it only through the proxy, and so does not see the credential. */
  proxyOnly: boolean;
}

export async function listShares(vault: Vault, userId: string): Promise<ListedShare[]> {
  const { db, registry } = vault;
  const lookOf = await providerLooks(vault);
  const listed = [];
  const fetchers = await db.client.findMany({
    where: { scopes: { has: USE_SCOPE }, connectionShares: { some: { connection: { userId } } } },
    select: { id: true },
  });
  for (const connection of await listConnections(db, { userId })) {
    const definition = await registry.definition(connection.provider);
    for (const share of connection.shares) {
      const waiting = !isAgreed(definition, connection, share);
      const { clientId, lastUsedAt } = share;
      listed.push({
        clientId,
        provider: lookOf(connection.provider),
        title: connection.title,
        lastUsedAt,
        waiting,
        proxyOnly: share.proxyOnly || !fetchers.some(({ id }) => id === clientId),
      });
    }
  }
  return listed;
}
