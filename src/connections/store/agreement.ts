import { hash } from "node:crypto";
import type { Connection, ConnectionShare } from "../../generated/client.ts";
import type { Queries } from "../../platform/database/database.ts";
import type { Definition } from "../../providers/definitions/schema.ts";
import { missingScopes } from "../../providers/scopes.ts";
import { isMachine, isSeeded } from "../health.ts";

// A share records the account and the scopes that the user saw. It is compared with the connection at each use,
// so however a connection changes, no app gets the change until the user has agreed for that app.

/** What the user agreed to by pressing a card's button: the apps that get the result, and up to which scopes. */
export interface Agreement {
  apps: string[];
  scopes: string[];
  /** The visit to the wizard whose Continue can give these apps more. */
  wizardVisit?: string;
}

/** Whether the connection is still within what the user agreed to for the share's app. */
export function isAgreed(
  definition: Definition | undefined,
  connection: Connection,
  share: ConnectionShare | undefined,
): boolean {
  if (!share) return false;
  // The app brought this very refresh token, so it already has all that the token turns out to allow.
  if (isSeeded(connection) && connection.addedBy === share.clientId) return true;
  if (share.accountVersion !== connection.accountVersion) return false;
  // A machine's scopes are only its defaults, and the page says that it may allow more.
  if (isMachine(connection)) return true;
  // Only aliases and implied scopes count here. A scope that an app need never ask for is still one to agree to.
  const { aliases, implied, ignore_case } = definition?.scopes ?? {};
  const strict = { id: connection.provider, oauth2: {}, scopes: { aliases, implied, ignore_case } };
  return missingScopes(strict, connection.scopes, share.scopes).length === 0;
}

/**
 * Records that the user gives an app a connection, ahead of any other that it has at that provider.
 * @param seen the connection as the page showed it, which may be older than its row
 * @param alsoShown scopes that the page listed besides the connection's own
 */
export async function recordAgreement(
  tx: Queries,
  seen: Connection,
  clientId: string,
  alsoShown: string[] = [],
): Promise<void> {
  const key = { connectionId: seen.id, clientId };
  const scopes = [...new Set([...seen.scopes, ...alsoShown])];
  const data = { sharedAt: new Date(), accountVersion: seen.accountVersion, scopes, wizardVisit: null };
  await tx.connectionShare.upsert({
    where: { connectionId_clientId: key },
    create: { ...key, ...data },
    update: data,
  });
}

/** Records whether the page that the user answered promised that the app would not see the credential. */
export async function recordPromise(
  tx: Queries,
  connectionId: string,
  clientId: string,
  proxyOnly: boolean,
): Promise<void> {
  await tx.connectionShare.updateMany({ where: { connectionId, clientId }, data: { proxyOnly } });
}

/** Goes into a form, so that its button agrees to no account, scope or app that the page did not show. */
export function fingerprint(connections: (Connection | undefined)[], apps: string[] = []): string {
  const shown = connections.map((each) => each && [each.id, each.accountVersion, each.scopes.toSorted()]);
  return hash("sha256", JSON.stringify([shown, apps.toSorted()]), "base64url");
}
