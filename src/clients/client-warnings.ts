import type { ClientSettings } from "./client-input.ts";

type Flow = Partial<Pick<ClientSettings, "grants" | "redirectUris">>;

export const NO_REDIRECT =
  "users cannot sign in to this app without a redirect URI; add one, or turn off its authorization code grant";

export function lacksRedirect({ grants = [], redirectUris = [] }: Flow): boolean {
  return grants.includes("authorization_code") && redirectUris.length === 0;
}

/** Likely mistakes that the commands and the admin API accept, so that existing scripts keep working. */
export function clientWarnings(client: Flow & Pick<ClientSettings, "resourceServer" | "scopes">): string[] {
  const onlyChecksTokens = client.resourceServer && client.scopes.length === 0;
  return lacksRedirect(client) && !onlyChecksTokens ? [NO_REDIRECT] : [];
}
