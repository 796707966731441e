import { z } from "zod";
import type { Client } from "../generated/client.ts";
import type { Queries } from "../platform/database/database.ts";
import { Refusal } from "../platform/errors.ts";
import { parseUrl } from "../platform/http/addresses.ts";
import { displayText, parseInput, words } from "../platform/input.ts";
import { secondsFromNow } from "../platform/time.ts";
import { type ClientSettings, DEFAULT_SETTINGS, distinct, USER_GRANTS } from "./client-input.ts";
import { hasKeys, isSelfRegistered } from "./client-kinds.ts";
import { checkClient } from "./client-rules.ts";
import { settingsFrom } from "./clients.ts";
import { findScopes, isPrivileged } from "./scopes.ts";

export const AUTH_METHODS = ["client_secret_basic", "client_secret_post", "private_key_jwt", "none"] as const;
export type AuthMethod = (typeof AUTH_METHODS)[number];

/** How long a registration is kept when no user has allowed it, and after the last one did. */
export const KEEP_UNUSED = 86_400;
const KEEP_USED = 90 * 86_400;
const SWEEP_BATCH = 500;

/** The part of RFC 7591 §2 that we act on. The rest, `logo_uri` included, is neither stored nor fetched. */
export const clientMetadata = z
  .object({
    client_name: displayText(100),
    redirect_uris: distinct(10),
    grant_types: distinct(10),
    response_types: distinct(10).refine(
      (types) => types.length === 0 || types.includes("code"),
      "must include code",
    ),
    scope: z.string("must be text").max(5000, "must be at most 5000 characters"),
    token_endpoint_auth_method: z.enum(AUTH_METHODS, `must be one of ${AUTH_METHODS.join(", ")}`),
    token_endpoint_auth_methods_supported: distinct(10),
    jwks: z.unknown(),
    jwks_uri: z.string("must be text"),
    post_logout_redirect_uris: distinct(10),
    backchannel_logout_uri: z.string("must be text"),
    require_pushed_authorization_requests: z.boolean("must be true or false"),
    dpop_bound_access_tokens: z.boolean("must be true or false"),
  })
  .partial();

export interface SelfRegistration {
  settings: ClientSettings;
  method: AuthMethod;
}

/** What we grant of a client's own description. What it may not have is left out, as RFC 7591 §3.2.1 allows. */
export async function readMetadata(
  db: Queries,
  document: Record<string, unknown>,
  defaultMethod: AuthMethod,
): Promise<SelfRegistration> {
  // Generated clients send null or "" for what they leave unset.
  const given = Object.entries(document).filter(([, value]) => value !== null && value !== "");
  const metadata = parseInput(clientMetadata, Object.fromEntries(given));
  const method = metadata.token_endpoint_auth_method ?? bestOffered(metadata) ?? defaultMethod;
  const settings = settingsFrom(DEFAULT_SETTINGS, {
    name:
      metadata.client_name ??
      (parseUrl(metadata.redirect_uris?.[0] ?? "")?.host.slice(-100) || "Unnamed app"),
    redirectUris: metadata.redirect_uris,
    grants: metadata.grant_types?.filter((grant) => [...USER_GRANTS, "refresh_token"].includes(grant)),
    scopes: await grantableScopes(db, words(metadata.scope)),
    ...(method === "private_key_jwt" && { jwks: metadata.jwks, jwksUri: metadata.jwks_uri }),
    postLogoutRedirectUris: metadata.post_logout_redirect_uris,
    backchannelLogoutUri: metadata.backchannel_logout_uri,
    requirePar: metadata.require_pushed_authorization_requests,
    requireDpop: metadata.dpop_bound_access_tokens,
  });
  if (!settings.grants.some((grant) => USER_GRANTS.includes(grant))) {
    throw new Refusal("invalid_request", "grant_types must include authorization_code or the device grant");
  }
  if (settings.grants.includes("authorization_code") && settings.redirectUris.length === 0) {
    throw new Refusal("invalid_redirect_uri", "redirect_uris is missing");
  }
  if (method === "private_key_jwt" && !hasKeys(settings)) {
    throw new Refusal("invalid_request", "private_key_jwt needs jwks or jwks_uri");
  }
  await checkClient(db, settings, { isPublic: method === "none", isSelfRegistered: true });
  return { settings, method };
}

/** Notes that a user has allowed this client, so that it is not swept as unused. */
export async function keepRegistration(
  db: Queries,
  client: Pick<Client, "id" | "registeredBy">,
): Promise<void> {
  if (!isSelfRegistered(client)) return;
  await db.client.updateMany({ where: { id: client.id }, data: { keepUntil: secondsFromNow(KEEP_USED) } });
}

/** Deletes self-registered clients that nobody uses. A disabled one stays, or its document would bring it back. */
export async function sweepRegistrations(db: Queries): Promise<void> {
  let deleted = SWEEP_BATCH;
  while (deleted === SWEEP_BATCH) {
    deleted = await db.$executeRaw`
      WITH unused AS (
        DELETE FROM clients WHERE id IN (
          SELECT id FROM clients c WHERE keep_until < ${new Date()} AND disabled_at IS NULL
            AND NOT EXISTS (SELECT FROM token_families WHERE client_id = c.id)
          LIMIT ${SWEEP_BATCH} FOR UPDATE SKIP LOCKED)
        RETURNING id, name)
      INSERT INTO audit_events (at, action, actor, client_id, details)
      SELECT ${new Date()}, 'client.deleted', 'anonymous', id, jsonb_build_object('reason', 'unused', 'name', name)
      FROM unused`;
  }
}

/** A client that lists its methods and publishes keys signs its requests at any server that takes that, as we do. */
function bestOffered(metadata: z.output<typeof clientMetadata>): AuthMethod | undefined {
  const offersKeys = metadata.token_endpoint_auth_methods_supported?.includes("private_key_jwt");
  return offersKeys && (metadata.jwks ?? metadata.jwks_uri) ? "private_key_jwt" : undefined;
}

async function grantableScopes(db: Queries, requested: string[]): Promise<string[]> {
  const known = (await findScopes(db, requested))
    .map(({ name }) => name)
    .filter((name) => !isPrivileged(name));
  return known.some((name) => name !== "offline_access") ? known : ["IDENTITY"];
}
