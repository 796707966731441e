import type { ConnectLink } from "../../generated/client.ts";
import { type Actor, actAs } from "../../platform/actors.ts";
import { hashSecret, randomSecret } from "../../platform/crypto/secrets.ts";
import { Refusal } from "../../platform/errors.ts";
import { secondsFromNow } from "../../platform/time.ts";
import { forget, lockOwner } from "../connections.ts";
import { requireProvider } from "../hand-out/resolution.ts";
import { lackingScopes } from "../health.ts";
import { recordPromise } from "../store/agreement.ts";
import { type Draft, saveConnection } from "../store/saving.ts";
import type { Vault } from "../vault.ts";
import { advanceLink, failLink } from "./links.ts";

const CONFIRM_WITHIN_SECONDS = 600;

export function linkOver(): Refusal {
  return new Refusal("invalid_link", "this link is used or has expired; ask the app for a new one", {
    status: 410,
  });
}

/** Gives the app's user the connection. Returns what is still wrong, if the provider granted too little. */
export async function completeLink(
  vault: Vault,
  link: ConnectLink,
  draft: Draft,
  actor: Actor,
): Promise<string | undefined> {
  const owner = { appId: link.appId, appUserId: link.appUserId };
  const { definition, displayName } = await requireProvider(vault, link.provider, link.appId);
  const lacking = lackingScopes(definition, draft, link.scopes);
  const problem = lacking.length > 0 ? `${displayName} did not grant ${lacking.join(", ")}` : undefined;

  return actAs(vault.db, actor, async (tx) => {
    await lockOwner(tx, owner);
    const earlier = await tx.connection.findMany({
      where: { ...owner, provider: link.provider, addedBy: null },
    });
    // A failed link never swaps one account for another.
    const keep =
      !problem || earlier.every(({ accountKey }) => accountKey !== null && accountKey === draft.accountKey);
    const connection = keep
      ? await saveConnection(vault, tx, { owner, draft, definition, actor })
      : undefined;
    if (connection) await recordPromise(tx, connection.id, link.appId, link.proxyOnly);
    const status = problem ? "failed" : "completed";
    if (!(await advanceLink(tx, link, { status, problem, connectionId: connection?.id }))) throw linkOver();
    if (problem || !connection) return problem;

    // An app's user has one linked account at a provider, so that a fault in the new one never falls back to the old.
    for (const replaced of earlier.filter(({ id }) => id !== connection.id))
      await forget(tx, replaced, actor);
    // A link left over from an earlier ask would keep its waiter waiting, and let its holder swap the account.
    for (const other of await tx.connectLink.findMany({
      where: { ...owner, provider: link.provider, status: "pending" },
    })) {
      if (lackingScopes(definition, connection, other.scopes).length > 0) continue;
      if (link.proxyOnly && !other.proxyOnly) continue;
      await advanceLink(tx, other, { status: "completed", connectionId: connection.id });
    }
    return undefined;
  });
}

/** Sets the connection aside, and returns the `flow_id` that only this browser will carry to the app. */
export async function holdForConfirmation(
  { db, keyring }: Vault,
  link: ConnectLink,
  draft: Draft,
  actor: Actor,
): Promise<string> {
  const flowId = randomSecret();
  const held = await actAs(db, actor, (tx) =>
    advanceLink(tx, link, {
      status: "unconfirmed",
      flowHash: hashSecret(flowId),
      sealedPending: keyring.seal(JSON.stringify(draft), `connect_links:${link.id}`),
      usableUntil: secondsFromNow(CONFIRM_WITHIN_SECONDS),
    }),
  );
  if (!held) throw linkOver();
  return flowId;
}

/** The app says who is really at that browser. If it is not who the link was for, the link was forwarded. */
export async function confirmUser(
  vault: Vault,
  { appId, flowId, appUserId }: { appId: string; flowId: string; appUserId: string },
  actor: Actor,
): Promise<ConnectLink> {
  const link = await vault.db.connectLink.findUnique({
    where: { flowHash: hashSecret(flowId), appId, usableUntil: { gt: new Date() } },
  });
  if (!link?.sealedPending)
    throw new Refusal("not_found", "flow_id is unknown, used or expired", { status: 404 });
  if (link.appUserId !== appUserId) {
    const problem = "the link was finished by another user than the one that it was made for";
    await actAs(vault.db, actor, (tx) => failLink(tx, link, problem));
    throw new Refusal("user_mismatch", problem);
  }
  const draft: Draft = JSON.parse(vault.keyring.open(link.sealedPending, `connect_links:${link.id}`));
  const problem = await completeLink(vault, link, draft, actor);
  if (problem) throw new Refusal("authorization_failed", problem);
  return link;
}
