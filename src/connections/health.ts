import type { Connection } from "../generated/client.ts";
import type { Platform } from "../platform/platform.ts";
import { secondsFromNow } from "../platform/time.ts";
import { usersBringClient } from "../providers/client.ts";
import type { Definition } from "../providers/definitions/schema.ts";
import type { Provider } from "../providers/provider.ts";
import { missingScopes } from "../providers/scopes.ts";
import { openSecrets } from "./store/secrets.ts";

const UNCLEAR_FAILURES = 5;

/** `isInDoubt`, as a filter for the database. */
export const IN_DOUBT = { unclearFailures: { gte: UNCLEAR_FAILURES } };

/** A key or password that the user typed, which is handed out as it is. */
export function isStatic({ method }: Pick<Connection, "method">): boolean {
  return method === "api_key" || method === "http_basic";
}

/** A credential that gets tokens by itself, for any scopes that the provider allows it. */
export function isMachine({ method }: Pick<Connection, "method">): boolean {
  return method === "client_credentials" || method === "service_account" || method === "login";
}

/** Whether its tokens come from a password or a client that the user typed, which only the user can correct. */
export function tradesUsersSecret({ definition }: Provider, { method }: Pick<Connection, "method">): boolean {
  return method === "login" || (method === "client_credentials" && usersBringClient(definition));
}

/** A refresh token that an app brought. Its account, and perhaps its scopes, are unknown until it is used. */
export function isSeeded({ method }: Pick<Connection, "method">): boolean {
  return method === "refresh_token";
}

/** Whether we cannot list all that it allows. A seeded token's scopes are given with it, or stated by a refresh. */
export function hasUnknownScopes(connection: Pick<Connection, "method" | "scopes">): boolean {
  return (
    isStatic(connection) || isMachine(connection) || (isSeeded(connection) && connection.scopes.length === 0)
  );
}

export function expiresWithin({ tokenExpiresAt }: Connection, seconds: number): boolean {
  return tokenExpiresAt !== null && tokenExpiresAt <= secondsFromNow(seconds);
}

/** Its refreshes keep failing for a reason that we cannot tell. We offer a reconnect, and go on trying. */
export function isInDoubt({ unclearFailures }: Pick<Connection, "unclearFailures">): boolean {
  return unclearFailures >= UNCLEAR_FAILURES;
}

/** Whether its owner is asked to connect it again. */
export function needsReconnecting(platform: Platform, connection: Connection): boolean {
  return isInDoubt(connection) || isDead(platform, connection);
}

/** Whether only its owner can make it work again. */
export function isDead(platform: Platform, connection: Connection): boolean {
  if (connection.needsReconnect) return true;
  return expiresWithin(connection, 0) && !openSecrets(platform, connection).refreshToken;
}

/** The wanted scopes that it lacks. Only a user's grant has scopes that we can know to be too few. */
export function lackingScopes(
  definition: Definition,
  connection: Pick<Connection, "method" | "scopes">,
  wanted: string[],
): string[] {
  return hasUnknownScopes(connection) ? [] : missingScopes(definition, wanted, connection.scopes);
}
