import { requireActiveClient } from "../../clients/active-client.ts";
import { requireRegisteredRedirect } from "../../clients/redirects.ts";
import type { Caller } from "../connections.ts";
import type { Need } from "../hand-out/candidates.ts";
import { createLink, linkUrl } from "../links/links.ts";
import { decodeProviderList, encodeProviderList } from "../pages/provider-list.ts";
import { checkWayBack, ticketFor, wizardPath } from "../pages/wizard-request.ts";
import type { Vault } from "../vault.ts";

/** Where the user goes after connecting. An account needs the `state` too. */
export interface ReturnTo {
  redirect_uri?: string | null;
  state?: string | null;
}

/** Where to send the user: the wizard for an account, and a link for an app's own user. */
export async function consentUrl(
  vault: Vault,
  { appId, owner, actor }: Caller,
  { provider: { id: provider }, scopes }: Need,
  { redirect_uri, state }: ReturnTo,
): Promise<{ url: string; id?: string }> {
  const client = await requireActiveClient(vault.pool, appId);
  if ("appUserId" in owner) {
    const link = await createLink(
      vault,
      client,
      {
        appUserId: owner.appUserId,
        provider,
        scopes,
        nextUri: redirect_uri,
      },
      actor,
    );
    return { url: linkUrl(vault, link), id: link.id };
  }
  const back = redirect_uri ? checkWayBack(client, redirect_uri, state ?? undefined) : undefined;
  const list = [{ provider, scopes }];
  // Refuses here what would be too long for the wizard.
  decodeProviderList(encodeProviderList(list));
  const ticket = ticketFor(vault, client, owner.userId);
  return { url: vault.settings.issuer + wizardPath({ client, list, back, ticket }) };
}

/** Checks the way back on every call, and not only on the rare one that needs it. */
export async function checkReturn(
  { pool }: Vault,
  { appId, owner }: Caller,
  { redirect_uri, state }: ReturnTo,
): Promise<void> {
  if (!redirect_uri) return;
  const client = await requireActiveClient(pool, appId);
  if ("userId" in owner) checkWayBack(client, redirect_uri, state ?? undefined);
  else requireRegisteredRedirect(client, redirect_uri);
}
