// An agent token is deleted with its parent by a foreign key. These are the other things that it rests on. Each
// function runs under a lock of withdrawal.ts, which an exchange takes too.
import type { Client } from "../generated/client.ts";
import type { Queries } from "../platform/database/database.ts";
import { EXCHANGE_GRANT } from "./client-input.ts";
import { isPublic } from "./client-kinds.ts";
import { CALL_SCOPE, USE_SCOPE } from "./scopes.ts";

type Rights = Pick<Client, "grants" | "scopes">;

/** Those of these scopes that an agent token can come from, the weaker first. */
export function callingScopes(scopes: string[]): string[] {
  return [CALL_SCOPE, USE_SCOPE].filter((scope) => scopes.includes(scope));
}

export function mayExchange({ grants, scopes }: Rights): boolean {
  return grants.includes(EXCHANGE_GRANT) && callingScopes(scopes).length > 0;
}

/** The apps that could trade a resource's tokens if they were tied to it, and the one that is. */
export async function listServers(db: Queries, tied?: string | null): Promise<Client[]> {
  const where = { OR: [{ grants: { has: EXCHANGE_GRANT } }, ...(tied ? [{ id: tied }] : [])] };
  return (await db.client.findMany({ where, orderBy: { name: "asc" } })).filter(
    (client) => !isPublic(client),
  );
}

/** For an app that may no longer ask for any. */
export async function endAgentTokens(tx: Queries, clientId: string): Promise<void> {
  await tx.$executeRaw`DELETE FROM tokens WHERE client_id = ${clientId} AND details -> 'rules' IS NOT NULL`;
}

/** Ends the tokens for an app's own users, or only shortens those that came from a secret which works a while longer. */
export async function endWithSecrets(
  tx: Queries,
  clientId: string,
  kept?: { hash: Uint8Array; until: Date },
): Promise<void> {
  const keptHash = kept ? Buffer.from(kept.hash).toString("hex") : "";
  await tx.$executeRaw`DELETE FROM tokens WHERE client_id = ${clientId} AND details ->> 'secretHash' <> ${keptHash}`;
  if (!kept) return;
  await tx.$executeRaw`
    UPDATE tokens SET expires_at = date_trunc('second', ${kept.until}::timestamptz)
    WHERE client_id = ${clientId} AND details ->> 'secretHash' = ${keptHash} AND expires_at > ${kept.until}`;
}

/** For a user whom their app deletes. It takes no lock, so an exchange that overlaps the deletion counts as later. */
export async function endOwnUsersTokens(tx: Queries, clientId: string, appUserId: string): Promise<void> {
  await tx.$executeRaw`DELETE FROM tokens WHERE client_id = ${clientId} AND details ->> 'appUserId' = ${appUserId}`;
}

/** Ends what servers got for an app's tokens. A token check sees only whether the token's own app is disabled. */
export async function endTradedFromClient(tx: Queries, clientId: string): Promise<void> {
  await tx.$executeRaw`
    DELETE FROM tokens t USING tokens parent
    WHERE t.client_id IN (SELECT client_id FROM resources) AND t.client_id <> ${clientId}
      AND parent.hash = t.parent_hash AND parent.client_id = ${clientId}`;
}

/** Ends what a server got for the tokens of a resource that it is no longer tied to. */
export async function endTradedAtResource(tx: Queries, serverId: string, url: string): Promise<void> {
  await tx.$executeRaw`
    DELETE FROM tokens t USING tokens parent
    WHERE t.client_id = ${serverId} AND parent.hash = t.parent_hash AND parent.details ->> 'aud' = ${url}`;
}
