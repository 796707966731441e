import { hashInHex } from "../../platform/crypto/secrets.ts";
import { batched } from "../../platform/database/batching.ts";
import type { Pool } from "../../platform/database/database.ts";
import type { IntegrationDetail } from "../call-rules/details.ts";
import { type Account, accountAsJson, BARE_ACCOUNT, IS_OPENID } from "../claims.ts";
import type { Act } from "./agent-tokens.ts";

/** What every check learns of an access or refresh token that is good at this moment. */
export interface TokenFacts {
  kind: "access_token" | "refresh_token";
  clientId: string;
  scopes: string[];
  /** The one resource where it is good; null for our own APIs. */
  audience: string | null;
  /** The thumbprint of the DPoP key that it is bound to. */
  jkt: string | null;
  /** The only calls that an agent token may make. Null, like `act`, for any other token. */
  rules: IntegrationDetail[] | null;
  act: Act | null;
  /** The app's own user whom an agent token is for. It is no account, so the token has no user. */
  appUserId: string | null;
}

export interface LiveToken extends TokenFacts {
  /** Null for a client's own token, and for an app's own user. */
  user: Account | null;
}

/**
 * The one definition of a good token, as a subquery on `asked.hash` and the time ($2). Whatever ends a family or
 * takes a scope away deletes its tokens, so neither needs a look-up. Nothing may cache the answer.
 * @param more further JSON keys and values, from the token `t` and its user `u`
 */
export function liveToken(more: string): string {
  return `
    SELECT json_build_object('kind', t.kind, 'clientId', t.client_id, 'scopes', t.scopes,
      'audience', t.details->'aud', 'jkt', t.details->'jkt', 'rules', t.details->'rules',
      'act', t.details->'act', 'appUserId', t.details->'appUserId', ${more})
    FROM tokens t
    JOIN clients c ON c.id = t.client_id
    LEFT JOIN users u ON u.id = t.user_id
    WHERE t.hash = decode(asked.hash, 'hex') AND t.kind IN ('access_token', 'refresh_token') AND t.expires_at > $2
      AND t.spent_at IS NULL AND c.disabled_at IS NULL AND u.disabled_at IS NULL`;
}

export type FindToken = (pool: Pool, token: string) => Promise<LiveToken | undefined>;

function finder(name: string, account: string): FindToken {
  const text = `
    SELECT (${liveToken(`'user', ${account}`)}) AS token
    FROM json_array_elements_text($1) WITH ORDINALITY AS asked (hash, place) ORDER BY place`;
  return batched(async (pool, tokens: string[]) => {
    const values = [JSON.stringify(tokens.map(hashInHex)), new Date()];
    const { rows } = await pool.query<{ token: LiveToken | null }>({ name, text, values });
    return rows.map(({ token }) => token ?? undefined);
  });
}

export const findLiveToken = finder("find live tokens", BARE_ACCOUNT);

/** The same with the user's profile and groups, which only userinfo needs. */
export const findTokenWithClaims = finder("find tokens with claims", accountAsJson(IS_OPENID));
