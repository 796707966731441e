import { apiUrlsOf, parametersSentWith, secretsSentWith } from "../../connections/hand-out/api-call.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Provider } from "../../providers/provider.ts";
import { type CallAddress, folderOf } from "./address.ts";
import type { Forwarded } from "./forward.ts";

/** One link of a Link header (RFC 8288 §3): its address, and its parameters up to a comma outside quotes. */
const LINK = /<([^<>]*)>((?:[^,"]|"[^"]*")*)/g;
const PAGING = /\brel="?(?:next|prev|first|last)\b/i;

/** The call whose answer holds the links. */
export interface LinkSource {
  provider: Provider;
  address: CallAddress;
  forwarded: Forwarded;
  hasRules: boolean;
}

/** The value of a Link, Location or similar header, with the API's addresses pointed back at the proxy. */
export function relinkHeader(
  platform: Platform,
  source: LinkSource,
  name: string,
  value: string,
): string | undefined {
  const relink = relinker(platform, source);
  if (name !== "link") return relink(value);
  const links = [...value.matchAll(LINK)].flatMap(([, target = "", parameters = ""]) => {
    const address = relink(target, PAGING.test(parameters));
    return address === undefined ? [] : `<${address}>${parameters}`;
  });
  return links.join(", ") || undefined;
}

/** Makes the function that turns an address from the provider into one for the caller, or into none. */
export function relinker(
  platform: Platform,
  { provider, address, forwarded: { held, url: sent }, hasRules }: LinkSource,
): (link: string, isPaging?: boolean) => string | undefined {
  const { issuer } = platform.settings;
  const urls = apiUrlsOf(platform, provider, held);
  const folder = folderOf(urls);
  const added = [...parametersSentWith(provider, held), ...(urls[0]?.searchParams.keys() ?? [])];
  const secrets = secretsSentWith(platform, provider, held);
  // Facebook writes the token into its links, even if it was sent in a header.
  const isAdded = (pair: string): boolean =>
    [...new URLSearchParams(pair)].some(([name, value]) => added.includes(name) || secrets.includes(value));

  return (link, isPaging = false) => {
    if (!URL.canParse(link, sent.href)) return undefined;
    const url = new URL(link, sent);
    const place = urls.findIndex(({ origin }) => origin === url.origin);
    if (place < 0) {
      // The caller would follow it with its token, and so make a call here that the provider chose.
      if (`${url.origin}${url.pathname}/`.startsWith(`${issuer}/`)) return undefined;
      return /^[a-z][a-z\d+.-]*:\/\//i.test(link) ? link : url.href;
    }
    url.search = url.search
      .slice(1)
      .split("&")
      .filter((pair) => !isAdded(pair))
      .join("&");
    if (!`${url.pathname}/`.startsWith(`${folder}/`)) return url.href;
    const path = url.pathname.slice(folder.length);
    const kept = hasRules && isPaging && isSameListById(address.path, path) ? address.path : path;
    return `${issuer}/proxy/${provider.id}${place > 0 ? `/~${url.host}` : ""}${kept}${url.search}${url.hash}`;
  };
}

/** GitHub's next page of `/repos/acme/app/issues` is at `/repositories/42/issues`, which no rule would name. */
function isSameListById(called: string, linked: string): boolean {
  const list = /^\/(?:repositories|organizations|user)\/\d+(\/.+)$/.exec(linked)?.[1];
  return list !== undefined && /^\/(?:repos\/[^/]+|orgs|users)\/[^/]+(\/.+)$/.exec(called)?.[1] === list;
}
