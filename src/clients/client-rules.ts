import { isIP } from "node:net";
import type { Queries } from "../platform/database/database.ts";
import { excerpt, Refusal } from "../platform/errors.ts";
import { isLoopback, isSecureUrl } from "../platform/http/addresses.ts";
import { isPublicAddress } from "../platform/http/outbound.ts";
import { type ClientSettings, EXCHANGE_GRANT, GRANT_NAMES, GRANTS, USER_GRANTS } from "./client-input.ts";
import { hasKeys } from "./client-kinds.ts";
import { redirectProblem } from "./redirects.ts";
import { ADMIN_SCOPE, allowedScopes, isPrivileged, requireScopes } from "./scopes.ts";

export interface ClientKind {
  isPublic: boolean;
  isSelfRegistered: boolean;
}

/** Refuses settings that are unsafe, or that make no sense together. */
export async function checkClient(db: Queries, client: ClientSettings, kind: ClientKind): Promise<void> {
  checkAddresses(client, kind);
  const problem =
    grantProblem(client) ??
    credentialProblem(client, kind) ??
    scopeProblem(client) ??
    (kind.isSelfRegistered ? privilegeProblem(client) : undefined);
  if (problem) throw new Refusal("invalid_request", problem);
  await requireScopes(db, client.scopes);
}

function checkAddresses(client: ClientSettings, kind: ClientKind): void {
  for (const uri of [...client.redirectUris, ...client.postLogoutRedirectUris]) {
    const problem = redirectProblem(uri);
    if (problem) throw new Refusal("invalid_redirect_uri", `redirect URI ${excerpt(uri)} ${problem}`);
  }
  const problems = {
    "the verifier URL": client.verifierUrl && redirectProblem(client.verifierUrl),
    "the launch URL": client.launchUrl && endpointProblem(client.launchUrl.replace(/#.*/, ""), kind),
    "the key set's URL": client.jwksUri && endpointProblem(client.jwksUri, kind),
    "the back-channel logout URI":
      client.backchannelLogoutUri && endpointProblem(client.backchannelLogoutUri, kind),
  };
  for (const [name, problem] of Object.entries(problems)) {
    if (problem) throw new Refusal("invalid_request", `${name} ${problem}`);
  }
}

/** For an address that this server will call or link to. What a name resolves to is judged when it is called. */
function endpointProblem(uri: string, { isSelfRegistered }: ClientKind): string | undefined {
  const problem = redirectProblem(uri);
  if (problem) return problem;
  const url = new URL(uri);
  if (!isSecureUrl(url)) return "must use https";
  const literal = url.hostname.replace(/^\[|\]$/g, "");
  const isPrivate = isIP(literal) ? !isPublicAddress(literal) : isLoopback(url.hostname);
  return isSelfRegistered && isPrivate ? "must be a public address" : undefined;
}

function grantProblem({ grants }: ClientSettings): string | undefined {
  const unknown = grants.find((grant) => !GRANTS.includes(grant));
  if (unknown !== undefined) {
    return `there is no grant ${excerpt(unknown)}; use ${GRANT_NAMES}`;
  }
  if (grants.includes("refresh_token") && !grants.some((grant) => USER_GRANTS.includes(grant))) {
    return "the refresh_token grant needs the authorization_code or device_code grant too";
  }
  return undefined;
}

function credentialProblem(client: ClientSettings, { isPublic }: ClientKind): string | undefined {
  if (client.jwks && client.jwksUri) return "give the keys or their URL, not both";
  if (!isPublic) return undefined;
  if (hasKeys(client)) return "a public client has no keys; register a confidential one for private_key_jwt";
  if (client.resourceServer || client.grants.includes("client_credentials")) {
    return "a public client has no secret, so it cannot be a resource server or use client_credentials";
  }
  return undefined;
}

function scopeProblem(client: ClientSettings): string | undefined {
  if (client.scopes.includes(ADMIN_SCOPE) && !client.grants.includes("client_credentials")) {
    return `${ADMIN_SCOPE} is only for the client_credentials grant; add that grant`;
  }
  const stray = client.defaultScopes.find((scope) => !allowedScopes(client).includes(scope));
  if (stray !== undefined) return `the default scope ${excerpt(stray)} is not among the app's scopes`;
  return client.defaultScopes.includes(ADMIN_SCOPE) ? `${ADMIN_SCOPE} cannot be a default scope` : undefined;
}

function privilegeProblem(client: ClientSettings): string | undefined {
  const privilege =
    client.scopes.find(isPrivileged) ??
    client.grants.find((grant) => grant === "client_credentials" || grant === EXCHANGE_GRANT) ??
    ((client.resourceServer && "resource-server rights") || (client.skipConsent && "leave to skip consent"));
  return privilege ? `a self-registered app cannot have ${privilege}; register the app yourself` : undefined;
}
