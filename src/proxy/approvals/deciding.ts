import { z } from "zod";
import { signalChange } from "../../connections/links/signals.ts";
import type { Prisma } from "../../generated/client.ts";
import { type Actor, actAs } from "../../platform/actors.ts";
import type { Queries } from "../../platform/database/database.ts";
import { noSuch, rowId } from "../../platform/database/row-id.ts";
import { Refusal } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { secondsFromNow } from "../../platform/time.ts";
import { auditApproval, type FullApproval, statusOf, WITH_PARTIES } from "./approvals.ts";

/** How long an allowed call can be made, and how long a denied one is refused without asking again. */
export const DECISION_SECONDS = 5 * 60;

export const decisionInput = z.object({ decision: z.enum(["allow", "deny"], "must be allow or deny") });

/** Who may decide: an account's owner for that account, or an app for its own users. */
export type Decider = { userId: string } | { clientId: string; userId: null };

/** Someone else's approval is as absent as one that does not exist. */
export async function requireApprovalOf(
  db: Queries,
  within: Prisma.ApprovalWhereInput,
  id: string,
): Promise<FullApproval> {
  const where = { ...within, id: rowId(id, "approval") };
  const approval = await db.approval.findFirst({ where, include: WITH_PARTIES });
  if (!approval) throw noSuch("approval");
  return approval;
}

/** The first decision is final. Making the same one again changes nothing, so a second click is harmless. */
export function decide(
  platform: Platform,
  decider: Decider,
  { id, decision }: { id: string } & z.output<typeof decisionInput>,
  actor: Actor,
): Promise<FullApproval> {
  const state = decision === "allow" ? "allowed" : "denied";
  return actAs(platform.db, actor, async (tx) => {
    await tx.$executeRaw`SELECT FROM approvals WHERE id = ${rowId(id, "approval")}::uuid FOR NO KEY UPDATE`;
    const approval = await requireApprovalOf(tx, decider, id);
    const status = statusOf(approval);
    if (status === state || (status === "used" && state === "allowed")) return approval;
    if (status === "expired")
      throw new Refusal("approval_expired", "this request has expired; the app must ask again", {
        status: 409,
      });
    if (status !== "pending") {
      const message = `this request has already been ${status === "denied" ? "denied" : "allowed"}`;
      throw new Refusal("already_decided", message, { status: 409 });
    }
    const data = { state, openUntil: secondsFromNow(DECISION_SECONDS) } as const;
    await tx.approval.updateMany({ where: { id }, data });
    await tx.approvalRequest.deleteMany({ where: { approvalId: id } });
    await auditApproval(platform, tx, actor, `approval.${state}`, approval);
    await signalChange(tx, approval.id);
    return { ...approval, ...data };
  });
}
