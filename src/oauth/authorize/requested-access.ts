import type { ActiveClient } from "../../clients/active-client.ts";
import { isSelfRegistered } from "../../clients/client-kinds.ts";
import { howToGiveScope } from "../../clients/scope-advice.ts";
import {
  ADMIN_SCOPE,
  allowedScopes,
  GROUPS_SCOPE,
  isPrivileged,
  OPENID_SCOPES,
} from "../../clients/scopes.ts";
import type { Resource } from "../../generated/client.ts";
import type { Queries } from "../../platform/database/database.ts";
import { quotable, Refusal } from "../../platform/errors.ts";
import type { Parameters } from "../../platform/http/parameters.ts";
import { words } from "../../platform/input.ts";
import { impliedResource, namedResource } from "./requested-resource.ts";

export type AccessParameters = Parameters<"scope" | "resource">;

/** Scopes that a client may ask for, at one resource or else at our own APIs. */
export interface RequestedAccess {
  scopes: string[];
  resource: Resource | undefined;
}

/** These say who the user is, so they go with any resource. */
export const SIGN_IN_SCOPES = ["IDENTITY", GROUPS_SCOPE, ...OPENID_SCOPES];

/** Many apps ask every server for these, and work without them. */
const CUSTOMARY_SCOPES = [GROUPS_SCOPE, "roles", "address", "phone"];

/** What a client asks a user for. With no scope named, it asks for the defaults (RFC 6749 §3.3). */
export async function accessForUser(
  db: Queries,
  client: ActiveClient,
  asked: AccessParameters,
): Promise<RequestedAccess> {
  const requested = words(asked.scope);
  const resource =
    (await namedResource(db, asked.resource)) ?? (await unnamedResource(db, client, requested));
  const allowed = allowedForUser(client, resource);
  const kept = requested.filter((name) => allowed.includes(name) || !canDoWithout(client, name));
  if (resource) return { resource, scopes: scopesAt(resource, allowed, kept) };

  // If nothing else is left, what was dropped is refused: the defaults could be far more than the app asked for.
  const scopes = within(allowed, givesAccess(kept) ? kept : requested, "", client);
  if (givesAccess(scopes)) return { resource, scopes };
  const defaults = defaultsOf(client);
  if (defaults.length > 0) return { resource, scopes: [...new Set([...defaults, ...scopes])] };
  throw new Refusal("invalid_scope", "scope is missing, and this app has no scopes of its own");
}

/** Checks again what `accessForUser` once gave. The user may have seen it, so nothing is dropped or implied now. */
export async function settledAccess(
  db: Queries,
  client: ActiveClient,
  settled: AccessParameters,
): Promise<RequestedAccess> {
  const resource = await namedResource(db, settled.resource);
  const [allowed, scopes] = [allowedForUser(client, resource), words(settled.scope)];
  return { resource, scopes: resource ? scopesAt(resource, allowed, scopes) : within(allowed, scopes) };
}

/** What a client asks for on its own behalf. Some libraries add the scopes of a sign-in to every request. */
export async function accessForClient(
  db: Queries,
  client: ActiveClient,
  asked: AccessParameters,
): Promise<RequestedAccess> {
  const resource = await namedResource(db, asked.resource);
  const allowed = client.scopes.filter((name) => !OPENID_SCOPES.includes(name));
  const named = words(asked.scope);
  const kept = named.filter(
    (name) => allowed.includes(name) || !(OPENID_SCOPES.includes(name) || canDoWithout(client, name)),
  );
  const requested = kept.length > 0 ? kept : named;
  if (resource) return { resource, scopes: scopesAt(resource, allowed, requested) };
  if (requested.length > 0) return { resource, scopes: within(allowed, requested, "", client) };
  return { resource, scopes: defaultsOf(client).filter((name) => allowed.includes(name)) };
}

/**
 * Whether a request goes on without this scope if the client may not have it (RFC 6749 §3.3). A self-registered
 * client cannot know what it may have, and has no admin to mend its request.
 */
export function canDoWithout(client: ActiveClient, scope: string): boolean {
  return isSelfRegistered(client) || CUSTOMARY_SCOPES.includes(scope);
}

export function givesAccess(scopes: string[]): boolean {
  return scopes.some((name) => name !== "offline_access");
}

async function unnamedResource(
  db: Queries,
  client: ActiveClient,
  requested: string[],
): Promise<Resource | undefined> {
  if (!isSelfRegistered(client)) return undefined;
  const scopes = givesAccess(requested) ? requested : defaultsOf(client);
  const telling = scopes.filter((name) => !SIGN_IN_SCOPES.includes(name) && !isPrivileged(name));
  return impliedResource(db, client, telling);
}

function allowedForUser(client: ActiveClient, resource: Resource | undefined): string[] {
  if (!resource) return allowedScopes(client).filter((name) => name !== ADMIN_SCOPE);
  const offered = [...SIGN_IN_SCOPES, ...resource.scopes];
  // A client that registered itself did so before it knew the resource, which may ask for more step by step.
  if (isSelfRegistered(client)) return offered.filter((name) => !isPrivileged(name));
  return allowedScopes(client).filter((name) => offered.includes(name));
}

/** A token for a resource always holds one of its scopes, so no app gets that audience for nothing. */
function scopesAt(resource: Resource, allowed: string[], requested: string[]): string[] {
  const offered = allowed.filter((name) => resource.scopes.includes(name) || SIGN_IN_SCOPES.includes(name));
  const scopes = within(offered, requested, " at this resource");
  if (scopes.some((name) => resource.scopes.includes(name) && name !== "offline_access")) return scopes;
  const defaults = defaultsOf(resource).filter((name) => offered.includes(name));
  if (defaults.length > 0) return [...new Set([...defaults, ...scopes])];
  throw new Refusal(
    "invalid_scope",
    "this app may ask for none of the resource's default scopes; name one in scope",
  );
}

function defaultsOf({ scopes, defaultScopes }: Pick<Resource, "scopes" | "defaultScopes">): string[] {
  const defaults = defaultScopes.length > 0 ? defaultScopes : scopes;
  return defaults.filter((name) => name !== ADMIN_SCOPE && name !== "offline_access");
}

/**
 * The requested scopes, unless one of them is not allowed.
 * @param client given where only its own settings limit it, so that the refusal can say how to change them
 */
export function within(allowed: string[], requested: string[], where = "", client?: ActiveClient): string[] {
  const refused = requested.find((name) => !allowed.includes(name));
  if (refused === undefined) return requested;
  const remedy = client && !isSelfRegistered(client) ? howToGiveScope(client.id, refused) : "";
  const advice = refused.includes(",") ? "; separate scopes with spaces" : remedy;
  throw new Refusal(
    "invalid_scope",
    `${quotable(refused)} is not a scope that this app may ask for${where}${advice}`,
  );
}
