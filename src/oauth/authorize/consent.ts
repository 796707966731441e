import { type Actor, actAs, COMMAND_LINE } from "../../platform/actors.ts";
import { audit } from "../../platform/audit/audit.ts";
import type { Database, Pool, Queries } from "../../platform/database/database.ts";

export interface ConsentKey {
  userId: string;
  clientId: string;
}

/** What an app asks of a user: some scopes, at one resource or else at our own APIs. */
export interface Access {
  scopes: string[];
  resource?: { url: string } | null;
}

/** The requested scopes that the user has yet to allow this app. Undefined if they have never allowed it. */
export async function newScopes(
  db: Queries,
  key: ConsentKey,
  { scopes, resource }: Access,
): Promise<string[] | undefined> {
  const consent = await db.consent.findUnique({ where: { userId_clientId: key } });
  if (!consent) return undefined;
  const isNew = (permission: string): boolean => !consent.permissions.includes(permission);
  return scopes.filter((scope) => permissionsFor({ scopes: [scope], resource }).some(isNew));
}

/** Whether the user has allowed this app all of that access. */
export async function hasConsented(
  pool: Pool,
  { userId, clientId }: ConsentKey,
  access: Access,
): Promise<boolean> {
  const { rowCount } = await pool.query({
    name: "has consented",
    text: "SELECT FROM consents WHERE user_id = $1 AND client_id = $2 AND permissions @> $3",
    values: [userId, clientId, permissionsFor(access)],
  });
  return rowCount === 1;
}

/** Adds to what the user has allowed, in one statement, so that two tabs do not undo each other. */
export async function rememberConsent(
  db: Queries,
  { userId, clientId }: ConsentKey,
  access: Access,
  actor: Actor,
): Promise<void> {
  const now = new Date();
  await db.$executeRaw`
    INSERT INTO consents (user_id, client_id, scopes, permissions, updated_at, last_used_at)
    VALUES (${userId}::uuid, ${clientId}, ${access.scopes}, ${permissionsFor(access)}, ${now}, ${now})
    ON CONFLICT (user_id, client_id) DO UPDATE SET
      scopes = ARRAY(SELECT DISTINCT unnest(consents.scopes || EXCLUDED.scopes)),
      permissions = ARRAY(SELECT DISTINCT unnest(consents.permissions || EXCLUDED.permissions)),
      updated_at = EXCLUDED.updated_at`;
  await audit(db, actor, { action: "consent.given", userId, clientId, details: describeAccess(access) });
}

export function recordDenial(db: Queries, key: ConsentKey, access: Access, actor: Actor): Promise<void> {
  return audit(db, actor, { action: "consent.denied", ...key, details: describeAccess(access) });
}

/** Ends all that a user has given an app: consent, tokens and shared connections. False if there was nothing. */
export function revokeConsent(
  db: Database,
  { userId, clientId }: ConsentKey,
  actor: Actor = COMMAND_LINE,
): Promise<boolean> {
  return actAs(db, actor, async (tx) => {
    // The consent goes first: see `openFamily`.
    const consents = await tx.consent.deleteMany({ where: { userId, clientId } });
    const families = await tx.tokenFamily.deleteMany({ where: { userId, clientId } });
    const shares = await tx.connectionShare.deleteMany({ where: { clientId, connection: { userId } } });
    // A call with the app's own credential rests on no share of the user's.
    await tx.approval.deleteMany({ where: { userId, clientId } });
    if (consents.count + families.count + shares.count === 0) return false;
    const details = { families: families.count, shares: shares.count };
    await audit(tx, actor, { action: "consent.revoked", userId, clientId, details });
    return true;
  });
}

/** How a consent records access: each scope, with the resource where it was allowed. */
export function permissionsFor({ scopes, resource }: Access): string[] {
  // An app gets a refresh token with or without `offline_access`, so that scope asks for nothing new.
  const asked = scopes.filter((scope) => scope !== "offline_access");
  return resource ? asked.map((scope) => `${scope} ${resource.url}`) : asked;
}

function describeAccess({ scopes, resource }: Access): { scopes: string[]; resource: string | undefined } {
  return { scopes, resource: resource?.url };
}
