import type Router from "@koa/router";
import { goTo, showPage } from "../../platform/http/pages.ts";
import type { Platform } from "../../platform/platform.ts";
import { beginEnrolment, enrol } from "../second-factors/authenticator.ts";
import { relyingParty } from "../second-factors/passkey-challenges.ts";
import { addPasskey, passkeyCreation } from "../second-factors/passkeys.ts";
import { CODE } from "../second-factors/second-factor.ts";
import { browserName } from "./browser-name.ts";
import { ENROLMENT_PATH, enrollingActor, forgetFirstStep, requireEnrollee } from "./first-step.ts";
import { addPublicForm } from "./public-forms.ts";
import { startSignIn } from "./sign-ins.ts";

/** The page between the password and the sign-in, for a user who must have a second factor and has none. */
export function addEnrolmentRoutes(router: Router, platform: Platform): void {
  addPublicForm(router, platform, {
    path: ENROLMENT_PATH,
    view: "enrol",
    async load({ ticket }, ctx) {
      const enrollee = await requireEnrollee(platform, ctx);
      return {
        enrollee,
        app: await beginEnrolment(platform, enrollee, ticket),
        passkey: relyingParty(platform) && (await passkeyCreation(platform, enrollee)),
      };
    },
    async submit(ctx, { ticket, code, credential, next }, { enrollee }) {
      const [actor, { user, methods: first, via }] = [enrollingActor(ctx, enrollee), enrollee];
      if (credential) {
        const name = browserName(ctx.get("User-Agent"));
        const methods = await addPasskey(platform, enrollee, { name, credential }, actor);
        goTo(platform, ctx, await startSignIn(platform, ctx, user, [...first, ...methods], next, via));
      } else {
        const codes = await enrol(platform, enrollee, { ticket, code }, actor);
        const onward = await startSignIn(platform, ctx, user, [...first, ...CODE], next, via);
        showPage(platform, ctx, "enrolled", { codes, email: user.email, onward });
      }
      forgetFirstStep(platform, ctx);
    },
  });
}
