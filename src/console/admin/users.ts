import { setEmail } from "../../accounts/email/email-change.ts";
import { issueResetLink } from "../../accounts/passwords/password-reset.ts";
import { resetSecondFactors, secondFactorsOf } from "../../accounts/second-factors/second-factor.ts";
import { endSignIns, listSignIns } from "../../accounts/sign-in/sign-ins.ts";
import { unlink } from "../../accounts/sources/identities.ts";
import { identitiesWithLogos } from "../../accounts/sources/logos.ts";
import { setAdmin } from "../../accounts/users/admins.ts";
import { invite, listInvitations, withdrawInvitation } from "../../accounts/users/invitations.ts";
import { searchUsers } from "../../accounts/users/user-search.ts";
import { disableUser, enableUser, lockUser, requireUser, updateProfile } from "../../accounts/users/users.ts";
import type { Vault } from "../../connections/vault.ts";
import type { User } from "../../generated/client.ts";
import { handOver } from "../../lifecycle/hand-over.ts";
import { deleteUser } from "../../lifecycle/user-removal.ts";
import { revokeConsent } from "../../oauth/authorize/consent.ts";
import type { Actor } from "../../platform/actors.ts";
import { noSuch } from "../../platform/database/row-id.ts";
import { canMail } from "../../platform/mail.ts";
import { listAllowedApps } from "../allowed-apps.ts";
import { MAX_PICTURE_FORM_BYTES, pictureActions } from "../picture-actions.ts";
import { profileView, readProfile } from "../profile-form.ts";
import type { Action, Screen } from "../screens.ts";
import { requireRecent, requireRecentIf, type Visit } from "../visits.ts";
import { lines } from "./form-values.ts";
import { membershipActions } from "./groups.ts";

export function userScreens(vault: Vault): Screen[] {
  const { db } = vault;
  return [
    { path: "/admin/users", view: "admin/users", load: ({ query }) => searchUsers(db, query) },
    {
      path: "/admin/users/:id",
      view: "admin/user",
      maxFormBytes: MAX_PICTURE_FORM_BYTES,
      async load({ param }) {
        const user = await requireUser(db, param("id"));
        return {
          user,
          byMail: canMail(vault),
          ...(await profileView(db, user)),
          factors: await secondFactorsOf(db, user.id),
          identities: await identitiesWithLogos(vault, user.id),
          signIns: await listSignIns(vault, user.id),
          apps: await listAllowedApps(db, user.id),
        };
      },
      actions: {
        ...userActions(vault),
        async unlink(visit, { source: sourceId = "" }) {
          requireRecent(visit);
          await unlink(vault, await requireUser(db, visit.param("id")), { sourceId }, visit.actor);
          return { notice: "That account is unlinked." };
        },
        ...pictureActions(db, ({ param }) => requireUser(db, param("id"))),
        ...membershipActions(db, (visit, { group }) => ({ group, user: visit.param("id") })),
      },
    },
  ];
}

function userActions(vault: Vault): Record<string, Action> {
  const { db } = vault;
  const subject = (visit: Visit): Promise<User> => requireUser(db, visit.param("id"));
  /** For what opens an account or destroys one. */
  function guardedSubject(visit: Visit): Promise<User> {
    requireRecent(visit);
    return subject(visit);
  }
  /** For what shuts a user out. That may be urgent, so it waits for a recent sign-in only if they are an admin. */
  function guardAdmin(visit: Visit, id: string): Promise<Actor> {
    return requireRecentIf(db, visit, async (tx) => (await lockUser(tx, id)).admin);
  }
  return {
    async save(visit, form) {
      await updateProfile(db, (await subject(visit)).id, readProfile(form), visit.actor);
      return { notice: "The profile is saved." };
    },
    async "set-username"(visit, { username = "" }) {
      await updateProfile(db, (await guardedSubject(visit)).id, { username }, visit.actor);
      return { notice: "The username is saved." };
    },
    async "set-email"(visit, { email = "", verified }) {
      await setEmail(vault, await guardedSubject(visit), { email, verified: Boolean(verified) }, visit.actor);
      return { notice: "The email is saved." };
    },
    async "reset-link"(visit, { mail }) {
      const { url } = await issueResetLink(
        vault,
        await guardedSubject(visit),
        { mail: Boolean(mail) },
        visit.actor,
      );
      return { notice: url ? "The reset link is ready." : "The reset link is mailed.", reveal: { url } };
    },
    async "hand-over"(visit, { mail }) {
      const { url, mailed } = await handOver(
        vault,
        await guardedSubject(visit),
        { mail: Boolean(mail) },
        visit.actor,
      );
      if (!url && !mailed)
        return { notice: "The account is cleared. Its owner signs in through their source." };
      return {
        notice: `The account is cleared, and its reset link is ${url ? "ready" : "mailed"}.`,
        reveal: { url },
      };
    },
    async "reset-second-factors"(visit) {
      await resetSecondFactors(vault, await guardedSubject(visit), visit.actor);
      return { notice: "Their authenticator app and passkeys are removed." };
    },
    async "sign-out"(visit) {
      const { id } = await subject(visit);
      await endSignIns(db, id, {}, await guardAdmin(visit, id));
      return { notice: "They are signed out everywhere." };
    },
    async revoke(visit, { id: clientId = "" }) {
      if (!(await revokeConsent(db, { userId: (await subject(visit)).id, clientId }, visit.actor)))
        throw noSuch("app with access");
      return { notice: "The app no longer has access." };
    },
    async promote(visit) {
      await setAdmin(db, (await guardedSubject(visit)).id, true, visit.actor);
      return { notice: "They are an admin now." };
    },
    async demote(visit) {
      const { id } = await setAdmin(db, (await guardedSubject(visit)).id, false, visit.actor);
      return id === visit.user.id
        ? { notice: "You are no longer an admin.", to: "/account" }
        : { notice: "They are no longer an admin." };
    },
    async disable(visit) {
      const { id } = await subject(visit);
      await disableUser(db, id, await guardAdmin(visit, id));
      return { notice: "The user is disabled, and their sign-ins and tokens have ended." };
    },
    async enable(visit) {
      await enableUser(db, (await guardedSubject(visit)).id, visit.actor);
      return { notice: "The user is enabled." };
    },
    async delete(visit) {
      await deleteUser(vault, (await guardedSubject(visit)).id, visit.actor);
      return { notice: "The user is deleted.", to: "/admin/users" };
    },
  };
}

export function invitationsScreen(vault: Vault): Screen {
  return {
    path: "/admin/invitations",
    view: "admin/invitations",
    load: async ({ query }) => ({
      ...(await listInvitations(vault.db, query)),
      byMail: canMail(vault),
      hasGroups: (await vault.db.group.count({ take: 1 })) > 0,
    }),
    actions: {
      async invite(visit, { email = "", admin, mail, groups = "" }) {
        requireRecent(visit);
        const { url } = await invite(
          vault,
          {
            email,
            admin: Boolean(admin),
            groups: lines(groups),
            mail: Boolean(mail),
          },
          visit.actor,
        );
        return { notice: url ? "The invitation is ready." : "The invitation is mailed.", reveal: { url } };
      },
      async withdraw({ actor }, { id }) {
        await withdrawInvitation(vault.db, id, actor);
        return { notice: "The invitation is withdrawn." };
      },
    },
  };
}
