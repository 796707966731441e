import { unescape as percentDecode } from "node:querystring";
import type { Context } from "koa";
import { apiUrlsOf } from "../../connections/hand-out/api-call.ts";
import type { Held } from "../../connections/hand-out/held-token.ts";
import { segmentsOf } from "../../oauth/call-rules/paths.ts";
import { excerpt, Refusal } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Provider } from "../../providers/provider.ts";

/** `/~uploads.example.com` at the start of a path. */
const OTHER_HOST = /^\/~((?:[\w-]+(?:\.[\w-]+)+|localhost)(?::\d+)?)(?=\/|$)/;

/** What follows `/proxy/{provider}`, with nothing decoded. */
export interface CallAddress {
  /** One of `api.origins`, to stand in for the origin of `base_url`. */
  host: string | undefined;
  /** Empty, or starting with a slash. */
  path: string;
  /** Empty, or starting with a question mark. */
  search: string;
}

/** All of the path that follows the provider's name. */
export function writtenPath(ctx: Context): string {
  return ctx.path.replace(/^\/proxy\/[^/]*/, "");
}

/**
 * Reads the address from the request line itself, and refuses a path that must never be sent.
 * @param key the caller's token or secret, which is taken out of the query
 */
export function readAddress(
  { settings }: Platform,
  ctx: Context,
  provider: Provider,
  key: string,
): CallAddress {
  // The host of an absolute-form target (RFC 9112 §3.2.2) is ignored, as the Host header is.
  const [, sent, query] = /^(?:https?:\/\/[^/?]*)?([^?]*)(?:\?(.*))?$/is.exec(ctx.originalUrl) ?? [];
  // Koa's parser mends some paths, and the router has seen the mended one.
  if ((sent !== ctx.path && sent !== settings.basePath + ctx.path) || query?.includes("#"))
    throw new Refusal("invalid_path", "the address must percent-encode \\, # and quotation marks");
  const written = writtenPath(ctx);
  const host = provider.definition.api?.origins && OTHER_HOST.exec(written)?.[1];
  const path = host ? written.slice(host.length + 2) : written;
  if (segmentsOf(path).some((segment) => segment.includes(key)))
    throw new Refusal(
      "invalid_path",
      "the path holds your Grantline token, which is never sent to a provider",
    );
  const kept = query && withoutKey(query, key);
  return { host, path, search: kept ? `?${kept}` : "" };
}

/** Takes the parameters that hold the key out of a query or a form, and leaves the others as they were written. */
export function withoutKey(parameters: string, key: string): string {
  if (!holds(parameters, key)) return parameters;
  return parameters
    .split("&")
    .filter((pair) => !holds(pair, key))
    .join("&");
}

function holds(text: string, key: string): boolean {
  return text.includes(key) || (text.includes("%") && percentDecode(text).includes(key));
}

/** The address as `withCredential` takes it. */
export function targetOf(platform: Platform, provider: Provider, held: Held, address: CallAddress): string {
  const { host, path, search } = address;
  if (!host) return path + search;
  const urls = apiUrlsOf(platform, provider, held);
  const origin = urls.find((url) => url.host === host.toLowerCase())?.origin;
  if (origin) return origin + folderOf(urls) + path + search;
  throw new Refusal("outside_api", `${excerpt(host, 100)} is not part of ${provider.displayName}'s API`);
}

/** The path of the base URL, which comes before the caller's path at every origin. */
export function folderOf([base]: URL[]): string {
  return base?.pathname.replace(/\/$/, "") ?? "";
}
