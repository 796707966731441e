import type { Context, Next } from "koa";
import { findActiveClient } from "../clients/active-client.ts";
import { isRegisteredOrigin } from "../clients/redirects.ts";
import type { Platform } from "../platform/platform.ts";

/** A preflight does not say which client is calling, so it always passes; the request itself is judged. */
export function answerPreflight(ctx: Context): void {
  ctx.set({
    "Access-Control-Allow-Origin": ctx.get("Origin") || "*",
    "Access-Control-Allow-Methods": "GET, POST, DELETE",
    "Access-Control-Allow-Headers":
      ctx.get("Access-Control-Request-Headers") || "Authorization, Content-Type",
    "Access-Control-Max-Age": "3600",
    Vary: "Origin, Access-Control-Request-Headers",
  });
  ctx.status = 204;
}

/** For a document that is public. */
export function allowAnyOrigin(ctx: Context): void {
  ctx.vary("Origin");
  ctx.set("Access-Control-Allow-Origin", ctx.get("Origin") || "*");
}

/**
 * Lets a page read the answer when its origin is one of the calling client's, which the route names in
 * `ctx.state.clientId`. A refusal that names no client, such as that of an expired token, any page may read.
 */
export function clientOrigins(
  { pool }: Platform,
  readableHeaders = "WWW-Authenticate, Retry-After",
): (ctx: Context, next: Next) => Promise<void> {
  async function allowOrigin(ctx: Context, origin: string): Promise<void> {
    if (ctx.state.clientId) {
      const client = await findActiveClient(pool, ctx.state.clientId);
      if (!client || !isRegisteredOrigin(client, origin)) return;
    }
    ctx.set({
      "Access-Control-Allow-Origin": origin,
      "Access-Control-Expose-Headers": readableHeaders,
    });
  }

  return async (ctx, next) => {
    const origin = ctx.get("Origin");
    if (!origin) return next();
    ctx.vary("Origin");
    try {
      await next();
    } finally {
      await allowOrigin(ctx, origin);
    }
  };
}
