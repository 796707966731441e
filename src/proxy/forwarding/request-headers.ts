import type { IncomingHttpHeaders } from "node:http";
import type { Platform } from "../../platform/platform.ts";
import { ownKeyIn } from "../callers.ts";
import { headerNames, isHopByHop } from "./header-names.ts";

const WITHHELD = headerNames(
  // How the caller proved itself to us.
  "authorization cookie cookie2 dpop grantline-*",
  // Said anew for the provider.
  "host content-length expect",
  // What a browser says of the app's page.
  "origin referer sec-*",
  // What the proxies in front of us have added. Some of it identifies the user.
  "forwarded via max-forwards x-forwarded-* x-real-ip x-client-ip true-client-ip fastly-client-ip cdn-loop cf-*",
  "x-amzn-oidc-* x-goog-iap-* x-goog-authenticated-* x-ms-client-principal* x-ms-token-* x-auth-request-* x-envoy-*",
  // These make some servers act on another host or path than the one that was judged.
  "x-host x-http-host-override x-original-* x-rewrite-url x-override-url x-http-destinationurl destination",
);

/**
 * The caller's headers that may go to a provider.
 * @param key the caller's token or secret, in whichever header its SDK has put it
 */
export function forwardedHeaders(
  platform: Platform,
  given: IncomingHttpHeaders,
  key: string,
): Record<string, string> {
  // GitHub refuses a request that has none.
  const headers: Record<string, string> = { "user-agent": "Grantline" };
  for (const name in given) {
    // CGI and its heirs read an underscore as a dash.
    if (WITHHELD.test(name.replaceAll("_", "-")) || isHopByHop(name, given)) continue;
    const value = String(given[name]);
    if (!value.includes(key) && !ownKeyIn(platform, value)) headers[name] = value;
  }
  return headers;
}
