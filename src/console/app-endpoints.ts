import { callingScopes } from "../clients/agent-tokens.ts";
import { DEVICE_GRANT, USER_GRANTS } from "../clients/client-input.ts";
import { ADMIN_SCOPE, allowedScopes } from "../clients/scopes.ts";
import type { Client } from "../generated/client.ts";
import { PATHS } from "../oauth/paths.ts";

/** The addresses that this app can use, by name. One that would refuse its tokens is left out. */
export function endpointsOf(issuer: string, client: Client): [label: string, url: string][] {
  const { grants, scopes } = client;
  const identifiesUsers =
    grants.some((grant) => USER_GRANTS.includes(grant)) && allowedScopes(client).includes("openid");
  const endpoints: [string, string, boolean][] = [
    ["Issuer", "", true],
    ["Discovery", "/.well-known/openid-configuration", true],
    ["Authorization", PATHS.authorization, grants.includes("authorization_code")],
    ["Device code", PATHS.deviceAuthorization, grants.includes(DEVICE_GRANT)],
    ["Token", PATHS.token, grants.length > 0],
    ["User info", PATHS.userinfo, identifiesUsers],
    ["Introspection", PATHS.introspection, client.resourceServer || !identifiesUsers],
    ["Proxy", "/proxy/{provider}", callingScopes(scopes).length > 0],
    ["Admin API", "/admin/api/v1", scopes.includes(ADMIN_SCOPE)],
  ];
  return endpoints.flatMap(([label, path, isUsable]) => (isUsable ? [[label, issuer + path]] : []));
}
