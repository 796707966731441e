import { changePassword } from "../../accounts/passwords/password-change.ts";
import { beginEnrolment, enrol, removeAuthenticator } from "../../accounts/second-factors/authenticator.ts";
import { relyingParty } from "../../accounts/second-factors/passkey-challenges.ts";
import {
  addPasskey,
  listPasskeys,
  passkeyCreation,
  removePasskey,
} from "../../accounts/second-factors/passkeys.ts";
import { renewRecoveryCodes } from "../../accounts/second-factors/recovery-codes.ts";
import { mustUseSecondFactor } from "../../accounts/second-factors/requirement.ts";
import { CODE, secondFactorsOf } from "../../accounts/second-factors/second-factor.ts";
import { addSignInMethods } from "../../accounts/sign-in/sign-ins.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Screen } from "../screens.ts";
import { requireRecent } from "../visits.ts";
import { directoryScreen, sourceActions, sourcesView } from "./sources.ts";

const SECURITY = "/account/security";

export function securityScreens(platform: Platform): Screen[] {
  const { db } = platform;
  return [
    {
      path: SECURITY,
      view: "account/security",
      load: async ({ user }) => ({
        factors: await secondFactorsOf(db, user.id),
        passkeys: await listPasskeys(db, user.id),
        required: await mustUseSecondFactor(db, platform.settings, user.id),
        offersPasskeys: relyingParty(platform) !== undefined,
        ...(await sourcesView(platform, user)),
      }),
      actions: {
        ...sourceActions(platform),
        async "remove-passkey"(visit, { id }) {
          requireRecent(visit);
          await removePasskey(platform, visit.user, id, visit.actor);
          return { notice: "The passkey is removed." };
        },
        async "remove-authenticator"(visit) {
          requireRecent(visit);
          await removeAuthenticator(platform, visit.user, visit.actor);
          return { notice: "The authenticator app is turned off." };
        },
        async "renew-codes"(visit) {
          requireRecent(visit);
          const codes = await renewRecoveryCodes(db, visit.user.id, visit.actor);
          return { notice: "Your old recovery codes no longer work.", reveal: { codes } };
        },
      },
    },
    directoryScreen(platform),
    {
      path: `${SECURITY}/password`,
      view: "account/password",
      recent: true,
      load: () => ({}),
      actions: {
        async change({ ctx, signIn, actor }, { password }) {
          await changePassword(platform, ctx, signIn, password, actor);
          return {
            notice: "Your password is changed, and your other browsers are signed out.",
            to: SECURITY,
          };
        },
      },
    },
    {
      path: `${SECURITY}/authenticator`,
      view: "account/authenticator",
      recent: true,
      load: ({ signIn }, typed) => beginEnrolment(platform, signIn, typed?.ticket),
      actions: {
        async enrol({ ctx, signIn, actor }, form) {
          const codes = await enrol(platform, signIn, form, actor);
          await addSignInMethods(platform, ctx, signIn, CODE);
          return { notice: "The authenticator app is turned on.", reveal: { codes }, to: SECURITY };
        },
      },
    },
    {
      path: `${SECURITY}/passkey`,
      view: "account/passkey",
      recent: true,
      load: async ({ signIn }) => ({
        options: await passkeyCreation(platform, signIn),
        suggestion: signIn.browser,
      }),
      actions: {
        async add({ ctx, signIn, actor }, form) {
          const methods = await addPasskey(platform, signIn, form, actor);
          await addSignInMethods(platform, ctx, signIn, methods);
          return { notice: "The passkey is added.", to: SECURITY };
        },
      },
    },
  ];
}
