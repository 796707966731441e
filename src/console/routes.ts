import type Router from "@koa/router";
import type { Vault } from "../connections/vault.ts";
import { addAsset } from "../platform/http/pages.ts";
import { accessScreens } from "./account/access.ts";
import { approvalScreen } from "./account/approvals.ts";
import { connectionsScreen } from "./account/connections.ts";
import { profileScreens } from "./account/profile.ts";
import { securityScreens } from "./account/security.ts";
import { auditScreen } from "./admin/activity.ts";
import { appScreens } from "./admin/apps.ts";
import { allConnectionsScreen } from "./admin/connections.ts";
import { doctorScreen } from "./admin/doctor.ts";
import { groupScreens } from "./admin/groups.ts";
import { overviewScreen } from "./admin/overview.ts";
import { resourceScreens, scopesScreen } from "./admin/permissions.ts";
import { providerScreens } from "./admin/providers.ts";
import { sourceScreens } from "./admin/sign-in-sources.ts";
import { invitationsScreen, userScreens } from "./admin/users.ts";
import { webhookScreens } from "./admin/webhooks.ts";
import { addAdminApi } from "./api/routes.ts";
import { callScreens } from "./calls.ts";
import { addScreen } from "./screens.ts";

/** The pages where people look after their accounts and the server, and the admin API. */
export function addConsoleRoutes(router: Router, vault: Vault): void {
  const account = [profileScreens, securityScreens, accessScreens, connectionsScreen, approvalScreen];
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
    allConnectionsScreen,
    callScreens,
    webhookScreens,
    auditScreen,
    doctorScreen,
  ];
  for (const screen of [...account, ...admin].flatMap((build) => build(vault)))
    addScreen(router, vault, screen);
  addAdminApi(router, vault);

  for (const name of ["console.css", "admin/apps.css"]) addAsset(router, name);
}
