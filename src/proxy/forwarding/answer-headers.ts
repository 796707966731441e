import type { OutgoingHttpHeaders } from "node:http";
import { unescape as percentDecode } from "node:querystring";
import { secretsSentWith } from "../../connections/hand-out/api-call.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Provider } from "../../providers/provider.ts";
import type { Forwarded } from "./forward.ts";
import { headerNames, isHopByHop } from "./header-names.ts";

const WITHHELD = headerNames(
  "set-cookie set-cookie2 dpop-nonce grantline-*",
  // A browser would apply these to our origin.
  "access-control-* content-security-policy* cross-origin-* x-frame-options x-content-type-options referrer-policy",
  "strict-transport-security public-key-pins* expect-ct alt-svc clear-site-data service-worker-* refresh set-login",
  "report-to reporting-endpoints nel accept-ch critical-ch permissions-policy feature-policy origin-* sec-*",
  "speculation-rules use-as-dictionary timing-allow-origin attribution-reporting-*",
  // One address gives each user another answer, so no cache may keep any.
  "*cache-control expires pragma age vary surrogate-* edge-control",
  // A web server in front of us would obey these.
  "x-accel-* x-sendfile* x-lighttpd-* x-litespeed-* x-reproxy-*",
);

const LINKS = new Set(["link", "location", "content-location", "operation-location"]);
/** What `script-src 'self'` and `style-src 'self'` would let our pages load. */
const LOADABLE = /(?:java|ecma|j|live)script|text\/css/i;
/** These make a browser ask for a password in our name. */
const PROMPTS = /(?:^|,)\s*(?:basic|digest|ntlm|negotiate)\b/i;
const SANDBOX = "sandbox; default-src 'none'; frame-ancestors 'none'";

/**
 * The provider's headers that may go to the caller. None holds the credential, or can act on our origin.
 * @param relink gives the value for a header that holds addresses; undefined leaves the header out
 */
export function answerHeaders(
  platform: Platform,
  provider: Provider,
  { answer: { headers: given }, held }: Forwarded,
  relink: (name: string, value: string) => string | undefined = () => undefined,
): OutgoingHttpHeaders {
  const secrets = secretsSentWith(platform, provider, held);
  const headers: OutgoingHttpHeaders = { "content-security-policy": SANDBOX };
  for (const name in given) {
    if (WITHHELD.test(name) || isHopByHop(name, given)) continue;
    const value = LINKS.has(name) ? relink(name, String(given[name])) : String(given[name]);
    if (value === undefined || holdsAny(value, secrets)) continue;
    if (name === "www-authenticate" && PROMPTS.test(value)) continue;
    headers[name] = name === "content-type" && isLoadable(value) ? "text/plain; charset=utf-8" : value;
  }
  return headers;
}

function isLoadable(type: string): boolean {
  // A browser goes by the last of several types. A parameter, such as a file's name, does not count.
  return type.split(",").some((each) => LOADABLE.test(each.replace(/;.*/, "")));
}

/** Also finds a secret in an address, and in an address that is inside another. */
function holdsAny(value: string, secrets: string[]): boolean {
  if (secrets.some((secret) => value.includes(secret))) return true;
  if (!value.includes("%")) return false;
  const decoded = percentDecode(percentDecode(value));
  return secrets.some((secret) => decoded.includes(secret) || percentDecode(value).includes(secret));
}
