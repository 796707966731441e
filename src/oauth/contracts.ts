import { z } from "zod";
import { clientMetadata } from "../clients/self-registration.ts";
import type { Contract } from "../platform/http/operations.ts";
import { userClaims } from "./claims.ts";
import { PATHS } from "./paths.ts";

const text = z.string().optional();
const security = { scheme: "clientAuthentication" } as const;

const credentials = z.object({
  client_id: text,
  client_secret: text,
  client_assertion_type: text,
  client_assertion: text.describe("For private_key_jwt"),
});

const tokenRequest = credentials.extend({
  grant_type: z.string(),
  code: text,
  code_verifier: text,
  redirect_uri: text,
  refresh_token: text,
  device_code: text,
  scope: text,
  resource: text.describe("The API that the token is for (RFC 8707)"),
});

const rules = z.array(
  z.object({
    type: z.literal("integration"),
    provider: z.string(),
    allow: z.array(z.string()).optional().describe("Calls such as GET /repos/acme/** or tool search"),
    ask: z.array(z.string()).optional().describe("Calls that the user must approve first"),
  }),
);

/** What the token exchange grant takes besides (RFC 8693 §2.1). */
const exchangeRequest = z.object({
  subject_token: text.describe("The access token to trade, or the app's id for its own user"),
  subject_token_type: text,
  authorization_details: z
    .union([rules, z.string()])
    .optional()
    .describe("The calls that the agent token may make (RFC 9396); JSON text in a form"),
  expires_in: z.int().min(1).optional().describe("Shortens the agent token's lifetime"),
  dpop_jkt: text.describe("The thumbprint of the agent's DPoP key, or none for a bearer token"),
  requested_token_type: text,
  actor_token: text,
  actor_token_type: text,
  audience: text,
});

/** The hint is only checked for its form: every kind of token is in one table. */
const aboutToken = credentials.extend({ token: z.string(), token_type_hint: text });

const deviceRequest = credentials.extend({ scope: text, resource: text });

const authorizationRequest = z.object({
  client_id: text,
  redirect_uri: z.string(),
  response_type: z.literal("code"),
  response_mode: text,
  scope: text,
  resource: text,
  state: text,
  nonce: text,
  code_challenge: z.string(),
  code_challenge_method: z.literal("S256"),
  prompt: text,
  max_age: text,
  login_hint: text,
  id_token_hint: text,
  dpop_jkt: text,
});

/** With the two that stand for a whole request, which can be neither pushed nor ignored (RFC 9126 §2.1). */
export const AUTHORIZATION_PARAMETERS = [
  ...authorizationRequest.keyof().options,
  "request",
  "request_uri",
] as const;
export const DEVICE_PARAMETERS = deviceRequest.keyof().options;
export const CREDENTIAL_PARAMETERS = credentials.keyof().options;
export const GRANT_PARAMETERS = tokenRequest.keyof().options;
export const EXCHANGE_PARAMETERS = exchangeRequest.keyof().options;
export const TOKEN_PARAMETERS = aboutToken.keyof().options;

const userinfo = {
  path: PATHS.userinfo,
  summary: "Read the OpenID Connect claims that the token's scopes allow",
  security: { scheme: "accessToken", scope: "openid" },
  response: userClaims,
} as const;

/** What the protocol's JSON endpoints take and give. All but registration take their body as a form too. */
export const CONTRACTS = {
  token: {
    method: "post",
    path: PATHS.token,
    summary: "Trade a code, a refresh token, an access token or the client's credentials for tokens",
    security,
    body: tokenRequest.extend(exchangeRequest.shape),
    response: z.object({
      token_type: z.enum(["Bearer", "DPoP"]),
      access_token: z.string(),
      expires_in: z.int(),
      access_token_expires_at: z.iso.datetime(),
      refresh_token: text,
      refresh_token_expires_at: z.iso.datetime().optional(),
      id_token: text,
      scope: text,
      scopes: z.array(z.string()),
      issued_token_type: text.describe("After a token exchange"),
      authorization_details: rules.optional(),
    }),
  },
  introspection: {
    method: "post",
    path: PATHS.introspection,
    summary: "Find out whether a token is good, and what for",
    security,
    body: aboutToken,
    response: z.object({
      active: z.boolean(),
      token_type: text,
      client_id: text,
      scope: text,
      scopes: z.array(z.string()).optional(),
      sub: text,
      user_id: text,
      groups: z.array(z.string()).optional().describe("With the groups scope"),
      aud: text.describe("The one resource where the token is good"),
      cnf: z.object({ jkt: z.string() }).optional().describe("The DPoP key that must come with the token"),
      authorization_details: rules.optional().describe("The only calls that an agent token may make"),
      act: z
        .looseObject({ sub: z.string() })
        .optional()
        .describe("The app that acts with an agent token, and in its own act who did before"),
      app_user_id: text.describe("The app's own user whom an agent token is for"),
      iss: text,
      iat: z.int().optional(),
      exp: z.int().optional(),
    }),
  },
  revocation: {
    method: "post",
    path: PATHS.revocation,
    summary: "End an access token, or a refresh token with its family",
    security,
    body: aboutToken,
    response: z.object({ status: z.literal("ok") }),
  },
  pushedRequest: {
    method: "post",
    path: PATHS.pushedRequest,
    summary: "Push an authorization request",
    security,
    body: credentials.extend(authorizationRequest.shape),
    response: z.object({ request_uri: z.string(), expires_in: z.int() }),
    status: 201,
  },
  deviceAuthorization: {
    method: "post",
    path: PATHS.deviceAuthorization,
    summary: "Start the device flow",
    security,
    body: deviceRequest,
    response: z.object({
      device_code: z.string(),
      user_code: z.string(),
      verification_uri: z.string(),
      verification_uri_complete: z.string(),
      expires_in: z.int(),
      interval: z.int(),
    }),
  },
  registration: {
    method: "post",
    path: PATHS.registration,
    summary: "Register a client",
    body: clientMetadata,
    response: z.looseObject({ client_id: z.string(), client_secret: text }),
    status: 201,
  },
  userinfo: { ...userinfo, method: "get" },
  userinfoByPost: { ...userinfo, method: "post" },
  me: {
    method: "get",
    path: PATHS.me,
    summary: "Read the user who authorized the token",
    security: { scheme: "accessToken", scope: "IDENTITY" },
    response: z.object({
      id: z.string(),
      name: z.string(),
      email: z.string(),
      email_verified: z.boolean(),
      timezone: z.string(),
    }),
  },
} satisfies Record<string, Contract>;
