import type Router from "@koa/router";
import type { Context } from "koa";
import { readText } from "../../platform/http/body.ts";
import { browserId, carryOut, checkFormToken } from "../../platform/http/forms.ts";
import { goTo, page } from "../../platform/http/pages.ts";
import { type Parameters, parseParameters } from "../../platform/http/parameters.ts";
import type { Platform } from "../../platform/platform.ts";
import { createPasswordCheck } from "../passwords/password-check.ts";
import { passkeyRequest, verifyPasskey } from "../second-factors/passkey-sign-in.ts";
import { kindOf } from "../sources/kinds.ts";
import { withLogo } from "../sources/logos.ts";
import { enabledSources } from "../sources/source-lookup.ts";
import { isSignUpOpen } from "../users/sign-up.ts";
import { localPath } from "./local-path.ts";
import { showPublicForm } from "./public-forms.ts";
import { maxAgeOf, submitSignIn } from "./sign-in-form.ts";
import { currentSignIn, endSignIn, startSignIn } from "./sign-ins.ts";

export { localPath };

export interface SignInPrompt {
  /** The path of our own to go on to, without the issuer's prefix. */
  next?: string;
  /** The name of the app that is waiting. */
  app?: string;
  email?: string;
  /** Why someone who is signed in is asked again. */
  reason?: string;
  problem?: string;
  /** How many seconds ago a source may have last checked who the user is. */
  maxAge?: number;
}

/** Shows the sign-in form in place of a page that needs a user. */
export async function showSignIn(platform: Platform, ctx: Context, prompt: SignInPrompt): Promise<void> {
  const enabled = await enabledSources(platform.db);
  const sources = enabled.filter((source) => kindOf(source).browser);
  showPublicForm(platform, ctx, "sign-in", {
    ...prompt,
    sources: sources.filter(({ hidden }) => !hidden).map((source) => withLogo(platform, source)),
    takesUserNames: enabled.some((source) => kindOf(source).checkPassword && !source.hidden),
    routesByDomain: sources.some(({ domains }) => domains.length > 0),
    next: localPath(prompt.next),
    passkey: passkeyRequest(platform, browserId(platform, ctx)),
    canSignUp: !prompt.reason && isSignUpOpen(platform),
  });
}

export function addSignInRoutes(router: Router, platform: Platform): void {
  const checkPassword = createPasswordCheck(platform);

  /** Every way in is posted from the one page. */
  function addWayIn(path: string, enter: (ctx: Context, form: Parameters) => Promise<void>): void {
    router.post(path, page, async (ctx) => {
      const form = parseParameters(await readText(ctx));
      const { csrf, next, app, email } = form;
      ctx.state.wayBack = localPath(next);
      checkFormToken(platform, ctx, browserId(platform, ctx), csrf);
      await carryOut(
        ctx,
        () => enter(ctx, form),
        ({ message }) =>
          showSignIn(platform, ctx, { next, app, email, maxAge: maxAgeOf(form), problem: message }),
      );
    });
  }

  router.get("/", page, async (ctx) => {
    if (await currentSignIn(platform, ctx)) goTo(platform, ctx, "/account");
    else await showSignIn(platform, ctx, {});
  });

  router.get("/auth/sign-in", page, (ctx) =>
    showSignIn(platform, ctx, parseParameters(ctx.querystring, ["next"])),
  );

  addWayIn("/auth/sign-in", (ctx, form) => submitSignIn(platform, checkPassword, ctx, form));

  addWayIn("/auth/passkey", async (ctx, { credential = "", next }) => {
    const { user, methods } = await verifyPasskey(platform, ctx, credential);
    goTo(platform, ctx, await startSignIn(platform, ctx, user, methods, next));
  });

  router.post("/auth/sign-out", page, async (ctx) => {
    const form = parseParameters(await readText(ctx));
    const signIn = await currentSignIn(platform, ctx);
    if (signIn) {
      checkFormToken(platform, ctx, signIn.id, form.csrf);
      await endSignIn(platform, ctx, signIn);
    }
    goTo(platform, ctx, localPath(form.next));
  });
}
