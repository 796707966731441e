import Router from "@koa/router";
import type Koa from "koa";
import { addConnectionRoutes } from "./connections/routes.ts";
import { createVault, settleVault, type Vault } from "./connections/vault.ts";
import { addConsoleRoutes } from "./console/routes.ts";
import { addProbeRoute } from "./doctor/probe.ts";
import { PATHS } from "./oauth/paths.ts";
import { addOAuthRoutes } from "./oauth/routes.ts";
import { addHealthRoutes } from "./platform/http/health.ts";
import { addMetrics } from "./platform/http/metrics.ts";
import { createWebApp } from "./platform/http/web-app.ts";
import type { Platform } from "./platform/platform.ts";
import { settleCallRecords } from "./proxy/records/call-records.ts";
import { addProxyRoutes } from "./proxy/routes.ts";
import { addScimRoutes } from "./scim/routes.ts";

export interface App {
  web: Koa;
  /** The table of every route that the server answers. */
  router: Router;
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
  await addOAuthRoutes(router, platform, stopping);
  addConnectionRoutes(router, vault);
  addProxyRoutes(router, vault);
  addConsoleRoutes(router, vault);
  addScimRoutes(router, vault);
  addHealthRoutes(router, platform);
  addProbeRoute(router, platform);
  const observe = await addMetrics(router, platform);
  return {
    web: createWebApp(platform, router, [PATHS.authorization, PATHS.pushedRequest], observe),
    router,
    vault,
    settle: () => settleVault(vault).finally(() => settleCallRecords(vault)),
  };
}
