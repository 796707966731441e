import type Router from "@koa/router";
import type { Context } from "koa";
import type { Vault } from "../../connections/vault.ts";
import type { FindPrerequisite } from "../../oauth/authorize/prerequisites.ts";
import { allowAnyOrigin, answerPreflight } from "../../oauth/cors.ts";
import { pathParameter } from "../../platform/http/operations.ts";
import { GATEWAY_PATH, gatewayUrl, METADATA_PATH } from "./addresses.ts";
import { requireGateway } from "./gateways.ts";

const ROUTE = `${GATEWAY_PATH}/:provider`;

/** The MCP gateway, and the document from which a client learns how to sign in. The first call loads its code. */
export function addGatewayRoutes(router: Router, vault: Vault): void {
  let gateway: typeof import("./gateway-call.ts") | undefined;
  router.register(ROUTE, ["POST", "GET", "DELETE"], async (ctx) => {
    gateway ??= await import("./gateway-call.ts");
    await gateway.answerGatewayCall(vault, ctx);
  });
  router.options(ROUTE, answerPreflight);

  // RFC 9728 §3.1 puts the well-known part before the issuer's path. Our challenge names the form below the issuer.
  for (const path of new Set([METADATA_PATH + ROUTE, METADATA_PATH + vault.settings.basePath + ROUTE])) {
    router.get(path, (ctx) => describeGateway(vault, ctx));
    router.options(path, answerPreflight);
  }
}

/** The gateway's part of consent. A request for any other resource costs one comparison. */
export function gatewayPrerequisite(vault: Vault): FindPrerequisite {
  const prefix = gatewayUrl(vault.settings, "");
  return async ({ client, access: { resource } }) =>
    resource?.url.startsWith(prefix)
      ? (await import("./consent.ts")).sharedConnection(vault, client, resource.url)
      : undefined;
}

async function describeGateway(vault: Vault, ctx: Context): Promise<void> {
  allowAnyOrigin(ctx);
  const { url, name, scopes } = await requireGateway(vault, pathParameter(ctx, "provider"));
  ctx.body = {
    resource: url,
    resource_name: name,
    authorization_servers: [vault.settings.issuer],
    scopes_supported: scopes,
    bearer_methods_supported: ["header"],
  };
}
