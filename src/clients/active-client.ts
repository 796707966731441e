import type { Client } from "../generated/client.ts";
import { batched } from "../platform/database/batching.ts";
import type { Pool } from "../platform/database/database.ts";
import { Refusal } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { isSelfRegistered } from "./client-kinds.ts";
import { hashesOf } from "./secrets.ts";

/** What the protocol endpoints need to know of a client that is not disabled. */
export type ActiveClient = Omit<
  Client,
  "disabledAt" | "keepUntil" | "allowedGroups" | "launchUrl" | "unlisted"
>;

/** All that it takes to authenticate a client. */
export type ClientProof = Pick<
  Client,
  "secretHash" | "previousSecretHash" | "previousSecretUntil" | "jwks" | "jwksUri" | "registeredBy"
>;

export const PROOF_COLUMNS = `
  secret_hash AS "secretHash", previous_secret_hash AS "previousSecretHash",
  previous_secret_until AS "previousSecretUntil", jwks, jwks_uri AS "jwksUri", registered_by AS "registeredBy"`;

const SELECT_ACTIVE = `
  SELECT id, name, scopes, grants, ${PROOF_COLUMNS}, logo_id AS "logoId", default_scopes AS "defaultScopes",
    redirect_uris AS "redirectUris", verifier_url AS "verifierUrl", fresh_until AS "freshUntil",
    resource_server AS "resourceServer", sliding_refresh AS "slidingRefresh", skip_consent AS "skipConsent",
    require_par AS "requirePar", require_dpop AS "requireDpop", access_contact AS "accessContact",
    created_at AS "createdAt",
    access_token_ttl AS "accessTokenTtl", refresh_token_ttl AS "refreshTokenTtl",
    post_logout_redirect_uris AS "postLogoutRedirectUris", backchannel_logout_uri AS "backchannelLogoutUri"
  FROM clients WHERE disabled_at IS NULL`;

/** Read on every token request and never cached, so that a change holds at once in every process. */
export const findActiveClient = batched(
  async (pool, ids: string[]): Promise<(ActiveClient | undefined)[]> => {
    const { rows } = await pool.query<ActiveClient>({
      name: "find active clients",
      text: `${SELECT_ACTIVE} AND id = ANY (ARRAY(SELECT json_array_elements_text($1)))`,
      values: [JSON.stringify([...new Set(ids)])],
    });
    return ids.map((id) => rows.find((client) => client.id === id));
  },
);

const FIND_BY_SECRET = `
  SELECT place::int, found.* FROM (
    SELECT decode(pair->>0, 'hex') AS made, decode(pair->>1, 'hex') AS chosen, place
    FROM json_array_elements($1) WITH ORDINALITY AS asked (pair, place) OFFSET 0
  ) asked, LATERAL (
    ${SELECT_ACTIVE} AND registered_by = 'operator'
      AND (secret_hash IN (made, chosen) OR (previous_secret_hash IN (made, chosen) AND previous_secret_until > $2))
    LIMIT 1
  ) found`;

const findByHashes = batched(async (pool, pairs: string[]): Promise<(ActiveClient | undefined)[]> => {
  const distinct = [...new Set(pairs)];
  const { rows } = await pool.query<ActiveClient & { place: number }>({
    name: "find clients by secret",
    text: FIND_BY_SECRET,
    values: [`[${distinct}]`, new Date()],
  });
  const byPair = new Map(rows.map(({ place, ...client }) => [distinct[place - 1], client]));
  return pairs.map((pair) => byPair.get(pair));
});

/** For the APIs that take a client's secret alone, as an API key. They are closed to self-registered clients. */
export function findClientBySecret(platform: Platform, secret: string): Promise<ActiveClient | undefined> {
  const hashes = hashesOf(platform, secret).map((hash) => hash.toString("hex"));
  return findByHashes(platform.pool, JSON.stringify(hashes));
}

/** For a page that an app has sent the browser to. It shows the app's name as fact, so a stranger's app is refused. */
export async function requireActiveClient(pool: Pool, id: string | undefined): Promise<ActiveClient> {
  const client = await requireAnyClient(pool, id);
  if (!isSelfRegistered(client)) return client;
  throw new Refusal(
    "unauthorized_client",
    "this app registered itself; ask the server's operator to register it",
  );
}

/** For the pages that say when an app is unverified. */
export async function requireAnyClient(pool: Pool, id: string | undefined): Promise<ActiveClient> {
  const client = id ? await findActiveClient(pool, id) : undefined;
  if (!client) throw unknownClient(id);
  return client;
}

export function unknownClient(id: string | undefined): Refusal {
  return new Refusal(
    "invalid_client",
    `client_id is ${id ? "not that of a registered, enabled app" : "missing"}`,
  );
}
