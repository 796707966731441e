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
  const called = segmentsOf(folderOf(urls) + path);
  for (const endpoint of tokenUrlsOf(platform, provider, held)) {
    if (!urls.some(({ origin }) => origin === endpoint.origin)) continue;
    const own = endpoint.pathname
      .slice(1)
      .split("/")
      .map((segment) => percentDecode(segment));
    const isSame = readingsOf([...called, ...own]).some(
      (read) => called.flatMap(read).join("/") === own.flatMap(read).join("/"),
    );
    if (isSame)
      throw notAllowed(`${provider.displayName}'s token endpoints cannot be called through the proxy`);
  }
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
