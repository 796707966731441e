import { z } from "zod";
import type { Prisma } from "../../generated/client.ts";
import { auditQuery, idOfUser } from "../../platform/audit/audit-search.ts";
import { type Page, searchText, toPage } from "../../platform/database/paging.ts";
import { parseInput } from "../../platform/input.ts";
import type { Platform } from "../../platform/platform.ts";
import { flushCallRecords } from "./call-records.ts";

const OUTCOMES = {
  succeeded: { error: null, status: { lt: 400 } },
  failed: { error: null, status: { gte: 400 } },
  refused: { error: { not: null } },
} satisfies Record<string, Prisma.CallRecordWhereInput>;

export const callQuery = auditQuery.pick({ after: true, limit: true, from: true, to: true }).extend({
  user: searchText.describe("The id or email of an account"),
  app_user: z
    .string()
    .max(255, "must be at most 255 characters")
    .optional()
    .describe("An app's id for its own user"),
  client: searchText.describe("The id of the app that called"),
  provider: searchText,
  outcome: z
    .enum(["succeeded", "failed", "refused"], "must be succeeded, failed or refused")
    .optional()
    .describe("The provider answered below 400, or with 400 or more; or the answer was this server's own"),
});

const WITH_NAMES = {
  client: { select: { name: true } },
  user: { select: { email: true, subject: true } },
} as const;

export type NamedCall = Prisma.CallRecordGetPayload<{ include: typeof WITH_NAMES }>;

/** The newest first. */
export async function searchCalls(platform: Platform, query: unknown): Promise<Page<NamedCall>> {
  const { after, limit, user, app_user, client, provider, outcome, from, to } = parseInput(callQuery, query);
  const userId = user && (await idOfUser(platform.db, user));
  if (user && !userId) return { items: [] };
  await flushCallRecords(platform);
  const calls = await platform.db.callRecord.findMany({
    where: {
      ...(outcome && OUTCOMES[outcome]),
      ...(after && { AND: olderThan(after) }),
      userId: userId || undefined,
      appUserId: app_user,
      clientId: client,
      provider,
      at: { gte: from && `${from}T00:00:00Z`, lte: to && `${to}T23:59:59.999Z` },
    },
    include: WITH_NAMES,
    orderBy: [{ at: "desc" }, { serial: "desc" }],
    take: limit + 1,
  });
  return toPage(calls, limit, ({ at, serial }) => `${at.getTime()}_${serial}`);
}

function olderThan(key: string): Prisma.CallRecordWhereInput {
  const [time, serial = ""] = key.split("_");
  const at = new Date(Number(time));
  return { at: { lte: at }, OR: [{ at: { lt: at } }, { serial: { lt: BigInt(serial) } }] };
}
