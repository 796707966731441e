import { endMemberships } from "../accounts/groups/memberships.ts";
import { rememberSubject } from "../accounts/users/subjects.ts";
import { shutOut } from "../accounts/users/users.ts";
import { forgetAll, revokeAll } from "../connections/disconnection.ts";
import type { Vault } from "../connections/vault.ts";
import { type Actor, actAs, COMMAND_LINE } from "../platform/actors.ts";
import { audit } from "../platform/audit/audit.ts";

/** Deletes a user with all that they hold, and asks providers to revoke their connections. */
export async function deleteUser(vault: Vault, userId: string, actor: Actor = COMMAND_LINE): Promise<void> {
  const connections = await actAs(vault.db, actor, async (tx) => {
    // This refuses the last admin, and waits for the user's requests that are changing something.
    await shutOut(tx, userId);
    await endMemberships(tx, { userId }, actor);
    await rememberSubject(tx, userId, vault.settings.auditRetention);
    await audit(tx, actor, { action: "user.deleted", userId });
    const forgotten = await forgetAll(tx, { userId }, actor);
    await tx.user.delete({ where: { id: userId } });
    return forgotten;
  });
  await revokeAll(vault, connections);
}
