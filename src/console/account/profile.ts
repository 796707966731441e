import {
  askToConfirm,
  confirmEmail,
  requestEmailChange,
  requireEmailLink,
} from "../../accounts/email/email-change.ts";
import { LINKS } from "../../accounts/email/links.ts";
import { normalizeEmail, updateProfile } from "../../accounts/users/users.ts";
import type { Vault } from "../../connections/vault.ts";
import { deleteUser } from "../../lifecycle/user-removal.ts";
import { Refusal } from "../../platform/errors.ts";
import { callerNetwork } from "../../platform/http/network.ts";
import { canMail } from "../../platform/mail.ts";
import { recentCalls } from "../calls.ts";
import { listLaunchableApps } from "../launcher.ts";
import { MAX_PICTURE_FORM_BYTES, pictureActions } from "../picture-actions.ts";
import { profileView, readProfile } from "../profile-form.ts";
import type { Screen } from "../screens.ts";
import { waitingApprovals } from "./approvals.ts";

export function profileScreens(vault: Vault): Screen[] {
  const { db } = vault;
  const byMail = canMail(vault);
  return [
    {
      path: "/account",
      view: "account/profile",
      maxFormBytes: MAX_PICTURE_FORM_BYTES,
      load: async ({ user }) => ({
        byMail,
        approvals: await waitingApprovals(vault, user.id),
        calls: await recentCalls(vault, user.id),
        apps: await listLaunchableApps(db, user.id),
        ...(await profileView(db, user)),
      }),
      actions: {
        ...pictureActions(db, ({ user }) => user),
        async save({ user, actor }, form) {
          await updateProfile(db, user.id, readProfile(form), actor);
          return { notice: "Your profile is saved." };
        },
        async verify({ ctx, user, actor }) {
          await askToConfirm(vault, user, { email: user.email, network: callerNetwork(ctx) }, actor);
          return { notice: `We sent a link to ${user.email}.` };
        },
      },
    },
    {
      path: "/account/email",
      view: "account/email",
      recent: true,
      load: () => ({ byMail }),
      actions: {
        async change({ ctx, user, actor }, { email }) {
          await requestEmailChange(vault, user, { email, network: callerNetwork(ctx) }, actor);
          const notice = byMail
            ? "We wrote to the new address. Your email changes when you confirm it."
            : "Your email is changed.";
          return { notice, to: "/account" };
        },
      },
    },
    {
      path: LINKS.email.path,
      view: "account/confirm-email",
      async load({ user, query }, typed) {
        const { token } = typed ?? query;
        return { token, email: (await requireEmailLink(db, user, token)).email };
      },
      actions: {
        async confirm({ user, actor }, { token }) {
          await confirmEmail(vault, user, token, actor);
          return { notice: "Your email is confirmed.", to: "/account" };
        },
      },
    },
    {
      path: "/account/delete",
      view: "account/delete",
      recent: true,
      load: () => ({}),
      actions: {
        async confirm({ user, actor }, { email = "" }) {
          if (normalizeEmail(email) !== user.email)
            throw new Refusal("invalid_request", `type ${user.email} to confirm`);
          await deleteUser(vault, user.id, actor);
          return { notice: "Your account is deleted.", to: "/auth/goodbye" };
        },
      },
    },
  ];
}
