import { z } from "zod";
import type { Connection, ConnectionShare, Prisma } from "../generated/client.ts";
import { type Actor, actAs, COMMAND_LINE } from "../platform/actors.ts";
import { type AuditEntry, audit } from "../platform/audit/audit.ts";
import type { AuditAction } from "../platform/audit/events.ts";
import { type Database, lock, type Queries } from "../platform/database/database.ts";
import { Refusal } from "../platform/errors.ts";
import { displayText, parseInput } from "../platform/input.ts";
import { fingerprint, recordAgreement } from "./store/agreement.ts";

/** An account here, or an app's own user. The two never meet, even when the app's id is an account's email. */
export type Owner = { userId: string } | { appId: string; appUserId: string };

/** An app that is acting for an owner. */
export interface Caller {
  appId: string;
  owner: Owner;
  actor: Actor;
}

export type SharedConnection = Connection & {
  shares: (ConnectionShare & { client: { name: string } })[];
};

/** A connection with one app's share of it. */
export type ReachedConnection = Connection & { share?: ConnectionShare };

export const connectionTitle = displayText(200);

const WITH_SHARES = { shares: { include: { client: { select: { name: true } } } } } as const;

/** Orders the changes to one owner's connections, until the transaction ends. */
export function lockOwner(tx: Queries, owner: Owner): Promise<void> {
  return lock(tx, `connections of ${"userId" in owner ? owner.userId : `${owner.appId} ${owner.appUserId}`}`);
}

/** An app reaches its own users' connections, and of an account's only those shared with it. */
export function reachableBy({ appId, owner }: Caller): Prisma.ConnectionWhereInput {
  return "userId" in owner ? { ...owner, shares: { some: { clientId: appId } } } : { ...owner, appId };
}

/** The one chosen or connected last comes first. Check `isAgreed` before the app gets or sees any of them. */
export async function listReachable(
  db: Queries,
  caller: Caller,
  provider?: string,
): Promise<ReachedConnection[]> {
  const connections = await db.connection.findMany({
    where: { ...reachableBy(caller), provider },
    include: { shares: { where: { clientId: caller.appId } } },
  });
  const chosenAt = ({ share, connectedAt }: ReachedConnection): number =>
    (share?.sharedAt ?? connectedAt).getTime();
  return connections
    .map(({ shares: [share], ...connection }) => ({ ...connection, share }))
    .sort((a, b) => chosenAt(b) - chosenAt(a));
}

/** An owner's connections, newest first, with the apps that each is shared with. */
export function listConnections(db: Queries, owner: Owner): Promise<SharedConnection[]> {
  return db.connection.findMany({ where: owner, include: WITH_SHARES, orderBy: { connectedAt: "desc" } });
}

/** Someone else's connection is as absent as one that does not exist. */
export async function requireConnection(
  db: Queries,
  within: Prisma.ConnectionWhereInput,
  id: string,
): Promise<Connection> {
  const connection =
    z.guid().safeParse(id).success && (await db.connection.findFirst({ where: { ...within, id } }));
  if (!connection) throw noSuchConnection();
  return connection;
}

export function noSuchConnection(): Refusal {
  return new Refusal("not_found", "there is no such connection", { status: 404 });
}

export async function renameConnection(
  db: Database,
  owner: Owner,
  id: string,
  title: string,
  actor: Actor = COMMAND_LINE,
): Promise<Connection> {
  const data = parseInput(z.object({ title: connectionTitle }), { title });
  return actAs(db, actor, async (tx) => {
    await requireConnection(tx, owner, id);
    return tx.connection.update({ where: { id }, data });
  });
}

/** As `recordAgreement`, with an entry in the audit log. */
export async function share(
  tx: Queries,
  seen: Connection,
  clientId: string,
  actor: Actor,
  alsoShown?: string[],
): Promise<void> {
  await recordAgreement(tx, seen, clientId, alsoShown);
  await auditConnection(tx, actor, "connection.shared", seen, clientId);
}

/**
 * Lets an app that is waiting have the connection as it now is.
 * @param shown the connection's fingerprint on the page that the user answered
 */
export function allowChange(
  db: Database,
  owner: Owner,
  { id, clientId, shown }: { id: string; clientId: string; shown: string },
  actor: Actor,
): Promise<void> {
  return actAs(db, actor, async (tx) => {
    await lockOwner(tx, owner);
    const connection = await requireConnection(tx, { ...owner, shares: { some: { clientId } } }, id);
    if (shown !== fingerprint([connection]))
      throw new Refusal("connection_changed", "this connection has changed again; check it, then allow it", {
        status: 409,
      });
    await share(tx, connection, clientId, actor);
  });
}

export function stopSharing(
  db: Database,
  owner: Owner,
  id: string,
  clientId: string,
  actor: Actor,
): Promise<void> {
  return actAs(db, actor, async (tx) => {
    await lockOwner(tx, owner);
    await unshare(tx, await requireConnection(tx, owner, id), clientId, actor);
  });
}

export async function unshare(
  tx: Queries,
  connection: Connection,
  clientId: string,
  actor: Actor,
): Promise<void> {
  const { count } = await tx.connectionShare.deleteMany({ where: { connectionId: connection.id, clientId } });
  if (count > 0) await auditConnection(tx, actor, "connection.unshared", connection, clientId);
}

/** Deletes a connection here, with no word to the provider. */
export async function forget(tx: Queries, connection: Connection, actor: Actor): Promise<void> {
  await auditConnection(tx, actor, "connection.removed", connection);
  await tx.connection.deleteMany({ where: { id: connection.id } });
}

export function auditConnection(
  db: Queries,
  actor: Actor,
  action: AuditAction,
  connection: Connection,
  clientId: string | null = connection.appId,
): Promise<void> {
  return audit(db, actor, connectionEvent(action, connection, clientId));
}

export function connectionEvent(
  action: AuditAction,
  { id, provider, userId }: Connection,
  clientId: string | null,
): AuditEntry {
  return { action, userId, clientId, details: { provider, connection: id } };
}
