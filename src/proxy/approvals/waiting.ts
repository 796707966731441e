import { z } from "zod";
import type { Vault } from "../../connections/vault.ts";
import type { Prisma } from "../../generated/client.ts";
import type { Queries } from "../../platform/database/database.ts";
import { type Page, pageQuery, toPage } from "../../platform/database/paging.ts";
import { Refusal } from "../../platform/errors.ts";
import { type FullApproval, statusOf, WITH_PARTIES } from "./approvals.ts";
import { requireApprovalOf } from "./deciding.ts";

export const MAX_WAIT_SECONDS = 60;
/** In one process: for one approval, and for one app. */
export const MAX_POLLS = { approval: 10, app: 1000 };

export const waitingQuery = pageQuery.extend({
  after: z
    .string()
    .regex(/^\d{1,14}_[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/, "must be the `next` of an earlier page")
    .optional(),
});

/** The approvals that can still be decided, oldest first. */
export async function listWaiting(
  db: Queries,
  whose: Prisma.ApprovalWhereInput,
  { after, limit }: z.output<typeof waitingQuery>,
): Promise<Page<FullApproval>> {
  const [time, id] = after?.split("_") ?? [];
  const createdAt = new Date(Number(time));
  const rows = await db.approval.findMany({
    where: {
      ...whose,
      state: "pending",
      openUntil: { gt: new Date() },
      ...(after && { OR: [{ createdAt: { gt: createdAt } }, { createdAt, id: { gt: id } }] }),
    },
    include: WITH_PARTIES,
    orderBy: [{ createdAt: "asc" }, { id: "asc" }],
    take: limit + 1,
  });
  const { items, next } = toPage(rows, limit, (row) => `${row.createdAt.getTime()}_${row.id}`);
  return { items: items.filter((approval) => statusOf(approval) === "pending"), next };
}

/** How many requests this process is holding, by approval and by app. */
const polls = new Map<string, number>();

/** Returns when the approval is no longer pending, or the time is up. It holds no database connection meanwhile. */
export async function awaitDecision(
  { db, linkSignals }: Vault,
  { id, clientId, openUntil }: FullApproval,
  seconds: number,
  gone: AbortSignal,
): Promise<void> {
  const limits = [
    [`approval ${id}`, MAX_POLLS.approval],
    [`app ${clientId}`, MAX_POLLS.app],
  ] as const;
  if (limits.some(([key, most]) => (polls.get(key) ?? 0) >= most)) {
    const message = "too many requests are already waiting for a decision; ask again in a moment";
    throw new Refusal("too_many_requests", message, { status: 429, headers: { "Retry-After": "5" } });
  }
  for (const [key] of limits) countPoll(key, 1);
  try {
    const longest = Math.min(seconds, MAX_WAIT_SECONDS, (openUntil.getTime() - Date.now()) / 1000);
    const isOver = async (): Promise<boolean> => statusOf(await requireApprovalOf(db, {}, id)) !== "pending";
    await linkSignals.waitUntil(id, longest, gone, isOver);
  } finally {
    for (const [key] of limits) countPoll(key, -1);
  }
}

function countPoll(key: string, change: number): void {
  const count = (polls.get(key) ?? 0) + change;
  if (count > 0) polls.set(key, count);
  else polls.delete(key);
}
