import type { IntegrationDetail } from "../call-rules/details.ts";

/** Who acts with a token, and inside it who acted before (RFC 8693 §4.1). */
export interface Act {
  sub: string;
  act?: Act;
}

/** What makes an access token an agent token. It is all in the row's `details`, so checking one needs no join. */
export interface AgentDetails {
  rules: IntegrationDetail[];
  act: Act;
  jkt?: string;
  /** For an app's own user: the app's id for them, and in hex the stored hash of the secret that vouched for it. */
  appUserId?: string;
  secretHash?: string;
}

/** The `aud` that introspection gives an agent token, so that no other API takes it for the user's own token. */
export function agentAudience(issuer: string): string {
  return `${issuer}/proxy`;
}
