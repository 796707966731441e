import type { Context } from "koa";
import { type ClientProof, PROOF_COLUMNS } from "../../clients/active-client.ts";
import { hashInHex } from "../../platform/crypto/secrets.ts";
import { batched } from "../../platform/database/batching.ts";
import { Refusal } from "../../platform/errors.ts";
import { isJson, readParameters } from "../../platform/http/parameters.ts";
import { GROUPS_OF_TOKEN } from "../claims.ts";
import { authenticateClient } from "../client-auth/authenticate.ts";
import { TOKEN_PARAMETERS } from "../contracts.ts";
import type { Protocol } from "../protocol.ts";
import { agentAudience } from "./agent-tokens.ts";
import { liveToken, type TokenFacts } from "./live-token.ts";

interface CallerAndToken extends ClientProof {
  resourceServer: boolean;
  token:
    | (TokenFacts & { subject: string | null; groups: string[] | null; issuedAt: number; expiresAt: number })
    | null;
}

const TOKEN = liveToken(`'subject', u.subject, 'groups', ${GROUPS_OF_TOKEN},
  'issuedAt', date_part('epoch', t.issued_at), 'expiresAt', date_part('epoch', t.expires_at)`);

const CALLERS_AND_TOKENS = `
  SELECT caller.*, (${TOKEN}) AS token
  FROM ROWS FROM (json_to_recordset($1) AS (hash text, id text)) WITH ORDINALITY AS asked (hash, id, place)
  LEFT JOIN LATERAL (
    SELECT ${PROOF_COLUMNS}, resource_server AS "resourceServer"
    FROM clients WHERE id = asked.id AND disabled_at IS NULL LIMIT 1
  ) AS caller ON true
  ORDER BY place`;

const findCallerAndToken = batched(
  async (pool, asked: { hash: string; id: string }[]): Promise<(CallerAndToken | undefined)[]> => {
    const values = [JSON.stringify(asked), new Date()];
    const { rows } = await pool.query<CallerAndToken>({
      name: "introspect",
      text: CALLERS_AND_TOKENS,
      values,
    });
    // A row of nulls would pass for a public client.
    return rows.map((row) => (row.registeredBy === null ? undefined : row));
  },
);

/** RFC 7662. The hottest path in the server: one statement finds both the caller and the token. */
export async function introspect(protocol: Protocol, ctx: Context): Promise<void> {
  const { pool, settings } = protocol;
  const body = await readParameters(ctx, TOKEN_PARAMETERS);
  const hash = hashInHex(body.token ?? "");
  const { resourceServer, token } = await authenticateClient(protocol, ctx, body, (id) =>
    findCallerAndToken(pool, { hash, id }),
  );
  if (!body.token) throw new Refusal("invalid_request", "token is missing");

  // An API that forgot to look at `token_type` would take another client's refresh token for an access token.
  const maySee = token?.clientId === ctx.state.clientId || (resourceServer && token?.kind === "access_token");
  if (!token || !maySee) {
    ctx.body = { active: false };
    return;
  }
  const scheme = token.jkt ? "DPoP" : "Bearer";
  ctx.body = {
    active: true,
    // AutoGPT's OAuth guide gives the kind of token here, and the RFC the way to present it.
    token_type: token.kind === "access_token" && !isJson(ctx) ? scheme : token.kind,
    client_id: token.clientId,
    scope: token.scopes.join(" ") || undefined,
    scopes: token.scopes,
    sub: token.subject ?? undefined,
    user_id: token.subject ?? undefined,
    groups: token.groups ?? undefined,
    aud: token.rules ? agentAudience(settings.issuer) : (token.audience ?? undefined),
    authorization_details: token.rules ?? undefined,
    act: token.act ?? undefined,
    app_user_id: token.appUserId ?? undefined,
    cnf: token.jkt ? { jkt: token.jkt } : undefined,
    iss: settings.issuer,
    iat: token.issuedAt,
    exp: token.expiresAt,
  };
}
