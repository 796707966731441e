import type { Connection } from "../generated/client.ts";
import { type Actor, actAs } from "../platform/actors.ts";
import type { Queries } from "../platform/database/database.ts";
import { revokesByAccessToken } from "../providers/requests/token-requests.ts";
import { forget, type Owner } from "./connections.ts";
import { expiresWithin, isStatic } from "./health.ts";
import { openSecrets } from "./store/secrets.ts";
import { grantOf, refreshTokens, revokeUpstream } from "./upstream/grants.ts";
import type { Vault } from "./vault.ts";

/**
 * Forgets a connection whatever the provider says, and returns whether the provider revoked it too.
 * @param check may refuse, at a point where the connection can no longer change
 */
export async function disconnect(
  vault: Vault,
  { id }: Connection,
  actor: Actor,
  check?: (tx: Queries) => Promise<void>,
): Promise<boolean> {
  const connection = await actAs(vault.db, actor, async (tx) => {
    // Read under the lock, so that what is revoked is the newest token.
    await tx.$executeRaw`SELECT FROM connections WHERE id = ${id}::uuid FOR UPDATE`;
    await check?.(tx);
    const current = await tx.connection.findUnique({ where: { id } });
    if (current) await forget(tx, current, actor);
    return current;
  });
  return connection !== null && revoke(vault, connection);
}

/** Forgets all of an owner's connections. Once that is committed, pass them to `revokeAll`. */
export async function forgetAll(tx: Queries, owner: Owner, actor: Actor): Promise<Connection[]> {
  await ("userId" in owner
    ? tx.$executeRaw`SELECT FROM connections WHERE user_id = ${owner.userId}::uuid FOR UPDATE`
    : tx.$executeRaw`
        SELECT FROM connections WHERE app_id = ${owner.appId} AND app_user_id = ${owner.appUserId} FOR UPDATE`);
  const connections = await tx.connection.findMany({ where: owner });
  for (const connection of connections) await forget(tx, connection, actor);
  return connections;
}

export async function revokeAll(vault: Vault, connections: Connection[]): Promise<void> {
  await Promise.all(connections.map((connection) => revoke(vault, connection)));
}

async function revoke(vault: Vault, connection: Connection): Promise<boolean> {
  if (isStatic(connection)) return false;
  const prepared = await grantOf(vault, connection, openSecrets(vault, connection));
  if (!prepared.ok) return false;
  const { grant } = prepared;
  if (!grant.refreshToken || !expiresWithin(connection, 0) || !revokesByAccessToken(grant))
    return revokeUpstream(vault, grant);
  // The provider would turn an expired access token away, and leave the refresh token alive.
  const renewed = await refreshTokens(vault, grant);
  return renewed.ok ? revokeUpstream(vault, { ...grant, ...renewed.tokens }) : renewed.kind === "refused";
}
