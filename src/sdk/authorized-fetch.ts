import type { Credential } from "./credentials.ts";
import { GrantlineError } from "./errors.ts";
import { follow } from "./redirects.ts";

export interface CredentialSource {
  current(): Credential;
  /** Replaces a credential that was refused, and says whether there is a different one now. */
  replace(refused: Credential): Promise<boolean>;
}

/**
 * A `fetch` that applies the credential, and on a 401 tries once more with a fresh one.
 * @param origins if given, the only origins that the credential may go to
 */
export function authorizedFetch(
  send: typeof fetch,
  source: CredentialSource,
  origins?: string[],
): typeof fetch {
  return async (input, init) => {
    const request = new Request(input, init);
    checkDestination(new URL(request.url), origins);
    // Read once, since a stream could not be sent a second time.
    const body = request.body && (await request.arrayBuffer());
    const used = source.current();
    const response = await sendWith(send, request, body, used);
    if (response.status !== 401 || !(await source.replace(used))) return response;
    await response.body?.cancel();
    return sendWith(send, request, body, source.current());
  };
}

function checkDestination({ protocol, hostname, origin }: URL, origins?: string[]): void {
  const secure = protocol === "https:" || /^(localhost|\[::1\]|127(\.\d+){3})$/.test(hostname);
  if (secure && (origins?.some((allowed) => new URL(allowed).origin === origin) ?? true)) return;
  const reason = secure ? "is not one of this tool's origins" : "is not https";
  throw new GrantlineError("origin_refused", `the credential was not sent, since ${origin} ${reason}`);
}

function sendWith(
  send: typeof fetch,
  request: Request,
  body: ArrayBuffer | null,
  credential: Credential,
): Promise<Response> {
  const parts = [credential.apply, ...(credential.also_apply ?? [])];
  const home = new URL(request.url).origin;
  return follow(
    request,
    body,
    ({ origin }) => origin === home,
    ({ url, init, trusted }) => {
      if (trusted) for (const part of parts) apply(part, url, init.headers);
      return send(url, init);
    },
  );
}

function apply({ in: place, name, value }: Credential["apply"], url: URL, headers: Headers): void {
  if (place === "query") url.searchParams.set(name, value);
  else if (place === "header") headers.set(name, value);
  else headers.set("cookie", [headers.get("cookie"), `${name}=${value}`].filter(Boolean).join("; "));
}
