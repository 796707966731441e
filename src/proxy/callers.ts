import type { Context } from "koa";
import { appUserId } from "../clients/own-users.ts";
import { CALL_SCOPE } from "../clients/scopes.ts";
import { ownUser, requireApiKey } from "../connections/api/callers.ts";
import type { Caller, Owner } from "../connections/connections.ts";
import type { IntegrationDetail } from "../oauth/call-rules/details.ts";
import { requireAccessToken, tokenActor, withoutUser } from "../oauth/tokens/bearer.ts";
import type { LiveToken } from "../oauth/tokens/live-token.ts";
import { invalidRequest, Refusal } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";

export interface ProxyCaller extends Caller {
  /** An agent token's rules. Null for any other caller, who may make any call. */
  rules: IntegrationDetail[] | null;
  /** True for an app that sent its secret, and false for the sender of a token. */
  hasSecret: boolean;
  /** The token or secret that was sent. It must never go upstream, or into a log. */
  key: string;
}

/**
 * Identifies the sender of a user's token, of an agent token, or of an app's secret with the id of one of its own
 * users. The key may be wherever an API's ordinary SDK would put that API's own.
 */
export async function requireProxyCaller(platform: Platform, ctx: Context): Promise<ProxyCaller> {
  const { scheme, key } = presentedKey(platform, ctx);
  // The guards that all our APIs share read only this form.
  ctx.req.headers.authorization = `${scheme} ${key}`;
  const userId = namedUser(ctx);
  if (userId !== undefined) {
    if (key.startsWith(`${platform.settings.tokenPrefix}_xt_`)) throw userNamedWithToken();
    const app = await requireApiKey(platform, ctx, CALL_SCOPE);
    ctx.state.clientId = app.client.id;
    ctx.state.authenticated = true;
    return { ...ownUser(app, userId), rules: null, hasSecret: true, key };
  }
  if (key.startsWith(`${platform.settings.tokenPrefix}_secret_`)) {
    await requireApiKey(platform, ctx, CALL_SCOPE);
    throw invalidRequest("with an app's secret, name one of its users in the Grantline-User-Id header");
  }
  const token = await requireAccessToken(platform, ctx, CALL_SCOPE);
  return {
    appId: token.clientId,
    owner: ownerOf(token),
    actor: tokenActor(ctx, token),
    rules: token.rules,
    hasSecret: false,
    key,
  };
}

function userNamedWithToken(): Refusal {
  return new Refusal(
    "invalid_client",
    "Grantline-User-Id goes only with an app's client secret; with an access token, leave that header out",
    { status: 401, headers: { "WWW-Authenticate": 'Bearer realm="grantline"' } },
  );
}

function ownerOf(token: LiveToken): Owner {
  if (token.user) return { userId: token.user.id };
  if (token.appUserId) return { appId: token.clientId, appUserId: token.appUserId };
  throw withoutUser(token, CALL_SCOPE);
}

/** The token or secret of this server that a text holds, going by its prefix. */
export function ownKeyIn({ settings: { tokenPrefix } }: Platform, text: string): string | undefined {
  if (!text.includes(tokenPrefix)) return undefined;
  return new RegExp(`${tokenPrefix}_(xt|rt|secret)_[\\w-]{43}`).exec(text)?.[0];
}

function presentedKey(platform: Platform, { req: { headers } }: Context): { scheme: string; key: string } {
  const [, word = "", value = ""] = /^(?:(\S+) +)?(.*)$/.exec(headers.authorization ?? "") ?? [];
  const scheme = word.toLowerCase();
  if (scheme === "dpop") return { scheme, key: value };
  if (scheme === "bearer" && value) return { scheme, key: value };
  const given = scheme === "basic" ? Buffer.from(value, "base64").toString() : value;
  const key =
    ownKeyIn(platform, given) ??
    (given || String(headers["x-api-key"] ?? "") || ownKeyIn(platform, elsewhere(headers)));
  return { scheme: "bearer", key: key ?? "" };
}

/** A browser sends cookies and a referrer unasked, so those never count. */
function elsewhere({ cookie: _cookie, referer: _referer, ...others }: Context["headers"]): string {
  return Object.values(others).join(" ");
}

/**
 * Clients differ in how they send a header's characters outside ASCII, and two ids must never be read as one. Such
 * an id therefore comes percent-encoded, in a header of its own.
 */
function namedUser({ req }: Context): string | undefined {
  if (req.headers["grantline-user-id"] === undefined && !req.headers["grantline-user-id-encoded"])
    return undefined;
  const { "grantline-user-id": plain = [], "grantline-user-id-encoded": encoded = [] } = req.headersDistinct;
  const [written = "", ...more] = [...plain, ...encoded];
  if (more.length > 0) throw invalidRequest("send one Grantline-User-Id header");
  if (/[^ -~]/.test(written))
    throw invalidRequest(
      "Grantline-User-Id takes ASCII; percent-encode this id in Grantline-User-Id-Encoded",
    );
  const { data, error } = appUserId.safeParse(plain.length > 0 ? written : decodeUserId(written));
  if (error) throw invalidRequest(`Grantline-User-Id ${error.issues[0]?.message}`);
  return data;
}

function decodeUserId(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalidRequest("Grantline-User-Id-Encoded has a % that does not encode UTF-8 text");
  }
}
