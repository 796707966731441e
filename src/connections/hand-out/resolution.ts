import type { Connection } from "../../generated/client.ts";
import { actAs } from "../../platform/actors.ts";
import { auditAlone } from "../../platform/audit/audit.ts";
import { excerpt, Refusal } from "../../platform/errors.ts";
import { fieldsFilledBy } from "../../providers/fields.ts";
import { type Caller, connectionEvent, lockOwner, type ReachedConnection } from "../connections.ts";
import { isMachine, isStatic } from "../health.ts";
import type { ProviderRows } from "../provider-rows.ts";
import type { OfferedProvider } from "../registry.ts";
import { draftFrom } from "../store/entered-credentials.ts";
import { saveConnection } from "../store/saving.ts";
import { basicPair, openSecrets } from "../store/secrets.ts";
import type { Vault } from "../vault.ts";
import { candidates, lookAgain, type Need } from "./candidates.ts";
import type { Resolved } from "./held-token.ts";
import { noteUse } from "./last-use.ts";
import { machineToken } from "./machine-token.ts";
import { userToken } from "./user-token.ts";

export async function requireProvider(
  { registry }: Vault,
  name: string,
  appId?: string,
  read?: ProviderRows,
): Promise<OfferedProvider> {
  const provider = await registry.find(name, appId, read);
  if (provider) return provider;
  throw new Refusal("unknown_provider", `${excerpt(name, 100)} is not set up on this server`, {
    status: 404,
  });
}

/** As `findCredential`, for an app that will see the credential. The audit event is committed first. */
export async function resolveCredential(
  vault: Vault,
  caller: Caller,
  need: Need,
): Promise<Resolved | undefined> {
  const resolved = await findCredential(vault, caller, { ...need, toBeSeen: true });
  if (!resolved) return undefined;
  const event = connectionEvent("credential.handed_out", resolved.connection, caller.appId);
  await auditAlone(vault.pool, caller.actor, event);
  return resolved;
}

/**
 * The one way that a credential leaves the vault, whatever its kind and whichever API asks. Undefined means
 * that the user has to connect or share first; a provider that is down or set up wrongly is a `Refusal`.
 * Call it directly only to send the credential to its provider, where the app never sees it.
 * @param shared what `takeFirstLook` has only just read
 */
export async function findCredential(
  vault: Vault,
  caller: Caller,
  need: Need,
  shared?: ReachedConnection[],
): Promise<Resolved | undefined> {
  let resolved: Resolved | undefined;
  for (const [index, listed] of (await candidates(vault, caller, need, shared)).entries()) {
    const connection = index === 0 ? listed : await lookAgain(vault, caller, need, listed);
    resolved = connection && (await credentialOf(vault, caller, need, connection));
    if (resolved) break;
  }
  if (!resolved && needsNoUser(need)) {
    const app = { ...caller, owner: { appId: caller.appId, appUserId: "" } };
    resolved = await machineToken(vault, app, need, await ownConnection(vault, app, need));
  }
  if (resolved?.connection.share) await noteUse(vault.pool, resolved.connection.share);
  return resolved;
}

async function credentialOf(
  vault: Vault,
  caller: Caller,
  need: Need,
  connection: Connection,
): Promise<Resolved | undefined> {
  if (isStatic(connection)) return staticKey(vault, need, connection);
  return (isMachine(connection) ? machineToken : userToken)(vault, caller, need, connection);
}

/** A key or password is handed out as it is. Only the user can replace one that was rejected. */
function staticKey(vault: Vault, { rejectedToken }: Need, connection: Connection): Resolved | undefined {
  const secrets = openSecrets(vault, connection);
  const token = secrets.apiKey ?? basicPair(connection, secrets);
  return token === rejectedToken ? undefined : { connection, secrets, source: "stored" };
}

/** Where the operator's client is the only way in, there is nothing to ask a user. */
function needsNoUser({ provider, connectionId }: Need): boolean {
  const { methods, definition } = provider;
  const asksUser = fieldsFilledBy(definition, "user").some(
    (field) => field.required !== false && field.default === undefined,
  );
  return (
    !connectionId &&
    methods.includes("client_credentials") &&
    !methods.includes("authorization_code") &&
    !asksUser
  );
}

/** The row in which an app's client-credentials tokens are kept, made at the first need. */
async function ownConnection(
  vault: Vault,
  { owner, actor }: Caller,
  { provider }: Need,
): Promise<Connection> {
  const where = { ...owner, provider: provider.id, issuedVia: provider.issuedVia, needsReconnect: false };
  const draft = draftFrom(provider, { type: "client_credentials" });
  return (
    (await vault.db.connection.findFirst({ where })) ??
    actAs(vault.db, actor, async (tx) => {
      await lockOwner(tx, owner);
      return (
        (await tx.connection.findFirst({ where })) ??
        saveConnection(vault, tx, { owner, draft, definition: provider.definition, actor })
      );
    })
  );
}
