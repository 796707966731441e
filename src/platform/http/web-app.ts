import { randomUUID } from "node:crypto";
import type Router from "@koa/router";
import Koa, { type Middleware } from "koa";
import { Refusal } from "../errors.ts";
import type { Log } from "../log.ts";
import type { Platform } from "../platform.ts";
import type { Settings } from "../settings/settings.ts";
import { answerFailure } from "./failures.ts";
import type { RequestObserver } from "./metrics.ts";
import { limitStrangers } from "./rate-limit.ts";
import { indexRoutes } from "./route-index.ts";

// There is no `form-action`: Chrome applies it to every redirect after a form, the app's own included.
const CONTENT_SECURITY_POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'";

interface Routes {
  router: Router;
  /** Adds the routes that were left out at start. It is called when a request matches none of the others. */
  loadEveryRoute(): Promise<void>;
  /** The paths that may store something for a stranger. */
  flowRoutes: string[];
}

/** Wraps the routes in what every request shares: the issuer's address, headers, failures and the log. */
export function createWebApp(
  platform: Platform,
  { router, loadEveryRoute, flowRoutes }: Routes,
  observe?: RequestObserver,
): Koa {
  const { settings, log } = platform;
  const app = new Koa({
    proxy: settings.trustProxy > 0,
    maxIpsCount: settings.trustProxy,
    keys: [platform.browserKey],
  });
  pinToIssuer(app, settings);
  indexRoutes(router);
  app.on("error", (err) => log.debug({ err }, "connection failed"));
  app.use(logRequests(log, observe));
  const headers = Object.entries(defaultHeaders(settings));
  app.use(async (ctx, next) => {
    for (const [name, value] of headers) ctx.res.setHeader(name, value);
    try {
      await next();
    } catch (error) {
      answerFailure(platform, ctx, error);
    }
  });
  if (settings.trustProxy === 0) app.use(warnOfProxy(log));
  if (settings.basePath) app.use(stripBasePath(settings.basePath, { router, loadEveryRoute }));
  if (settings.rateLimit > 0) app.use(limitStrangers(settings.rateLimit, flowRoutes));
  const route = router.routes() as Middleware;
  app.use(route);
  app.use(async (ctx, next) => {
    if (ctx._matchedRoute) return next();
    await loadEveryRoute();
    return route(ctx, next);
  });
  app.use((ctx) => {
    const allow = [
      ...new Set(router.match(ctx.path, ctx.method).path.flatMap((route) => route.methods)),
    ].join(", ");
    if (!allow) throw new Refusal("not_found", "there is nothing at this address", { status: 404 });
    throw new Refusal("invalid_request", `this address takes only ${allow}`, {
      status: 405,
      headers: { allow },
    });
  });
  return app;
}

function defaultHeaders({ https }: Settings): Record<string, string> {
  return {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Content-Security-Policy": CONTENT_SECURITY_POLICY,
    "Referrer-Policy": "no-referrer",
    ...(https && { "Strict-Transport-Security": "max-age=31536000" }),
  };
}

/** Takes the scheme and host from ISSUER, so that no header or proxy can change a published URL or a cookie. */
function pinToIssuer(app: Koa, { issuer, basePath }: Settings): void {
  const { protocol, host, origin } = new URL(issuer);
  Object.defineProperties(app.request, {
    protocol: { value: protocol.slice(0, -1) },
    host: { value: host },
    href: {
      get(this: Koa.Request): string {
        return origin + basePath + this.path + this.search;
      },
    },
  });
}

/** A proxy may pass the issuer's path on or strip it, and that path may look like a route (`/auth`). */
function stripBasePath(basePath: string, { router, loadEveryRoute }: Omit<Routes, "flowRoutes">): Middleware {
  return async (ctx, next) => {
    if (!`${ctx.path}/`.startsWith(`${basePath}/`)) return next();
    const rest = ctx.path.slice(basePath.length) || "/";
    const isRoute = (): boolean => router.match(rest, ctx.method).path.length > 0;
    if (!isRoute()) await loadEveryRoute();
    if (isRoute()) ctx.path = rest;
    return next();
  };
}

function warnOfProxy(log: Log): Middleware {
  let warned = false;
  return (ctx, next) => {
    if (!warned && ctx.req.headers["x-forwarded-for"]) {
      warned = true;
      log.warn(
        "a request came through a proxy, but TRUST_PROXY is 0, so all its callers count as one address",
      );
    }
    return next();
  };
}

/** Logs the route's pattern, never the URL, whose path and query may hold a secret. */
function logRequests(log: Log, observe?: RequestObserver): Middleware {
  return async (ctx, next) => {
    const started = performance.now();
    const requestId = randomUUID();
    const { ip } = ctx;
    ctx.state.requestId = requestId;
    ctx.res.setHeader("X-Request-Id", requestId);
    await next();
    const elapsed = performance.now() - started;
    observe?.(ctx, elapsed / 1000);
    const ms = Math.round(elapsed);
    const level = ctx.state.quiet ? "debug" : "info";
    log[level](
      { requestId, method: ctx.method, route: ctx._matchedRoute, status: ctx.status, ms, ip },
      "request",
    );
  };
}
