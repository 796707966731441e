import { waitForApproval } from "./approvals.ts";
import { type CredentialRequest, headersFor, type User, type VaultOptions } from "./credentials.ts";
import { GrantlineError } from "./errors.ts";
import { follow, type Hop } from "./redirects.ts";
import { readJson, refusalOf, required, type Server, unreachable, urlOf } from "./request.ts";

/** A call that the user has been asked about. */
export interface ApprovalRequest {
  id: string;
  /** The page to send the user to. */
  url: string;
  /** When the user's time to answer ends, in ISO 8601. */
  expiresAt: string;
}

export interface ProxyOptions extends Pick<CredentialRequest, "returnTo"> {
  provider: string;
  user: User;
  /** The provider's scopes that the calls need. Left out, any connection will do. */
  scopes?: string[];
  /** Picks one of several connections. */
  credentialId?: string;
  /** Shows the user a call that needs approval. With it, that call waits for the answer and does not throw. */
  onApproval?(request: ApprovalRequest): unknown;
}

/** The base URL to give a provider's own SDK in place of the provider's. */
export function proxyUrl(server: Pick<Server, "issuer">, provider: string): string {
  return urlOf(server, `/proxy/${encodeURIComponent(required(provider, "provider"))}`);
}

/**
 * A `fetch` for one provider's API, which takes a path such as `/user/repos`. Whatever the provider answers is
 * returned, and whatever Grantline answers in its place is thrown as a `GrantlineError`.
 */
export function proxyFetch(vault: VaultOptions, options: ProxyOptions): typeof fetch {
  const { user, scopes, credentialId, returnTo, onApproval } = options;
  const base = new URL(proxyUrl(vault, options.provider));
  const ours = Object.entries({
    ...headersFor(vault, user),
    ...(scopes?.length && { "grantline-scopes": scopes.join(" ") }),
    ...(credentialId && { "grantline-credential-id": credentialId }),
    ...(returnTo && {
      "grantline-return-to": String(
        new URLSearchParams({ redirect_uri: returnTo.redirectUri, state: returnTo.state ?? "" }),
      ),
    }),
  });
  const send = vault.fetch ?? fetch;
  const isHome = ({ origin, pathname }: URL): boolean =>
    origin === base.origin && `${pathname}/`.startsWith(`${base.pathname}/`);

  async function sendHop({ url, init, trusted }: Hop): Promise<Response> {
    // Whom a call is for is the app's choice, even if a model has chosen the call's headers.
    for (const name of [...init.headers.keys()]) if (name.startsWith("grantline-")) init.headers.delete(name);
    if (!trusted) return send(url, init);
    for (const [name, value] of ours) init.headers.set(name, value);
    const streaming = init.body instanceof ReadableStream && { duplex: "half" as const };
    const response = await send(url, { ...init, ...streaming }).catch((cause) => {
      init.signal?.throwIfAborted();
      throw unreachable(vault, cause);
    });
    if (!response.headers.has("grantline-error")) return response;
    const refusal = refusalOf(vault, response, await readJson(response));
    const asked = approvalIn(refusal);
    if (!asked || !onApproval) throw refusal;
    await onApproval(asked);
    if ((await waitForApproval(vault, asked, user, { signal: init.signal ?? undefined })) === "expired")
      throw new GrantlineError(
        "approval_expired",
        "the user did not answer in time, and the call was not sent",
      );
    // After a denial, Grantline refuses the repeat and says so.
    return sendHop({ url, init, trusted });
  }

  return async (input, init) => {
    const request = requestFor(vault, options.provider, input, init);
    // The path is judged once `..` is resolved, because the token or secret also opens Grantline's other APIs.
    if (!isHome(new URL(request.url))) {
      const message = `this fetch goes only to ${base}; give it a path of the provider's API, such as /user`;
      throw new GrantlineError("origin_refused", message);
    }
    return follow(request, await contentOf(request, init, Boolean(onApproval)), isHome, sendHop);
  };
}

/** Takes a path to be below the provider's base URL. A whole URL, such as a paging link, stays as it is. */
export function requestFor(
  server: Server,
  provider: string,
  ...[input, init]: Parameters<typeof fetch>
): Request {
  if (typeof input !== "string" || URL.canParse(input)) return new Request(input, init);
  return new Request(proxyUrl(server, provider) + input.replace(/^(?![/?]|$)/, "/"), init);
}

export function approvalIn({ code, id, url, expiresAt }: GrantlineError): ApprovalRequest | undefined {
  return code === "approval_required" && id && url && expiresAt ? { id, url, expiresAt } : undefined;
}

/** A file or a stream is sent as it is read. Anything else is read first, so that it has a length and can be repeated. */
async function contentOf(
  request: Request,
  { body }: RequestInit = {},
  mustRepeat = false,
): Promise<RequestInit["body"]> {
  if (body instanceof Blob) return body;
  const isStream = body instanceof ReadableStream || Symbol.asyncIterator in Object(body);
  return isStream && !mustRepeat ? request.body : request.body && request.arrayBuffer();
}
