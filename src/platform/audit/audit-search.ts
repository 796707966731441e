import { z } from "zod";
import type { AuditEvent, Prisma } from "../../generated/client.ts";
import type { Queries } from "../database/database.ts";
import { type Page, pageQuery, searchText, toPage } from "../database/paging.ts";
import { parseInput } from "../input.ts";

const day = z.iso
  .date("must be a date such as 2027-01-31")
  .refine((text) => text >= "1970", "must be in 1970 or later");

export const auditQuery = pageQuery.extend({
  after: z
    .string()
    .regex(/^\d{1,14}_\d{1,18}$/, "must be the `next` of an earlier page")
    .optional(),
  action: searchText.describe("An action, such as sign_in.failed, or a subject, such as sign_in"),
  user: searchText.describe("The id or email of the user whom it concerns"),
  client: searchText.describe("The id of the app that it concerns"),
  actor: searchText.describe("Who did it: user:<id>, client:<id>, command line or anonymous"),
  ip: searchText,
  from: day.optional().describe("The first day, in UTC"),
  to: day.optional().describe("The last day, in UTC"),
});

/** The newest first. */
export async function searchAudit(db: Queries, query: unknown): Promise<Page<AuditEvent>> {
  const { after, limit, action, user, client, actor, ip, from, to } = parseInput(auditQuery, query);
  const userId = user && (await idOfUser(db, user));
  if (user && !userId) return { items: [] };
  const actions = action && (await listActions(db)).filter((known) => `${known}.`.startsWith(`${action}.`));
  const events = await db.auditEvent.findMany({
    where: {
      ...(actions && { action: { in: actions } }),
      ...(after && { AND: olderThan(after) }),
      userId,
      clientId: client,
      actor: actor?.startsWith("user:") ? `user:${await idOfUser(db, actor.slice("user:".length))}` : actor,
      ip,
      at: { gte: from && `${from}T00:00:00Z`, lte: to && `${to}T23:59:59.999Z` },
    },
    orderBy: [{ at: "desc" }, { id: "desc" }],
    take: limit + 1,
  });
  return toPage(events, limit, ({ at, id }) => `${at.getTime()}_${id}`);
}

/** Every action in the log. It hops along the index, where DISTINCT would read every row. */
export async function listActions(db: Queries): Promise<string[]> {
  const rows = await db.$queryRaw<{ action: string }[]>`
    WITH RECURSIVE found AS (
      SELECT min(action) AS action FROM audit_events
      UNION ALL
      SELECT (SELECT min(action) FROM audit_events WHERE action > found.action) FROM found WHERE action IS NOT NULL
    )
    SELECT action FROM found WHERE action IS NOT NULL`;
  return rows.map((row) => row.action);
}

function olderThan(key: string): Prisma.AuditEventWhereInput {
  const [time, id = ""] = key.split("_");
  const at = new Date(Number(time));
  return { at: { lte: at }, OR: [{ at: { lt: at } }, { id: { lt: BigInt(id) } }] };
}

/** A UUID is taken as it is, because the log outlives its users. */
export async function idOfUser(db: Queries, emailOrId: string): Promise<string | undefined> {
  if (z.guid().safeParse(emailOrId).success) return emailOrId;
  const user =
    (await db.user.findUnique({ where: { subject: emailOrId } })) ??
    (await db.user.findUnique({ where: { email: emailOrId.toLowerCase().normalize("NFC") } }));
  return user?.id ?? (await db.formerSubject.findFirst({ where: { subject: emailOrId } }))?.userId;
}
