import { type Access, type ApiOptions, checkBearer } from "./bearer.ts";
import { asksForMetadata, METADATA_HEADERS, type ResourceOptions, resourceMetadata } from "./resource.ts";

/** As much of Koa's context as is used here, so that the SDK needs neither Koa nor its types. */
interface KoaContext {
  method: string;
  path: string;
  status: number;
  body: unknown;
  state: { access?: Access };
  get(header: string): string;
  set(headers: Record<string, string>): void;
}

type KoaMiddleware = (ctx: KoaContext, next: () => Promise<unknown>) => Promise<void>;

/** Answers 401 or 403 unless the token is good and has every scope; then `ctx.state.access` says who is calling. */
export function requireBearer(api: ApiOptions, scopes: string[] = []): KoaMiddleware {
  return async (ctx, next) => {
    const verdict = await checkBearer(api, ctx.get("Authorization"), scopes);
    if (verdict.ok) {
      ctx.state.access = verdict.access;
      await next();
    } else {
      ctx.set(verdict.headers);
      ctx.status = verdict.status;
      ctx.body = verdict.body;
    }
  };
}

/** Serves the resource's metadata to anyone, so put it before `requireBearer`. */
export function serveResourceMetadata(options: ResourceOptions): KoaMiddleware {
  const isAsked = asksForMetadata(options);
  return async (ctx, next) => {
    if (!isAsked(ctx.method, ctx.path)) {
      await next();
      return;
    }
    ctx.set(METADATA_HEADERS);
    ctx.body = resourceMetadata(options);
  };
}
