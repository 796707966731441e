import Router from "@koa/router";
import type Koa from "koa";
import { addConnectionRoutes } from "./connections/routes.ts";
import { createVault, settleVault, type Vault } from "./connections/vault.ts";
import { addEntranceRoutes } from "./console/entrance.ts";
import { addProbeRoute } from "./doctor/probe.ts";
import { PATHS } from "./oauth/paths.ts";
import { addOAuthRoutes } from "./oauth/routes.ts";
import { addHealthRoutes } from "./platform/http/health.ts";
import { addMetrics } from "./platform/http/metrics.ts";
import { createWebApp } from "./platform/http/web-app.ts";
import type { Platform } from "./platform/platform.ts";
import { addGatewayRoutes, gatewayPrerequisite } from "./proxy/mcp/routes.ts";
import { settleCallRecords } from "./proxy/records/call-records.ts";
import { addProxyRoutes } from "./proxy/routes.ts";

export interface App {
  web: Koa;
  /** The table of the routes that the server answers. It is complete once `loadEveryRoute` has resolved. */
  router: Router;
  loadEveryRoute(): Promise<void>;
  vault: Vault;
  /** Finishes what runs apart from any request. */
  settle(): Promise<void>;
}

/**
 * Builds every part and passes it what it needs.
 * @param stopping tells whatever waits or runs in the background that the server is stopping
 */
export async function createApp(platform: Platform, stopping: AbortSignal): Promise<App> {
  const router = new Router({ sensitive: true });
  const vault = createVault(platform, stopping);
  await addOAuthRoutes(router, platform, stopping, gatewayPrerequisite(vault));
  addConnectionRoutes(router, vault);
  addProxyRoutes(router, vault);
  addEntranceRoutes(router, vault);
  addGatewayRoutes(router, vault);
  addHealthRoutes(router, platform);
  addProbeRoute(router, platform);
  const observe = await addMetrics(router, platform);
  let loading: Promise<void> | undefined;
  const loadEveryRoute = (): Promise<void> => (loading ??= addOccasionalRoutes(router, vault));
  const flowRoutes = [PATHS.authorization, PATHS.pushedRequest];
  return {
    web: createWebApp(platform, { router, loadEveryRoute, flowRoutes }, observe),
    router,
    loadEveryRoute,
    vault,
    settle: () => settleVault(vault).finally(() => settleCallRecords(vault)),
  };
}

/** No sign-in or token request needs these, so the server is ready without them. */
async function addOccasionalRoutes(router: Router, vault: Vault): Promise<void> {
  const { addConsoleRoutes } = await import("./console/routes.ts");
  const { addApprovalRoutes } = await import("./proxy/approvals/routes.ts");
  const { addScimRoutes } = await import("./scim/routes.ts");
  // With no pause between them, so that no request sees half a table: the OpenAPI document is made from it once.
  for (const add of [addConsoleRoutes, addApprovalRoutes, addScimRoutes]) add(router, vault);
}
