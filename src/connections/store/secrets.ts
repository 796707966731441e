import type { Connection } from "../../generated/client.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Failure } from "../../providers/answers/failure.ts";
import type { FieldValues } from "../../providers/fields.ts";
import type { McpSignIn } from "../../providers/mcp/sign-in.ts";
import type { Credential } from "../../providers/placement.ts";
import type { Grant } from "../../providers/provider.ts";
import type { ServiceAccount } from "../../providers/requests/service-account.ts";

/** The encrypted part of a connection. */
export interface Secrets {
  accessToken?: string;
  refreshToken?: string;
  /** The client and server that issued the tokens; see `setupOf`. */
  setup?: string;
  apiKey?: string;
  password?: string;
  serviceAccount?: ServiceAccount;
  /** What the user typed into the provider's fields. */
  fields: FieldValues;
  userInfo?: Record<string, unknown>;
  mcp?: McpSignIn;
  /** A machine's tokens, by the scopes that each was asked for with. */
  exchanged?: Record<string, Exchanged>;
}

/** How the exchanges for one set of scopes stand. Times are in epoch milliseconds. */
export interface Exchanged {
  /** The connection's version at the last attempt, which tells it from an attempt for other scopes. */
  attempt?: number;
  accessToken?: string;
  expiresAt?: number;
  /** As granted. */
  scopes: string[];
  failures: number;
  failure?: Failure;
  retryAt?: number;
}

/** A user name and password as HTTP Basic sends them. */
export function basicPair({ username }: Connection, { password = "" }: Secrets): string {
  return Buffer.from(`${username}:${password}`).toString("base64");
}

/** What goes on a call to the provider's API. */
export function credentialIn(
  { username }: { username?: string | null },
  { accessToken, apiKey, password = "", fields }: Secrets,
): Credential {
  if (accessToken) return { type: "oauth2", accessToken };
  return apiKey
    ? { type: "api_key", key: apiKey, fields }
    : { type: "http_basic", username: username ?? "", password };
}

export function loginIn(
  { method, username }: { method: string; username?: string | null },
  { password = "" }: Secrets,
): Grant["login"] {
  return method === "login" ? { username: username ?? "", password } : undefined;
}

/** The key of `exchanged` for a set of scopes. */
export function scopesKey(scopes: string[]): string {
  return `for ${scopes.toSorted().join(" ")}`;
}

export function sealSecrets({ keyring }: Platform, connectionId: string, secrets: Secrets): string {
  return keyring.seal(JSON.stringify(secrets), `connections:${connectionId}`);
}

/** Spares a burst of calls from decrypting the same bytes. Each call still reads them, so no change is delayed. */
const justOpened = new Map<string, { keyring: Platform["keyring"]; sealed: string; text: string }>();
const OPEN_MS = 1000;

export function openSecrets({ keyring }: Platform, { id, sealedSecrets }: Connection): Secrets {
  const known = justOpened.get(id);
  if (known?.sealed === sealedSecrets && known.keyring === keyring) return JSON.parse(known.text);
  const text = keyring.open(sealedSecrets, `connections:${id}`);
  if (justOpened.size === 0) setTimeout(() => justOpened.clear(), OPEN_MS).unref();
  justOpened.set(id, { keyring, sealed: sealedSecrets, text });
  return JSON.parse(text);
}
