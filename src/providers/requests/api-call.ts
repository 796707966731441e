import { Refusal } from "../../platform/errors.ts";
import { parseUrl } from "../../platform/http/addresses.ts";
import type { Api } from "../definitions/api-schema.ts";
import type { Definition } from "../definitions/schema.ts";
import { type AppliedCredential, applyCredential, type Credential } from "../placement.ts";
import type { Grant } from "../provider.ts";
import { percentEncode } from "../templates/filters.ts";
import type { Variables } from "../templates/render.ts";
import { type Address, renderAddress } from "./address.ts";
import { blamingAt, Misconfigured, renderHeaderMap } from "./build.ts";
import { variablesOf } from "./variables.ts";

/** A call that is about to be made to a provider's API. */
export interface ApiCall {
  /** A path and query that follow `base_url`, a whole URL at one of the API's origins, or `mcp.url`. */
  target: string;
  headers?: Readonly<Record<string, string>>;
}

/** The same call with the credential on it. Never log it. */
export interface AuthorizedCall {
  url: string;
  /** Names are in lower case. */
  headers: Record<string, string>;
  untrustedAddress: boolean;
}

/** An MCP server's API is its one endpoint, unless the definition says otherwise. */
export function apiOf({ api, mcp }: Definition): Api | undefined {
  return api ?? (mcp && { base_url: mcp.url });
}

/** Every address that a connection's credential may be sent to: the base URL first, then the other origins. */
export function apiAddresses(grant: Grant): [Address, ...Address[]] {
  const { provider } = grant;
  const api = apiOf(provider.definition);
  if (!api) throw new Misconfigured(provider, ["api", "base_url"], "is missing, so its API cannot be called");
  const variables = variablesFor(grant, [api.base_url, ...(api.origins ?? [])]);
  const origins = (api.origins ?? []).map((template, n) => {
    const path = ["api", "origins", n];
    const address = blamingAt(provider, path, () => renderAddress(grant, template, variables));
    if (address.url.href === `${address.url.origin}/`) return address;
    throw new Misconfigured(provider, path, "must be an origin, with no path or query");
  });
  return [
    blamingAt(provider, ["api", "base_url"], () => renderAddress(grant, api.base_url, variables)),
    ...origins,
  ];
}

/**
 * Adds a credential of any kind, and the API's fixed headers, to a call. It refuses a target outside the API, and
 * replaces whatever the caller put where the credential goes.
 */
export function authorizeCall(grant: Grant, credential: Credential, call: ApiCall): AuthorizedCall {
  const { provider } = grant;
  const { url, untrusted } = locate(grant, call.target);
  const given = Object.entries(call.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]);
  const fixed = provider.definition.api?.headers ?? {};
  const headers: Record<string, string> = {
    ...Object.fromEntries(given),
    ...renderHeaderMap(provider, ["api", "headers"], fixed, variablesFor(grant, Object.values(fixed))),
  };
  for (const part of applyCredential(provider.definition, credential)) place(part, url, headers);
  return { url: url.href, headers, untrustedAddress: untrusted };
}

/** Most APIs' templates are plain text, and gathering the variables for each call would be wasted on them. */
function variablesFor(grant: Grant, templates: unknown[]): Variables {
  return templates.some((template) => String(template).includes("{")) ? variablesOf(grant) : new Map();
}

function locate(grant: Grant, target: string): Address {
  const [base, ...others] = apiAddresses(grant);
  const url = /^https?:\/\//i.test(target) ? parseUrl(target) : below(base.url, target);
  const { mcp } = grant.provider.definition;
  // A provider's MCP server need not be at an origin of its API.
  const server = mcp?.url === target ? [renderAddress(grant, target, new Map())] : [];
  const home = [...server, base, ...others].find((address) => address.url.origin === url?.origin);
  if (!url || !home || url.username || url.password)
    throw new Refusal("outside_api", `that address is not part of ${grant.provider.displayName}'s API`);
  url.hash = "";
  return { url, untrusted: home.untrusted };
}

/** Undefined for a path that climbs out of the base URL. The base URL's own query is kept. */
function below(base: URL, target: string): URL | undefined {
  const folder = base.pathname.replace(/\/$/, "");
  const start = /^(\?|$)/.test(target) ? base.pathname : folder + (target.startsWith("/") ? "" : "/");
  const url = parseUrl(base.origin + start + target);
  if (!url || !`${url.pathname}/`.startsWith(`${folder}/`)) return undefined;
  for (const [name, value] of base.searchParams) setParameter(url, name, value);
  return url;
}

function place(
  { in: where, name, value }: AppliedCredential,
  url: URL,
  headers: Record<string, string>,
): void {
  if (where === "header") headers[name.toLowerCase()] = value;
  else if (where === "query") setParameter(url, name, value);
  else {
    const others = (headers.cookie ?? "")
      .split(/;\s*/)
      .filter((pair) => pair && !pair.startsWith(`${name}=`));
    headers.cookie = [...others, `${name}=${value}`].join("; ");
  }
}

/** Unlike `searchParams.set`, this leaves the other parameters encoded as they were. */
function setParameter(url: URL, name: string, value: string): void {
  const others = url.search
    .slice(1)
    .split("&")
    .filter((pair) => pair && !new URLSearchParams(pair).has(name));
  url.search = [...others, `${percentEncode(name)}=${percentEncode(value)}`].join("&");
}
