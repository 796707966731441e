import type Router from "@koa/router";
import { addPasswordResetRoutes } from "../accounts/passwords/password-reset-pages.ts";
import { addEnrolmentRoutes } from "../accounts/sign-in/enrolment-pages.ts";
import { addSecondStepRoutes } from "../accounts/sign-in/second-step-pages.ts";
import { addSignInRoutes } from "../accounts/sign-in/sign-in-pages.ts";
import { addSetupRoutes } from "../accounts/users/first-admin.ts";
import { addPictureRoute } from "../accounts/users/pictures.ts";
import { addSignUpRoutes } from "../accounts/users/sign-up-pages.ts";
import type { Vault } from "../connections/vault.ts";
import { addBrandAssets } from "../platform/http/brand.ts";
import { addAsset, page, showPage } from "../platform/http/pages.ts";
import { addSourceCallback } from "./source-callback.ts";

/** The pages where people sign in or get an account, and what every page loads. */
export function addEntranceRoutes(router: Router, vault: Vault): void {
  addSignInRoutes(router, vault);
  addSourceCallback(router, vault);
  addSecondStepRoutes(router, vault);
  addEnrolmentRoutes(router, vault);
  addSignUpRoutes(router, vault);
  addPasswordResetRoutes(router, vault);
  addSetupRoutes(router, vault);
  router.get("/auth/goodbye", page, (ctx) => showPage(vault, ctx, "goodbye", {}));
  for (const name of ["style.css", "forms.js", "passkeys.js", "passwords.js"]) addAsset(router, name);
  addPictureRoute(router, vault.db);
  addBrandAssets(router, vault.settings);
}
