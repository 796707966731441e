import { Refusal } from "../../platform/errors.ts";
import type { ReachedConnection } from "../connections.ts";
import { expiresWithin } from "../health.ts";
import type { Secrets } from "../store/secrets.ts";
import type { Need } from "./candidates.ts";

const RENEW_WITHIN_SECONDS = 60;

/** A connection's token and how it stands. */
export interface Held {
  connection: ReachedConnection;
  secrets: Secrets;
  /** The provider refused the scopes that a machine asked for. */
  badScope?: boolean;
}

export interface Resolved extends Held {
  source: "stored" | "cached" | "refreshed" | "exchanged";
}

export function isRejected({ secrets: { accessToken } }: Held, { rejectedToken }: Need): boolean {
  return accessToken !== undefined && accessToken === rejectedToken;
}

/** Whether the token can be handed out with no word to the provider. */
export function isFresh(held: Held, need: Need): boolean {
  return (
    Boolean(held.secrets.accessToken) &&
    !isRejected(held, need) &&
    !expiresWithin(held.connection, RENEW_WITHIN_SECONDS)
  );
}

/** False while we leave the provider alone after a failure. */
export function mayRenew({ connection: { retryAt } }: Held): boolean {
  return !retryAt || retryAt <= new Date();
}

/** What an attempt at a new token comes to: the new one, the old one while it still serves, or a refusal. */
export function afterRenewal(
  need: Need,
  before: Held,
  after: Held,
  how: "refreshed" | "exchanged",
): Resolved {
  const renewed =
    after.secrets.accessToken !== before.secrets.accessToken ||
    Number(after.connection.tokenExpiresAt) !== Number(before.connection.tokenExpiresAt);
  if (
    !after.secrets.accessToken ||
    expiresWithin(after.connection, 0) ||
    (isRejected(before, need) && !renewed)
  )
    throw unavailable(need, after);
  return { ...after, source: renewed ? how : "cached" };
}

function unavailable(
  { provider }: Need,
  { connection: { problem, problemKind, retryAt }, badScope }: Held,
): Refusal {
  const message = problem ?? `${provider.displayName} has not given a usable token yet`;
  if (badScope)
    return new Refusal(
      "invalid_scope",
      `${provider.displayName} does not grant those scopes to this credential`,
    );
  if (problemKind && problemKind !== "temporary")
    return new Refusal("provider_misconfigured", message, { status: 502 });
  const wait = Math.max(1, Math.ceil(((retryAt?.getTime() ?? 0) - Date.now()) / 1000));
  return new Refusal("provider_unavailable", message, {
    status: 503,
    headers: { "Retry-After": String(wait) },
  });
}
