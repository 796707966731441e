import type { z } from "zod";
import { notify } from "../accounts/email/emails.ts";
import { issueResetLink, type resetLinkDescription } from "../accounts/passwords/password-reset.ts";
import { hashPassword } from "../accounts/passwords/passwords.ts";
import { requiredSource } from "../accounts/sources/domains.ts";
import { evictHolder } from "../accounts/users/previous-holder.ts";
import { lockUser, replacePassword, shutOut } from "../accounts/users/users.ts";
import { forgetAll, revokeAll } from "../connections/disconnection.ts";
import type { Vault } from "../connections/vault.ts";
import type { User } from "../generated/client.ts";
import { type Actor, actAs } from "../platform/actors.ts";
import { audit } from "../platform/audit/audit.ts";
import { randomSecret } from "../platform/crypto/secrets.ts";
import { lock } from "../platform/database/database.ts";
import { Refusal } from "../platform/errors.ts";
import { canMail } from "../platform/mail.ts";

/**
 * Takes an account from whoever holds it, with every way back in, and makes a reset link for its rightful owner.
 * Where their domain forbids passwords there is no link, and they come in through their source.
 */
export async function handOver(
  vault: Vault,
  subject: User,
  { mail = canMail(vault) }: { mail?: boolean },
  actor: Actor,
): Promise<z.output<typeof resetLinkDescription>> {
  const userId = subject.id;
  refuseAdmin(subject);
  if (mail && !canMail(vault))
    throw new Refusal("no_mail", "this server sends no mail; ask for the link, or set SMTP_URL");
  const passwordHash = await hashPassword(randomSecret());
  const { user, connections } = await actAs(vault.db, actor, async (tx) => {
    // Taken before the user's row, as everywhere else.
    await lock(tx, "admins");
    const before = await lockUser(tx, userId);
    // The user may have been promoted since they were read.
    refuseAdmin(before);
    await shutOut(tx, userId);
    if (before.disabledAt) await audit(tx, actor, { action: "user.enabled", userId });
    const connections = await forgetAll(tx, { userId }, actor);
    await replacePassword(tx, userId, { passwordHash }, actor);
    await tx.authenticator.deleteMany({ where: { userId } });
    await evictHolder(tx, userId, "admin", actor);
    const change =
      "An admin removed your account's password, second factors, linked services, groups, apps and connections.";
    await notify(vault, tx, subject, change);
    const data = { disabledAt: null, emailChosenBy: "admin" };
    return { user: await tx.user.update({ where: { id: userId }, data }), connections };
  });
  try {
    if (await requiredSource(vault.db, user.email))
      return { mailed: false, expires_at: new Date().toISOString() };
    return await issueResetLink(vault, user, { mail }, actor);
  } finally {
    await revokeAll(vault, connections);
  }
}

function refuseAdmin({ admin }: User): void {
  if (!admin) return;
  throw new Refusal("user_is_admin", "this user is an admin; take those rights away first", { status: 409 });
}
