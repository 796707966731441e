import type Router from "@koa/router";
import type { Context, Middleware } from "koa";
import { LOGOS_PATH, requireLogo } from "../clients/logos.ts";
import { type Contract, pathParameter, withContract } from "../platform/http/operations.ts";
import { addAsset, page } from "../platform/http/pages.ts";
import type { Platform } from "../platform/platform.ts";
import { authorize, resume } from "./authorize/authorization-endpoint.ts";
import { decideConsent, showInteraction } from "./authorize/interaction-pages.ts";
import { repeatAsGet } from "./authorize/navigation.ts";
import { pushRequest } from "./authorize/pushed-requests.ts";
import { startBackgroundWork } from "./background.ts";
import { createKeySets } from "./client-auth/key-sets.ts";
import { CONTRACTS } from "./contracts.ts";
import { answerPreflight, clientOrigins } from "./cors.ts";
import { authorizeDevice } from "./device/endpoint.ts";
import { decideDevice, showDevicePage } from "./device/pages.ts";
import { discover, publishKeys, WELL_KNOWN } from "./discovery.ts";
import { createEngine } from "./engine/engine.ts";
import { issueTokens } from "./grants/token-endpoint.ts";
import { decideLogout, startLogout, startLogoutByPost } from "./logout/pages.ts";
import { PATHS } from "./paths.ts";
import type { Protocol } from "./protocol.ts";
import { logRefusals } from "./refusal-log.ts";
import { register } from "./registration.ts";
import { introspect } from "./tokens/introspection.ts";
import { revoke } from "./tokens/revocation.ts";
import { me, userinfo } from "./userinfo.ts";

/** Every protocol endpoint. */
export async function addOAuthRoutes(
  router: Router,
  platform: Platform,
  stopping: AbortSignal,
  prerequisiteOf: Protocol["prerequisiteOf"],
): Promise<void> {
  const protocol = {
    ...platform,
    engine: await createEngine(platform),
    keySets: createKeySets(),
    prerequisiteOf,
  };
  addEndpoints(router, protocol);
  addDiscovery(router, protocol);
  addPages(router, protocol);
  startBackgroundWork(platform, stopping);
}

function addEndpoints(router: Router, protocol: Protocol): void {
  const cors = clientOrigins(protocol);
  function add(contract: Contract, handle: (protocol: Protocol, ctx: Context) => Promise<void>): void {
    const answer: Middleware = (ctx) => handle(protocol, ctx);
    router[contract.method](
      contract.path,
      cors,
      logRefusals(protocol, contract.path),
      withContract(contract, answer),
    );
    router.options(contract.path, answerPreflight);
  }

  add(CONTRACTS.introspection, introspect);
  add(CONTRACTS.token, issueTokens);
  add(CONTRACTS.revocation, revoke);
  add(CONTRACTS.pushedRequest, pushRequest);
  add(CONTRACTS.deviceAuthorization, authorizeDevice);
  if (protocol.settings.dynamicRegistration) add(CONTRACTS.registration, register);
  add(CONTRACTS.me, me);
  add(CONTRACTS.userinfo, userinfo);
  add(CONTRACTS.userinfoByPost, userinfo);
}

function addDiscovery(router: Router, protocol: Protocol): void {
  for (const path of WELL_KNOWN) {
    // OpenID Connect appends the well-known part to the issuer; RFC 8414 §3 inserts it before the issuer's path.
    const forms = [...new Set([path, path + protocol.settings.basePath])];
    router.get(forms, (ctx) => discover(protocol, ctx));
    router.options(forms, answerPreflight);
  }
  router.get(PATHS.jwks, (ctx) => publishKeys(protocol, ctx));
  router.options(PATHS.jwks, answerPreflight);
}

function addPages(router: Router, protocol: Protocol): void {
  const refusals = logRefusals(protocol, PATHS.authorization);
  router.get(PATHS.authorization, page, refusals, (ctx) => authorize(protocol, ctx));
  router.post(PATHS.authorization, page, (ctx) => repeatAsGet(protocol, ctx, PATHS.authorization));
  router.get(`${PATHS.authorization}/:uid`, page, refusals, (ctx) => resume(protocol, ctx));
  router.get(`${PATHS.interaction}/:uid`, page, refusals, (ctx) => showInteraction(protocol, ctx));
  router.post(`${PATHS.interaction}/:uid`, page, (ctx) => decideConsent(protocol, ctx));
  router.get(PATHS.device, page, logRefusals(protocol, PATHS.device), (ctx) => showDevicePage(protocol, ctx));
  router.post(PATHS.device, page, (ctx) => decideDevice(protocol, ctx));
  router.get(PATHS.logout, page, logRefusals(protocol, PATHS.logout), (ctx) => startLogout(protocol, ctx));
  router.post(PATHS.logout, page, (ctx) => startLogoutByPost(protocol, ctx));
  router.post(PATHS.logoutDecision, page, (ctx) => decideLogout(protocol, ctx));

  addAsset(router, "oauth/pages.css");
  addAsset(router, "oauth/form-post.js");
  router.get(`${LOGOS_PATH}/:id`, async (ctx) => {
    const { mediaType, content } = await requireLogo(protocol.db, pathParameter(ctx, "id"));
    ctx.set("Cache-Control", "public, max-age=31536000, immutable");
    ctx.type = mediaType;
    ctx.body = Buffer.from(content);
  });
}
