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
import { accessScreens } from "./account/access.ts";
import { connectionsScreen } from "./account/connections.ts";
import { profileScreens } from "./account/profile.ts";
import { securityScreens } from "./account/security.ts";
import { auditScreen } from "./admin/activity.ts";
import { appScreens } from "./admin/apps.ts";
import { doctorScreen } from "./admin/doctor.ts";
import { groupScreens } from "./admin/groups.ts";
import { overviewScreen } from "./admin/overview.ts";
import { resourceScreens, scopesScreen } from "./admin/permissions.ts";
import { providerScreens } from "./admin/providers.ts";
import { sourceScreens } from "./admin/sign-in-sources.ts";
import { invitationsScreen, userScreens } from "./admin/users.ts";
import { webhookScreens } from "./admin/webhooks.ts";
import { addAdminApi } from "./api/routes.ts";
import { addScreen } from "./screens.ts";
import { addSourceCallback } from "./source-callback.ts";

/** The pages where people sign in and look after their accounts and the server, and the admin API. */
export function addConsoleRoutes(router: Router, vault: Vault): void {
  addSignInRoutes(router, vault);
  addSourceCallback(router, vault);
  addSecondStepRoutes(router, vault);
  addEnrolmentRoutes(router, vault);
  addSignUpRoutes(router, vault);
  addPasswordResetRoutes(router, vault);
  addSetupRoutes(router, vault);
  router.get("/auth/goodbye", page, (ctx) => showPage(vault, ctx, "goodbye", {}));

  const account = [profileScreens, securityScreens, accessScreens, connectionsScreen];
  const admin = [
    overviewScreen,
    appScreens,
    userScreens,
    groupScreens,
    invitationsScreen,
    sourceScreens,
    scopesScreen,
    resourceScreens,
    providerScreens,
    webhookScreens,
    auditScreen,
    doctorScreen,
  ];
  for (const screen of [...account, ...admin].flatMap((build) => build(vault)))
    addScreen(router, vault, screen);
  addAdminApi(router, vault);

  for (const name of ["style.css", "console.css", "forms.js", "passkeys.js"]) addAsset(router, name);
  addAsset(router, "admin/apps.css");
  addPictureRoute(router, vault.db);
  addBrandAssets(router, vault.settings);
}
