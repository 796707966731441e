import type { ActiveClient } from "../../../clients/active-client.ts";
import { callingScopes } from "../../../clients/agent-tokens.ts";
import { findResource } from "../../../clients/resources.ts";
import { CALL_SCOPE, USE_SCOPE } from "../../../clients/scopes.ts";
import { hashSecret } from "../../../platform/crypto/secrets.ts";
import type { Queries } from "../../../platform/database/database.ts";
import { invalidRequest } from "../../../platform/errors.ts";
import type { Platform } from "../../../platform/platform.ts";
import type { Act } from "../../tokens/agent-tokens.ts";
import { findLiveToken, type LiveToken } from "../../tokens/live-token.ts";
import { APP_USER } from "./request.ts";

/** How many actors a token may have. Each exchange adds one. */
const MAX_DEPTH = 5;

/** The token that is being traded. */
export type Parent = LiveToken & { hash: Buffer<ArrayBuffer> };

/** A live access token that this client may trade. Every fault in one is `invalid_request` (RFC 8693 §2.2.2). */
export async function requireParent(
  { db, pool }: Platform,
  client: ActiveClient,
  value: string,
): Promise<Parent> {
  const token = await findLiveToken(pool, value);
  if (token?.kind !== "access_token" || !(await mayTrade(db, client.id, token))) throw notTradable();
  if (!token.user && !token.appUserId)
    throw invalidRequest(
      `subject_token has no user; for an app's own user, send their id with the type ${APP_USER}`,
    );
  // An MCP client cannot have these scopes. There the server needs one, and the user agrees by sharing a connection.
  if (!token.audience && callingScopes(token.scopes).length === 0)
    throw invalidRequest(`subject_token needs the ${CALL_SCOPE} or ${USE_SCOPE} scope`);
  if (depthOf(token.act) >= MAX_DEPTH)
    throw invalidRequest(`subject_token already has ${MAX_DEPTH} actors in act; trade an earlier token`);
  return { ...token, hash: hashSecret(value) };
}

/** A token for a resource belongs with the client that is tied to that resource, and any other with its own app. */
export async function mayTrade(db: Queries, clientId: string, token: LiveToken): Promise<boolean> {
  const trader = token.audience ? (await findResource(db, token.audience))?.clientId : token.clientId;
  return trader === clientId;
}

/** One answer for all of these, so that no client can probe for the tokens of others. */
export function notTradable(): Error {
  return invalidRequest(
    "subject_token must be a live access token: this app's own with no resource, or one for a resource that an admin has tied to this app",
  );
}

/** The client that authenticated is the actor. An `actor_token` may say so again, but cannot name another. */
export async function checkActorToken(
  { pool }: Platform,
  client: ActiveClient,
  value: string,
): Promise<void> {
  const token = await findLiveToken(pool, value);
  if (token?.clientId === client.id && !token.user && !token.rules) return;
  throw invalidRequest("actor_token can only be this app's own client_credentials token; leave it out");
}

/** The client, and inside it whoever acted before (RFC 8693 §4.1). */
export function actOf(client: ActiveClient, parent: Parent | undefined): Act {
  return { sub: client.id, act: parent?.act ?? (parent?.audience ? { sub: parent.clientId } : undefined) };
}

function depthOf(act: Act | null | undefined): number {
  return act ? 1 + depthOf(act.act) : 0;
}
