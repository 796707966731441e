import type { Context } from "koa";
import type { Caller } from "../../connections/connections.ts";
import type { Need } from "../../connections/hand-out/candidates.ts";
import type { Held } from "../../connections/hand-out/held-token.ts";
import { findCredential } from "../../connections/hand-out/resolution.ts";
import type { Vault } from "../../connections/vault.ts";
import { type Rules, rulesFor } from "../../oauth/call-rules/details.ts";
import { requireToken, tokenActor } from "../../oauth/tokens/bearer.ts";
import type { LiveToken } from "../../oauth/tokens/live-token.ts";
import { actAs } from "../../platform/actors.ts";
import { audit } from "../../platform/audit/audit.ts";
import { hashSecret } from "../../platform/crypto/secrets.ts";
import { Refusal } from "../../platform/errors.ts";
import { requireCredential } from "../forwarding/forward.ts";
import { metadataUrl } from "./addresses.ts";
import type { Gateway } from "./gateways.ts";

export interface GatewayCaller extends Caller {
  /** The admin's rules and an agent token's, as far as there are any. */
  layers: Rules[];
  /** Undefined for any other token. */
  agentRules: Rules | undefined;
  /** The token that was sent. It must never go upstream, or into a log. */
  key: string;
}

/** Takes a user's token for this very gateway, or an agent token that has rules for its provider. */
export async function requireGatewayCaller(
  vault: Vault,
  ctx: Context,
  gateway: Gateway,
): Promise<GatewayCaller> {
  const { provider, url } = gateway;
  const isMeant = ({ audience, user, rules }: LiveToken): boolean =>
    rules ? rules.some((detail) => detail.provider === provider) : audience === url && user !== null;
  const token = await requireToken(vault, ctx, { isMeant });
  const { clientId: appId, user, appUserId, rules } = token;
  return admitted(vault, gateway, {
    appId,
    owner: user ? { userId: user.id } : { appId, appUserId: appUserId as string },
    actor: tokenActor(ctx, token),
    agentRules: rules ? rulesFor(rules, provider) : undefined,
    key: ctx.get("Authorization").replace(/^\S+ +/, ""),
  });
}

/** The caller under the gateway's rules and groups as they now are. */
export async function admitted(
  vault: Vault,
  gateway: Gateway,
  caller: Omit<GatewayCaller, "layers">,
): Promise<GatewayCaller> {
  const { allow, ask } = gateway;
  const { agentRules } = caller;
  if (agentRules && !(await isInGroups(vault, caller, gateway)))
    throw new Refusal("access_denied", "this user is not in a group that may use this gateway", {
      status: 403,
    });
  const adminRules = allow.length + ask.length > 0 ? { allow, ask } : undefined;
  return { ...caller, layers: [adminRules, agentRules].filter((rules) => rules !== undefined) };
}

/** A token for the gateway ends when its user leaves the groups. An agent token knows nothing of them. */
async function isInGroups(
  { pool }: Vault,
  { owner, appId }: Caller,
  { url, scopes, allowedGroups }: Gateway,
): Promise<boolean> {
  if (!("userId" in owner)) return allowedGroups.length === 0;
  const { rowCount } = await pool.query({
    name: "gateway limits",
    text: "SELECT FROM unmet_limits($1, $2, $3, $4)",
    values: [owner.userId, appId, url, scopes],
  });
  return rowCount === 0;
}

/**
 * The credential for a call. If it is gone, an MCP client must sign in again, where the user connects anew. Its tokens
 * are ended for that, because on a 401 a client first refreshes, and asks the user only if that fails.
 */
export async function requireConnected(vault: Vault, caller: GatewayCaller, need: Need): Promise<Held> {
  if (caller.agentRules) return requireCredential(vault, caller, need);
  const held = await findCredential(vault, caller, need);
  // A provider that needs no user would otherwise fall back on the operator's own access.
  if (held?.connection.userId) return held;
  const { actor, appId: clientId, owner, key } = caller;
  await actAs(vault.db, { name: actor.name, ip: actor.ip }, async (tx) => {
    const { count } = await tx.tokenFamily.deleteMany({
      where: { tokens: { some: { hash: hashSecret(key) } } },
    });
    const details = { provider: need.provider.id };
    if (count > 0) await audit(tx, actor, { action: "gateway.connection_lost", ...owner, clientId, details });
  });
  const message = "the connection to the provider is gone; sign in again to connect it";
  const headers = {
    "WWW-Authenticate": `Bearer realm="grantline", error="invalid_token", error_description="${message}"`,
  };
  throw new Refusal("invalid_token", message, { status: 401, headers });
}

/** Adds to our challenge where a client finds out how to sign in (RFC 9728 §5.1). */
export function pointToMetadata({ settings }: Vault, ctx: Context, { provider, scopes }: Gateway): void {
  const challenge = ctx.response.get("WWW-Authenticate");
  const directions = `resource_metadata="${metadataUrl(settings, provider)}", scope="${scopes.join(" ")}"`;
  if (challenge) ctx.set("WWW-Authenticate", `${challenge}, ${directions}`);
}
