import { randomUUID } from "node:crypto";
import { type Caller, noSuchConnection } from "../../connections/connections.ts";
import { actAs } from "../../platform/actors.ts";
import { lock, type Queries } from "../../platform/database/database.ts";
import { Refusal } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { secondsFromNow } from "../../platform/time.ts";
import { shortPath, shortText } from "../records/short-text.ts";
import { addressesOf, auditApproval, type FullApproval, ownerColumns, WITH_PARTIES } from "./approvals.ts";
import { fingerprintOf, type HeldRequest } from "./same-request.ts";
import { storeRequest } from "./stored-requests.ts";

export const MAX_APPROVAL_BODY = 1024 * 1024;
/** For one app and one of its users. */
export const MAX_WAITING = 20;
const WAIT_SECONDS = 15 * 60;
/** How long the app can still ask how an approval ended. */
const KEPT_SECONDS = 24 * 3600;

export interface GatedRequest extends HeldRequest {
  provider: string;
  connectionId: string;
}

/**
 * Returns if it has just spent an approval of this very request. Of any number of simultaneous repeats, one does.
 * Otherwise it refuses, with the approval that is waiting, which it makes if there is none, or with the denial.
 */
export async function requireApproval(
  platform: Platform,
  caller: Caller,
  request: GatedRequest,
): Promise<void> {
  if (request.body.length > MAX_APPROVAL_BODY) {
    const message = `a call that needs approval can have a body of at most ${MAX_APPROVAL_BODY} bytes`;
    throw new Refusal("invalid_request", message, { status: 413 });
  }
  const approval = await actAs(platform.db, caller.actor, (tx) => advance(platform, tx, caller, request));
  if (approval.state === "used") return;
  const { id, openUntil } = approval;
  const fields = { id, ...addressesOf(platform, approval), expires_at: openUntil.toISOString() };
  if (approval.state === "denied")
    throw new Refusal("approval_denied", "the user denied this call; do not repeat it", {
      status: 403,
      fields,
    });
  const message = `this call needs the user's approval at ${fields.url}; once it is allowed, repeat it unchanged`;
  throw new Refusal("approval_required", message, { status: 403, fields });
}

async function advance(
  platform: Platform,
  tx: Queries,
  { appId: clientId, owner, actor }: Caller,
  request: GatedRequest,
): Promise<FullApproval> {
  const { connectionId, method, target, tool } = request;
  const whose = { clientId, ...ownerColumns(owner) };
  await lock(tx, `approvals of ${JSON.stringify(whose)}`);
  const accountVersion = await holdShare(tx, connectionId, clientId);
  const same = { ...whose, connectionId, accountVersion, fingerprint: fingerprintOf(platform, request) };
  const openUntil = { gt: new Date() };
  const found = await tx.approval.findFirst({
    where: { ...same, openUntil, state: { not: "used" } },
    include: WITH_PARTIES,
  });
  if (found?.state === "allowed") {
    await tx.approval.updateMany({ where: { id: found.id }, data: { state: "used" } });
    await auditApproval(platform, tx, actor, "approval.used", found);
    return { ...found, state: "used" };
  }
  if (found) return found;

  if ((await tx.approval.count({ where: { ...whose, openUntil, state: "pending" } })) >= MAX_WAITING) {
    const message = `${MAX_WAITING} calls of this app are already waiting for this user; wait for an answer to one`;
    throw new Refusal("too_many_approvals", message, { status: 429, headers: { "Retry-After": "60" } });
  }
  const approval = await tx.approval.create({
    data: {
      ...same,
      ...{ id: randomUUID(), method, path: shortPath(target), tool: tool && shortText(tool) },
      createdAt: new Date(),
      openUntil: secondsFromNow(WAIT_SECONDS),
      expiresAt: secondsFromNow(KEPT_SECONDS),
    },
    include: WITH_PARTIES,
  });
  await storeRequest(platform, tx, approval, request);
  await auditApproval(platform, tx, actor, "approval.requested", approval);
  return approval;
}

/** Keeps the share from ending until the transaction does, and returns the version of the account that it is for. */
async function holdShare(tx: Queries, connectionId: string, clientId: string): Promise<number> {
  const [share] = await tx.$queryRaw<{ account_version: number }[]>`
    SELECT c.account_version FROM connection_shares s JOIN connections c ON c.id = s.connection_id
    WHERE (s.connection_id, s.client_id) = (${connectionId}::uuid, ${clientId}) FOR KEY SHARE OF s`;
  if (!share) throw noSuchConnection();
  return share.account_version;
}
