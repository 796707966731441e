import { GrantlineError } from "./errors.ts";
import { callGrantline, required, type Server } from "./request.ts";

/** Whom a tool runs for: the app's own user, by the app's id for them, or an account, by its access token. */
export type User = { userId: string } | { accessToken: string };

export interface Credential {
  token: string;
  /** Where it goes on a request to the provider's API. */
  apply: { in: "header" | "query" | "cookie"; name: string; value: string };
  /** The other values of a key that has several. */
  also_apply?: Credential["apply"][];
  expires_at?: string | null;
  scopes?: string[];
  user_info?: Record<string, unknown>;
  metadata?: Record<string, string>;
  /** What the user typed into the provider's fields. */
  fields?: Record<string, string>;
}

export type Resolution =
  | ({ status: "ready" } & Credential)
  | { status: "needs_consent"; url: string; id?: string }
  | { status: "misconfigured"; message: string };

export interface CredentialRequest {
  user: User;
  provider: string;
  scopes?: string[];
  /** The token that the provider's API has just refused with a 401. */
  rejectedToken?: string;
  /** Where the user goes after connecting: a registered redirect URI, with a `state` for an account. */
  returnTo?: { redirectUri: string; state?: string };
}

/** A source of credentials other than the vault, such as a signed header of your own. */
export type Scheme = (request: CredentialRequest) => Resolution | Promise<Resolution>;

export interface VaultOptions extends Server {
  /** Needed for the app's own users. */
  clientSecret?: string;
}

export const MISCONFIGURED = ["unknown_provider", "provider_misconfigured", "no_api"];

/** Asks the vault for a fresh credential. A provider or a server that is down is thrown, since a retry may work. */
export async function getCredential(options: VaultOptions, request: CredentialRequest): Promise<Resolution> {
  const { user, scopes, rejectedToken, returnTo } = request;
  const operation = `integrations/${encodeURIComponent(request.provider)}/token`;
  const path =
    "userId" in user
      ? `/v1/${operation}?${new URLSearchParams({ user_id: required(user.userId, "userId") })}`
      : `/external-api/v1/${operation}`;
  const key = keyFor(options.clientSecret, user);
  const body = {
    scopes,
    rejected_token: rejectedToken,
    redirect_uri: returnTo?.redirectUri,
    state: returnTo?.state,
  };
  try {
    return await callGrantline<Resolution>(options, path, { key, body });
  } catch (error) {
    if (!(error instanceof GrantlineError && MISCONFIGURED.includes(error.code))) throw error;
    return { status: "misconfigured", message: error.message };
  }
}

/** Resolves when one of the app's own users has finished a link, and throws if it fails or expires. */
export async function waitForConsent(options: VaultOptions, { id }: { id?: string }): Promise<void> {
  const path = `/v1/auth/status?${new URLSearchParams({ id: required(id, "the link's id"), wait: "45" })}`;
  const request = { key: required(options.clientSecret, "clientSecret"), waitMs: 45_000 };
  let status = "pending";
  while (status === "pending") ({ status } = await callGrantline<{ status: string }>(options, path, request));
}

/** Says whom a call to the proxy or about an approval is for, and proves the right to act for them. */
export function headersFor({ clientSecret }: VaultOptions, user: User): Record<string, string> {
  const authorization = `Bearer ${keyFor(clientSecret, user)}`;
  if (!("userId" in user)) return { authorization };
  // The plain header would lose an id's outer spaces, and cannot carry characters outside ASCII.
  return { authorization, "grantline-user-id-encoded": encodeURIComponent(required(user.userId, "userId")) };
}

function keyFor(clientSecret: string | undefined, user: User): string {
  return "userId" in user
    ? required(clientSecret, "clientSecret")
    : required(user.accessToken, "accessToken");
}
