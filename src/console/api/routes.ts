import type Router from "@koa/router";
import type { Vault } from "../../connections/vault.ts";
import { openApiDocument } from "../../platform/http/openapi.ts";
import { addActivityOperations } from "./activity.ts";
import { adminOperations } from "./admin-operations.ts";
import { addCallOperations } from "./calls.ts";
import { addClientOperations } from "./clients.ts";
import { addConnectionOperations } from "./connections.ts";
import { addDoctorOperations } from "./doctor.ts";
import { addGatewayOperations } from "./gateways.ts";
import { addGroupOperations, addMembershipOperations } from "./groups.ts";
import { addResourceOperations, addScopeOperations } from "./permissions.ts";
import { addAppProviderOperations, addProviderOperations } from "./providers.ts";
import { addSourceOperations } from "./sign-in-sources.ts";
import { addAccessOperations, addInvitationOperations } from "./user-access.ts";
import { addPictureOperations, addUserOperations } from "./users.ts";
import { addDeliveryOperations, addWebhookOperations } from "./webhooks.ts";

/** The admin API, and the OpenAPI document of every JSON route. */
export function addAdminApi(router: Router, vault: Vault): void {
  const add = adminOperations(router, vault);
  addClientOperations(add, vault);
  addAppProviderOperations(add, vault);
  addUserOperations(add, vault);
  addAccessOperations(add, vault);
  addGroupOperations(add, vault);
  addMembershipOperations(add, vault);
  addSourceOperations(add, vault);
  addPictureOperations(add, vault);
  addInvitationOperations(add, vault);
  addScopeOperations(add, vault);
  addResourceOperations(add, vault);
  addProviderOperations(add, vault);
  addConnectionOperations(add, vault);
  addGatewayOperations(add, vault);
  addWebhookOperations(add, vault);
  addDeliveryOperations(add, vault);
  addActivityOperations(add, vault);
  addCallOperations(add, vault);
  addDoctorOperations(add, vault);

  let document: string | undefined;
  router.get("/openapi.json", (ctx) => {
    // Made at the first request, when the router's table is complete.
    document ??= JSON.stringify(openApiDocument(router, vault.settings));
    ctx.set("Access-Control-Allow-Origin", "*");
    ctx.type = "json";
    ctx.body = document;
  });
}
