import type { User, VaultOptions } from "./credentials.ts";
import { callGrantline, required } from "./request.ts";

/** What an agent may do at one provider. A rule is text such as `GET /repos/acme/**` or `tool search`. */
export interface ProviderRules {
  provider: string;
  allow?: string[];
  /** Calls that the user must approve first. It wins over `allow`. */
  ask?: string[];
}

export interface AgentTokenRequest {
  /** Whom the agent acts for. An agent token may stand here, to be narrowed. */
  user: User;
  rules: ProviderRules[];
  /** The most seconds that it should live. */
  expiresIn?: number;
}

/** It can be passed wherever a `User` is asked for. */
export interface AgentToken {
  accessToken: string;
  /** In epoch seconds. */
  expiresAt: number;
}

/** Gets a short-lived token that can make only the listed calls, through the proxy (RFC 8693, RFC 9396). */
export async function createAgentToken(
  options: VaultOptions & { clientId: string },
  { user, rules, expiresIn }: AgentTokenRequest,
): Promise<AgentToken> {
  const [subject, type] =
    "userId" in user
      ? [required(user.userId, "userId"), "urn:grantline:params:oauth:token-type:app-user"]
      : [required(user.accessToken, "accessToken"), "urn:ietf:params:oauth:token-type:access_token"];
  const body = {
    grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
    client_id: required(options.clientId, "clientId"),
    client_secret: options.clientSecret,
    subject_token: subject,
    subject_token_type: type,
    // Every field is passed on, so that a misspelt `ask` is refused and not dropped.
    authorization_details: JSON.stringify(rules.map((entry) => ({ type: "integration", ...entry }))),
    expires_in: expiresIn?.toString(),
  };
  const askedAt = Math.floor(Date.now() / 1000);
  const answer = await callGrantline<{ access_token: string; expires_in: number }>(
    options,
    "/api/oauth/token",
    { body },
  );
  return { accessToken: answer.access_token, expiresAt: askedAt + answer.expires_in };
}
