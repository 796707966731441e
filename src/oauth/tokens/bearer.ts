import type { Context } from "koa";
import { CLIENT_ALGORITHMS } from "../../clients/public-keys.ts";
import { howToGiveScope } from "../../clients/scope-advice.ts";
import { coversScope } from "../../clients/scopes.ts";
import { holdClient } from "../../clients/withdrawal.ts";
import { type Actor, clientActor } from "../../platform/actors.ts";
import { hashSecret } from "../../platform/crypto/secrets.ts";
import { Refusal } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Account } from "../claims.ts";
import { checkProof } from "../dpop.ts";
import { type FindToken, findLiveToken, type LiveToken } from "./live-token.ts";

export type UserToken = LiveToken & { user: Account };

interface Reading {
  /** In place of the request's Authorization header. */
  authorization?: string;
  find?: FindToken;
  /** Whether a token is for this API. Left out, it must be for no resource. */
  isMeant?: (token: LiveToken) => boolean;
}

const AUTHORIZATION = /^(bearer|dpop) +(\S+)$/i;
const BEARER = 'Bearer realm="grantline"';
const DPOP = `DPoP realm="grantline", algs="${CLIENT_ALGORITHMS.join(" ")}"`;

/** The guard of our own APIs (RFC 6750 §3, RFC 9449 §7): 401 without a good access token, 403 without the scope. */
export async function requireAccessToken(
  platform: Platform,
  ctx: Context,
  scope: string,
  reading?: Reading,
): Promise<LiveToken> {
  const token = await requireToken(platform, ctx, reading);
  if (coversScope(token.scopes, scope)) return token;
  const advice = token.rules
    ? "; an agent token can only make calls through the proxy and the MCP gateway"
    : `, so get a new token that asks for it${howToGiveScope(token.clientId, scope)}`;
  throw challenge(
    schemeOf(token),
    "insufficient_scope",
    `the access token lacks the ${scope} scope${advice}`,
    scope,
  );
}

/** A good access token for this API, with its proof if it is bound, whatever its scopes. */
export async function requireToken(
  platform: Platform,
  ctx: Context,
  { authorization = ctx.get("Authorization"), find = findLiveToken, isMeant }: Reading = {},
): Promise<LiveToken> {
  const [, name, value] = AUTHORIZATION.exec(authorization) ?? [];
  if (!value) {
    // The challenge carries no error code when no token was tried (§3.1).
    const options = { status: 401, headers: { "WWW-Authenticate": BEARER } };
    throw new Refusal("invalid_token", "send an access token as Authorization: Bearer <token>", options);
  }
  const scheme = name?.toLowerCase() === "dpop" ? DPOP : BEARER;
  const token = await find(platform.pool, value);
  if (token?.kind !== "access_token") {
    throw challenge(scheme, "invalid_token", "the access token is unknown, expired or revoked");
  }
  ctx.state.clientId = token.clientId;
  ctx.state.authenticated = true;
  if (isMeant ? !isMeant(token) : token.audience)
    throw challenge(scheme, "invalid_token", "the access token is for another resource");
  if (scheme !== schemeOf(token)) {
    const advice = token.jkt
      ? "is bound to a key; send it as DPoP, with a proof"
      : "is not bound; send it as Bearer";
    throw challenge(schemeOf(token), "invalid_token", `the access token ${advice}`);
  }
  const proof = token.jkt && (await checkProof(platform, ctx, { value, jkt: token.jkt }));
  if (proof && "problem" in proof) throw challenge(DPOP, "invalid_dpop_proof", proof.problem);
  return token;
}

/** As `requireAccessToken`, for an API that acts for a user. */
export async function requireUserToken(
  platform: Platform,
  ctx: Context,
  scope: string,
  reading?: Reading,
): Promise<UserToken> {
  const token = await requireAccessToken(platform, ctx, scope, reading);
  if (token.user) return token as UserToken;
  throw withoutUser(token, scope);
}

export function withoutUser(token: LiveToken, scope: string): Refusal {
  const message = "this token is the client's own; use one that a user authorized";
  return challenge(schemeOf(token), "insufficient_scope", message, scope);
}

/** The app that sent this request's access token, as the actor of a change. */
export function tokenActor(ctx: Context, token: LiveToken): Actor {
  const authorization = ctx.get("Authorization");
  return {
    ...clientActor(ctx, token.clientId),
    async confirm(tx) {
      const hash = hashSecret(AUTHORIZATION.exec(authorization)?.[2] ?? "");
      // Whatever takes a scope or a user away deletes the token. Disabling an app marks its row first.
      const client = await holdClient(tx, token.clientId);
      const tokens = await tx.$executeRaw`
        SELECT FROM tokens WHERE hash = ${hash} AND expires_at > ${new Date()} FOR KEY SHARE`;
      if (!client || tokens === 0)
        throw challenge(
          schemeOf(token),
          "invalid_token",
          "the access token has just expired or been revoked",
        );
    },
  };
}

function schemeOf({ jkt }: LiveToken): string {
  return jkt ? DPOP : BEARER;
}

function challenge(scheme: string, code: string, message: string, scope?: string): Refusal {
  const header = `${scheme}, error="${code}", error_description="${message}"`;
  const headers = { "WWW-Authenticate": scope ? `${header}, scope="${scope}"` : header };
  return new Refusal(code, message, { status: code === "insufficient_scope" ? 403 : 401, headers });
}
