import { unescape as percentDecode } from "node:querystring";
import { apiUrlsOf, tokenUrlsOf } from "../../connections/hand-out/api-call.ts";
import type { Held } from "../../connections/hand-out/held-token.ts";
import { readingsOf, segmentsOf } from "../../oauth/call-rules/paths.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Definition } from "../../providers/definitions/schema.ts";
import type { Provider } from "../../providers/provider.ts";
import { tokenEndpoints } from "../../providers/requests/token-endpoints.ts";
import { type CallAddress, folderOf } from "./address.ts";
import { notAllowed } from "./verdict.ts";

const lastWords = new WeakMap<Definition, string[]>();

/**
 * Refuses a call to the provider's own token, introspection or revocation endpoint. Those could show the credential,
 * make another, or end it for every app that shares it.
 */
export function refuseTokenEndpoints(
  platform: Platform,
  provider: Provider,
  held: Held,
  { path }: CallAddress,
): void {
  if (!mayBeOne(provider.definition, path)) return;
  const urls = apiUrlsOf(platform, provider, held);
  const isCalled = (endpoint: URL): boolean => restsAfter(endpoint, urls, path).includes(0);
  if (tokenUrlsOf(platform, provider, held).some(isCalled))
    throw notAllowed(`${provider.displayName}'s token endpoints cannot be called through the proxy`);
}

/** A provider may have an MCP server beside its API. That is reached only through the gateway, whose rules name tools. */
export function refuseMcpEndpoint(
  platform: Platform,
  provider: Provider,
  held: Held,
  { path }: CallAddress,
): void {
  const { mcp } = provider.definition;
  if (!mcp) return;
  const endpoint = new URL(mcp.url);
  const rests = restsAfter(endpoint, apiUrlsOf(platform, provider, held), path);
  // Many servers answer below their path too. Below the root, though, is the whole API.
  if (endpoint.pathname === "/" ? rests.includes(0) : rests.length > 0)
    throw notAllowed(`this is an MCP server; call it through the gateway, at /mcp/${provider.id}`);
}

/** For each reading in which a call's path starts with the endpoint's, how many segments follow. */
function restsAfter(endpoint: URL, api: URL[], path: string): number[] {
  if (!api.some(({ origin }) => origin === endpoint.origin)) return [];
  const called = segmentsOf(folderOf(api) + path);
  const own = endpoint.pathname
    .slice(1)
    .split("/")
    .map((segment) => percentDecode(segment));
  return readingsOf([...called, ...own]).flatMap((read) => {
    const [whole, start] = [called.flatMap(read), own.flatMap(read)];
    return start.every((segment, place) => segment === whole[place]) ? whole.length - start.length : [];
  });
}

/** Spares nearly every call the rendering of those addresses: a plain path must hold the last word of one. */
function mayBeOne(definition: Definition, path: string): boolean {
  let words = lastWords.get(definition);
  if (!words) {
    words = tokenEndpoints(definition).map(
      (template) =>
        /\/([\w-]+)[\w.-]*\/?(?:\?.*)?$/.exec(template.replace(/^https?:\/\//, ""))?.[1]?.toLowerCase() ?? "",
    );
    lastWords.set(definition, words);
  }
  const lower = path.toLowerCase();
  return words.some((word) => lower.includes(word) || lower.includes("%"));
}
