import { METHODS } from "node:http";
import type Router from "@koa/router";
import type { Vault } from "../connections/vault.ts";
import type { Refusal } from "../platform/errors.ts";

const PROXY_ROUTE = "/proxy/:provider{/*path}";

/** The routes through which apps use a credential without seeing it. Their code is loaded by the first call. */
export function addProxyRoutes(router: Router, vault: Vault): void {
  let proxy: typeof import("./forwarding/proxy-call.ts") | undefined;
  router.register(PROXY_ROUTE, METHODS, async (ctx) => {
    ctx.state.answerRefusal = ({ code, message, fields }: Refusal): void => {
      // Most SDKs put `message` in the error that they throw.
      ctx.body = { error: code, error_description: message, message, ...fields };
    };
    proxy ??= await import("./forwarding/proxy-call.ts");
    await proxy.answerProxyCall(vault, ctx);
  });
}
