import type Router from "@koa/router";
import { logRefusals } from "../oauth/refusal-log.ts";
import { addAsset, page } from "../platform/http/pages.ts";
import { addLogoRoute } from "../platform/http/service-logos.ts";
import { addArcadeApi } from "./api/arcade.ts";
import { addIntegrationsApi } from "./api/integrations.ts";
import { addOwnUserRemoval } from "./api/own-user-removal.ts";
import { answerLink, showLink } from "./links/page.ts";
import { showClientDocument } from "./mcp/own-client.ts";
import { receiveCallback, receivePostedCallback } from "./pages/callback.ts";
import { runConnectPage } from "./pages/connect-page.ts";
import { answerWizard, showWizard } from "./pages/wizard.ts";
import { PAGES } from "./paths.ts";
import type { Vault } from "./vault.ts";

/** The pages where accounts are connected, and the APIs that hand their credentials out. */
export function addConnectionRoutes(router: Router, vault: Vault): void {
  router.get(PAGES.wizard, page, logRefusals(vault, PAGES.wizard), (ctx) => showWizard(vault, ctx));
  router.post(PAGES.wizard, page, (ctx) => answerWizard(vault, ctx));
  router.get(`${PAGES.connect}/:provider`, page, (ctx) => runConnectPage(vault, ctx));
  router.post(`${PAGES.connect}/:provider`, page, (ctx) => runConnectPage(vault, ctx));
  router.get(`${PAGES.link}/:token`, page, (ctx) => showLink(vault, ctx));
  router.post(`${PAGES.link}/:token`, page, (ctx) => answerLink(vault, ctx));
  router.get(`${PAGES.callback}/:provider`, page, (ctx) => receiveCallback(vault, ctx));
  router.post(`${PAGES.callback}/:provider`, page, (ctx) => receivePostedCallback(vault, ctx));
  router.get(`${PAGES.client}/:provider`, (ctx) => showClientDocument(vault, ctx));
  addAsset(router, "connections.css");
  addLogoRoute(router);
  addIntegrationsApi(router, vault);
  addArcadeApi(router, vault);
  addOwnUserRemoval(router, vault);
}
