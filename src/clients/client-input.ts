import { z } from "zod";
import { accessContact, allowedGroups } from "../accounts/groups/limits.ts";
import { displayText } from "../platform/input.ts";
import { chosenCredentials } from "./chosen-credentials.ts";
import { publicKeySet } from "./public-keys.ts";

export const DEVICE_GRANT = "urn:ietf:params:oauth:grant-type:device_code";
export const EXCHANGE_GRANT = "urn:ietf:params:oauth:grant-type:token-exchange";
/** The grants that bring a user. */
export const USER_GRANTS = ["authorization_code", DEVICE_GRANT];
export const GRANTS = [...USER_GRANTS, "refresh_token", "client_credentials", EXCHANGE_GRANT];
/** How commands and the admin API name them. */
export const GRANT_NAMES =
  "authorization_code, refresh_token, client_credentials, device_code or token_exchange";

const SHORT_NAMES = new Map([
  ["device_code", DEVICE_GRANT],
  ["token_exchange", EXCHANGE_GRANT],
]);

const DAY = 86_400;

export function distinct(max: number): z.ZodType<string[], string[]> {
  return z
    .array(z.string("must be text").trim(), "must be a list")
    .max(max, `must have at most ${max} entries`)
    .transform((list) => [...new Set(list)]);
}

export function seconds(min: number, max: number): z.ZodInt {
  const message = `must be a whole number of seconds from ${min} to ${max}`;
  return z.int(message).min(min, message).max(max, message);
}

/** An empty one is none. */
const optionalUrl = z
  .string("must be text")
  .trim()
  .nullable()
  .transform((url) => url || null);

export const clientSettings = z.object({
  name: displayText(100),
  redirectUris: distinct(50),
  scopes: distinct(100).describe("What it may ask for"),
  defaultScopes: distinct(100).describe("What a request with no scope gets; when empty, all but ADMIN"),
  grants: distinct(10)
    .transform((grants) => [...new Set(grants.map((grant) => SHORT_NAMES.get(grant) ?? grant))])
    .describe(GRANT_NAMES),
  resourceServer: z.boolean().describe("It may introspect any app's access tokens"),
  slidingRefresh: z.boolean().describe("Each refresh renews the refresh token's lifetime"),
  skipConsent: z.boolean().describe("A first-party app, which users are not asked about"),
  requirePar: z.boolean().describe("It must push its authorization requests"),
  requireDpop: z.boolean().describe("Its tokens must be bound to a DPoP key"),
  accessTokenTtl: seconds(1, 365 * DAY)
    .nullable()
    .describe("Null for the server's setting"),
  refreshTokenTtl: seconds(1, 3650 * DAY)
    .nullable()
    .describe("Null for the server's setting"),
  jwks: publicKeySet.nullable().describe("Its public keys, for private_key_jwt in place of a secret"),
  jwksUri: optionalUrl.describe("Where it publishes those keys"),
  postLogoutRedirectUris: distinct(50).describe("Where users may be sent after signing out"),
  backchannelLogoutUri: optionalUrl.describe("Where it is told that a user's sign-in has ended"),
  verifierUrl: optionalUrl.describe("Where it confirms who finished a connect link"),
  accessContact,
  launchUrl: optionalUrl.describe(
    "Where its tile on users' account page leads; null for its redirects' origin",
  ),
  unlisted: z.boolean().describe("It has no tile on users' account page"),
});

export type ClientSettings = z.output<typeof clientSettings>;

/** What a new client has unless it is told otherwise. */
export const DEFAULT_SETTINGS: Omit<ClientSettings, "name" | "scopes"> = {
  redirectUris: [],
  defaultScopes: [],
  grants: ["authorization_code", "refresh_token"],
  resourceServer: false,
  slidingRefresh: false,
  skipConsent: false,
  requirePar: false,
  requireDpop: false,
  accessTokenTtl: null,
  refreshTokenTtl: null,
  jwks: null,
  jwksUri: null,
  postLogoutRedirectUris: [],
  backchannelLogoutUri: null,
  verifierUrl: null,
  accessContact: null,
  launchUrl: null,
  unlisted: false,
};

/** What `updateClient` takes. Whatever is left out stays as it is. */
export const clientChanges = clientSettings.extend({ allowedGroups }).partial();

/** What `createClient` takes. */
export const clientInput = clientChanges.extend({
  ...chosenCredentials.shape,
  name: clientSettings.shape.name,
  scopes: clientSettings.shape.scopes,
  public: z.boolean().optional().describe("It cannot keep a secret, like a browser or mobile app"),
});

/** What `rotateSecret` takes. */
export const rotationInput = z.object({
  keepOldFor: seconds(0, 30 * DAY)
    .default(0)
    .describe("How long the old secret keeps working"),
});

export type ClientInput = z.input<typeof clientInput>;
export type ClientChanges = z.input<typeof clientChanges>;
