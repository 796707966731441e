import type { Context } from "koa";
import { CLIENT_ALGORITHMS } from "../clients/public-keys.ts";
import { ADMIN_SCOPE } from "../clients/scopes.ts";
import { AUTH_METHODS } from "../clients/self-registration.ts";
import { allowAnyOrigin } from "./cors.ts";
import { GRANT_TYPES } from "./grants/token-endpoint.ts";
import { loadSigningKeys } from "./keys/signing-keys.ts";
import { PATHS } from "./paths.ts";
import type { Protocol } from "./protocol.ts";

export const WELL_KNOWN = ["/.well-known/openid-configuration", "/.well-known/oauth-authorization-server"];

/** oidc-provider's metadata, with what our own routes add. */
export async function discover({ engine, settings }: Protocol, ctx: Context): Promise<void> {
  const { issuer, links } = settings;
  const metadata = await engine.metadata();
  allowAnyOrigin(ctx);
  ctx.body = {
    ...metadata,
    // Some clients ask a user for every scope that is listed, and no user can give this one.
    scopes_supported: metadata.scopes_supported.filter((scope) => scope !== ADMIN_SCOPE),
    grant_types_supported: GRANT_TYPES,
    authorization_details_types_supported: ["integration"],
    prompt_values_supported: ["none", "login", "consent", "select_account"],
    introspection_endpoint: issuer + PATHS.introspection,
    introspection_endpoint_auth_methods_supported: AUTH_METHODS,
    introspection_endpoint_auth_signing_alg_values_supported: CLIENT_ALGORITHMS,
    revocation_endpoint: issuer + PATHS.revocation,
    revocation_endpoint_auth_methods_supported: AUTH_METHODS,
    revocation_endpoint_auth_signing_alg_values_supported: CLIENT_ALGORITHMS,
    end_session_endpoint: issuer + PATHS.logout,
    backchannel_logout_supported: true,
    backchannel_logout_session_supported: true,
    op_tos_uri: links.terms,
    op_policy_uri: links.privacy,
    ...(settings.dynamicRegistration && { registration_endpoint: issuer + PATHS.registration }),
    ...(settings.clientMetadataHosts.length > 0 && { client_id_metadata_document_supported: true }),
  };
}

/** The public halves of the keys that sign, will sign, or signed a token that may still be live. */
export async function publishKeys(protocol: Protocol, ctx: Context): Promise<void> {
  const keys = await loadSigningKeys(protocol);
  allowAnyOrigin(ctx);
  ctx.body = { keys: keys.map(({ kty, use, kid, alg, e, n }) => ({ kty, use, kid, alg, e, n })) };
  ctx.type = "application/jwk-set+json; charset=utf-8";
}
