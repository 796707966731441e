import type { User } from "../../generated/client.ts";
import type { Actor } from "../../platform/actors.ts";
import { audit } from "../../platform/audit/audit.ts";
import type { Queries } from "../../platform/database/database.ts";
import { endMemberships } from "../groups/memberships.ts";
import { removeIdentities } from "../sources/identities.ts";
import { discardPicture } from "./pictures.ts";

/**
 * Whether a mailed reset also hands the account over. It does if the holder typed in an address that was never
 * proved, which may be someone else's. If nobody knows who chose the address, its owner is asked.
 */
export function handOverAtReset({ emailVerifiedAt, emailChosenBy }: User): "yes" | "no" | "ask" {
  if (emailVerifiedAt || emailChosenBy === "admin") return "no";
  return emailChosenBy === "holder" ? "yes" : "ask";
}

/** Ends what a holder of the account may have left in it, apart from the password and the authenticator app. */
export async function evictHolder(
  tx: Queries,
  userId: string,
  by: "admin" | "mailed reset",
  actor: Actor,
): Promise<void> {
  const where = { userId };
  // A source that provisioned the account could otherwise let the holder back in.
  await tx.scimUser.deleteMany({ where: { id: userId } });
  // An admin may have meant the groups for the holder, so the owner does not inherit them.
  await endMemberships(tx, where, actor);
  await removeIdentities(tx, where, actor);
  await discardPicture(tx, userId);
  await tx.user.update({ where: { id: userId }, data: { givenName: null, familyName: null, locale: null } });
  await tx.passkey.deleteMany({ where });
  await recordLosses(tx, userId, actor);
  await tx.consent.deleteMany({ where });
  await tx.tokenFamily.deleteMany({ where });
  await tx.connection.deleteMany({ where });
  await tx.approval.deleteMany({ where });
  await tx.callRecord.deleteMany({ where });
  await audit(tx, actor, { action: "user.handed_over", userId, details: { by } });
}

async function recordLosses(tx: Queries, userId: string, actor: Actor): Promise<void> {
  for (const { id, provider } of await tx.connection.findMany({ where: { userId } }))
    await audit(tx, actor, { action: "connection.removed", userId, details: { provider, connection: id } });
  for (const { clientId } of await tx.consent.findMany({ where: { userId } }))
    await audit(tx, actor, { action: "consent.revoked", userId, clientId, details: { reason: "hand-over" } });
}
