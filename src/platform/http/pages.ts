import { readFileSync } from "node:fs";
import { extname } from "node:path";
import { fileURLToPath } from "node:url";
import type Router from "@koa/router";
import { Eta } from "eta";
import type { Context, Next } from "koa";
import type { Platform } from "../platform.ts";

const VIEWS = new URL("../../../views/", import.meta.url);
const templates = new Eta({ views: fileURLToPath(VIEWS), cache: true, autoEscape: true });

/** Marks a route as one that people visit, so that its failures are pages too. */
export function page(ctx: Context, next: Next): Promise<unknown> {
  ctx.state.page = true;
  return next();
}

export function renderView(view: string, data: object): string {
  return templates.render(view, data);
}

/** Shows a template from views/. Each gets `brand`, and `base`, the prefix for links to our own pages. */
export function showPage({ settings }: Platform, ctx: Context, view: string, data: object): void {
  const { basePath: base, brand, links } = settings;
  const logo = `${base}/assets/${brand.logoFile ? "logo" : "icon.svg"}`;
  ctx.body = renderView(view, { ...data, base, brand: { name: brand.name, logo, links } });
  ctx.type = "html";
}

/** Sends the browser to one of our own pages. */
export function goTo({ settings }: Platform, ctx: Context, path: string): void {
  leaveFor(ctx, settings.basePath + path);
}

/** Redirects with 303, so that a form's fields are never posted on (RFC 9700 §4.12). */
export function leaveFor(ctx: Context, url: string): void {
  ctx.status = 303;
  ctx.redirect(url);
}

export interface Asset {
  /** A file extension, such as `.css`. */
  type: string;
  content: string | Buffer;
  headers?: Record<string, string>;
}

/** Serves one file from views/ at `/assets/<name>`. */
export function addAsset(router: Router, name: string): void {
  serveAsset(router, name, { type: extname(name), content: readFileSync(new URL(name, VIEWS)) });
}

export function serveAsset(router: Router, name: string, { type, content, headers }: Asset): void {
  router.get(`/assets/${name}`, (ctx) => {
    ctx.state.quiet = true;
    ctx.set({ "Cache-Control": "public, max-age=300", ...headers });
    ctx.type = type;
    ctx.body = content;
  });
}
