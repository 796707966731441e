import { randomUUID } from "node:crypto";
import type { ActiveClient } from "../../clients/active-client.ts";
import { isPublic } from "../../clients/client-kinds.ts";
import { MAX_JWT_TTL } from "../../clients/resources.ts";
import { hashInHex, randomSecret } from "../../platform/crypto/secrets.ts";
import { fromEpoch, isoSeconds, toEpoch } from "../../platform/time.ts";
import type { Account } from "../claims.ts";
import { signJwt } from "../keys/signing-keys.ts";
import type { Protocol } from "../protocol.ts";
import type { Audience, FoundToken, NewToken } from "./token-rows.ts";

/** A token that is not stored yet, and so is worth nothing. */
export interface Minted {
  value: string;
  row: NewToken;
}

export interface AccessTerms {
  scopes: string[];
  audience: Audience | null | undefined;
  /** The thumbprint of the DPoP key to bind it to. */
  jkt: string | undefined;
  /** Left out for a client's own token. */
  familyId?: string;
  user?: Pick<Account, "id" | "subject">;
  /** The user's groups now. A JWT names them if it has the scope. */
  groups?: string[] | null;
}

/** RFC 6749 §5.1, with the fields that AutoGPT's OAuth guide adds. */
export interface TokenAnswer {
  access_token: string;
  token_type: "Bearer" | "DPoP";
  expires_in: number;
  access_token_expires_at: string;
  scope: string | undefined;
  scopes: string[];
  refresh_token: string | undefined;
  refresh_token_expires_at: string | undefined;
  id_token: string | undefined;
}

/** A JWT (RFC 9068) where the resource wants one. It is stored like any token, so it can be introspected and revoked. */
export async function mintAccessToken(
  { settings, engine }: Protocol,
  client: ActiveClient,
  { scopes, audience, jkt, familyId, user, groups }: AccessTerms,
): Promise<Minted> {
  const isJwt = audience?.tokenFormat === "jwt";
  const longest = audience?.accessTokenTtl ?? (isJwt ? MAX_JWT_TTL : Number.POSITIVE_INFINITY);
  const issuedAt = toEpoch();
  const expiresAt = issuedAt + Math.min(client.accessTokenTtl ?? settings.accessTokenTtl, longest);
  const value = isJwt
    ? await signJwt(await engine.signingKey(), "at+jwt", {
        iss: settings.issuer,
        aud: audience.url,
        sub: user?.subject ?? client.id,
        client_id: client.id,
        scope: scopes.join(" "),
        groups: groups && scopes.includes("groups") ? groups : undefined,
        iat: issuedAt,
        exp: expiresAt,
        jti: randomUUID(),
        cnf: jkt && { jkt },
      })
    : randomSecret(`${settings.tokenPrefix}_xt_`);
  const [hash, clientId, userId, details] = [
    hashInHex(value),
    client.id,
    user?.id,
    { aud: audience?.url, jkt },
  ];
  return {
    value,
    row: { hash, kind: "access_token", clientId, familyId, userId, scopes, details, issuedAt, expiresAt },
  };
}

/** The refresh token that follows a code or another refresh token. Rotation adds no time, unless the client slides. */
export function mintRefreshToken(
  { settings }: Protocol,
  client: ActiveClient,
  before: FoundToken,
  { details, jkt }: { details: Record<string, unknown>; jkt: string | undefined },
): Minted {
  const value = randomSecret(`${settings.tokenPrefix}_rt_`);
  const issuedAt = toEpoch();
  const keepsExpiry = before.kind === "refresh_token" && !client.slidingRefresh;
  const row: NewToken = {
    hash: hashInHex(value),
    kind: "refresh_token",
    clientId: client.id,
    familyId: before.family.id,
    userId: before.account.id,
    scopes: before.scopes,
    // A public client has nothing else to prove itself with (RFC 9449 §5).
    details: { ...details, aud: before.audience?.url, jkt: isPublic(client) ? jkt : undefined },
    issuedAt,
    expiresAt: keepsExpiry
      ? before.expiresAt
      : issuedAt + (client.refreshTokenTtl ?? settings.refreshTokenTtl),
  };
  return { value, row };
}

export function toAnswer(
  { value, row }: { value: string; row: Pick<NewToken, "scopes" | "details" | "issuedAt" | "expiresAt"> },
  refresh?: Minted,
  idToken?: string,
): TokenAnswer {
  return {
    access_token: value,
    token_type: row.details.jkt ? "DPoP" : "Bearer",
    expires_in: row.expiresAt - row.issuedAt,
    access_token_expires_at: isoSeconds(fromEpoch(row.expiresAt)),
    scope: row.scopes.join(" ") || undefined,
    scopes: row.scopes,
    refresh_token: refresh?.value,
    refresh_token_expires_at: refresh && isoSeconds(fromEpoch(refresh.row.expiresAt)),
    id_token: idToken,
  };
}
