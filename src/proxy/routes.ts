import { METHODS } from "node:http";
import type Router from "@koa/router";
import type { Vault } from "../connections/vault.ts";
import { markOwnAnswers } from "./own-answers.ts";

const PROXY_ROUTE = "/proxy/:provider{/*path}";

/** The routes through which apps use a credential without seeing it. Their code is loaded by the first call. */
export function addProxyRoutes(router: Router, vault: Vault): void {
  let proxy: typeof import("./forwarding/proxy-call.ts") | undefined;
  router.register(PROXY_ROUTE, METHODS, async (ctx) => {
    markOwnAnswers(ctx);
    proxy ??= await import("./forwarding/proxy-call.ts");
    await proxy.answerProxyCall(vault, ctx);
  });
}
