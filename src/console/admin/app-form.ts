import { type ClientChanges, DEVICE_GRANT, EXCHANGE_GRANT } from "../../clients/client-input.ts";
import { lacksRedirect, NO_REDIRECT } from "../../clients/client-warnings.ts";
import { listResources } from "../../clients/resources.ts";
import { ADMIN_SCOPE, isBuiltInScope, listScopes } from "../../clients/scopes.ts";
import { invalidRequest, Refusal } from "../../platform/errors.ts";
import { type Parameters, parseJsonObject } from "../../platform/http/parameters.ts";
import { words } from "../../platform/input.ts";
import type { Platform } from "../../platform/platform.ts";
import { limitIn, lines, numberOrNull, ticked } from "./form-values.ts";

/** Room for a logo well over its own limit, so that it is refused in words and on the page. */
export const MAX_FORM_BYTES = 4 * 1024 * 1024;

/** What the app form offers to choose from. */
export async function formData({ db, settings }: Platform): Promise<object> {
  const offered = new Set((await listResources(db)).flatMap(({ scopes }) => scopes));
  return {
    scopes: (await listScopes(db)).map((scope) => ({
      ...scope,
      isBuiltIn: isBuiltInScope(scope.name),
      hasResource: offered.has(scope.name),
    })),
    deviceGrant: DEVICE_GRANT,
    exchangeGrant: EXCHANGE_GRANT,
    lifetimes: { access: settings.accessTokenTtl, refresh: settings.refreshTokenTtl },
  };
}

/** The admin scope is as good as an admin's password, and an app that skips consent gets users' tokens unasked. */
export function isPrivileged({
  scopes = [],
  skipConsent = false,
}: Pick<ClientChanges, "scopes" | "skipConsent">): boolean {
  return skipConsent || scopes.some((scope) => scope.trim() === ADMIN_SCOPE);
}

/** The commands and the admin API only warn of this, but whoever fills a form in can mend it at once. */
export function requireRedirect(settings: ClientChanges): void {
  if (lacksRedirect(settings)) throw invalidRequest(NO_REDIRECT);
}

/** The settings that the app form holds, which is all of them. */
export function settingsIn(form: Parameters): ClientChanges {
  return {
    name: form.name ?? "",
    redirectUris: lines(form.redirectUris),
    scopes: ticked(form, "scope"),
    defaultScopes: words(form.defaultScopes),
    grants: ticked(form, "grant"),
    resourceServer: Boolean(form.resourceServer),
    slidingRefresh: Boolean(form.slidingRefresh),
    skipConsent: Boolean(form.skipConsent),
    requirePar: Boolean(form.requirePar),
    requireDpop: Boolean(form.requireDpop),
    accessTokenTtl: numberOrNull(form.accessTokenTtl),
    refreshTokenTtl: numberOrNull(form.refreshTokenTtl),
    jwks: keySet(form.jwks),
    jwksUri: form.jwksUri ?? null,
    postLogoutRedirectUris: lines(form.postLogoutRedirectUris),
    backchannelLogoutUri: form.backchannelLogoutUri ?? null,
    verifierUrl: form.verifierUrl ?? null,
    allowedGroups: limitIn(form),
    accessContact: form.accessContact ?? null,
    launchUrl: form.launchUrl ?? null,
    unlisted: Boolean(form.unlisted),
  };
}

function keySet(text: string | undefined): ClientChanges["jwks"] {
  if (!text?.trim()) return null;
  try {
    return parseJsonObject(text) as ClientChanges["jwks"];
  } catch {
    throw new Refusal("invalid_request", 'the public keys must be JSON, such as {"keys": [...]}');
  }
}
