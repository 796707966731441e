import { z } from "zod";
import { requireUser } from "../accounts/users/users.ts";
import { IN_DOUBT, isInDoubt } from "../connections/health.ts";
import type { Prisma } from "../generated/client.ts";
import type { Queries } from "../platform/database/database.ts";
import { type Page, pageQuery, searchText, toPage } from "../platform/database/paging.ts";
import { Refusal } from "../platform/errors.ts";
import { parseInput } from "../platform/input.ts";

const health = z.enum(
  ["working", "retrying", "needs_reconnecting"],
  "must be working, retrying or needs_reconnecting",
);

const NOT_BROKEN = { needsReconnect: false, NOT: IN_DOUBT };
const WITH_HEALTH: Record<z.output<typeof health>, Prisma.ConnectionWhereInput> = {
  working: { ...NOT_BROKEN, problemKind: null },
  retrying: { ...NOT_BROKEN, problemKind: { not: null } },
  needs_reconnecting: { OR: [{ needsReconnect: true }, IN_DOUBT] },
};

/** The secrets and the provider's metadata are never read. */
const COLUMNS = {
  ...{ id: true, provider: true, title: true, username: true, method: true, scopes: true, appUserId: true },
  ...{ needsReconnect: true, unclearFailures: true, problem: true, problemKind: true, createdAt: true },
  user: { select: { subject: true, email: true } },
  app: { select: { id: true, name: true } },
  shares: {
    select: { lastUsedAt: true, client: { select: { id: true, name: true } } },
    orderBy: { sharedAt: "asc" },
  },
} satisfies Prisma.ConnectionSelect;

export const connectionQuery = pageQuery.extend({
  after: z
    .string()
    .regex(/^\d{1,14}_[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/, "must be the `next` of an earlier page")
    .optional(),
  user: searchText.describe("The email, username or id of the account that owns it"),
  client: searchText.describe("The id of an app that it is shared with, or whose own user owns it"),
  app_user: z
    .string()
    .max(255, "must be at most 255 characters")
    .optional()
    .describe("The id that an app gave its own user"),
  provider: searchText.describe("The provider's id"),
  health: health.optional(),
});

export const connectionDescription = z.object({
  id: z.string(),
  provider: z.string(),
  title: z.string(),
  username: z.string().optional().describe("The account's name at the provider"),
  method: z.string(),
  scopes: z.array(z.string()),
  health,
  problem: z.string().optional().describe("Why its last refresh failed"),
  user_id: z.string().optional().describe("Present if an account owns it"),
  user_email: z.string().optional(),
  client_id: z.string().optional().describe("Present if an app, or an app's own user, owns it"),
  client_name: z.string().optional(),
  app_user_id: z.string().optional().describe("Present if an app's own user owns it"),
  shared_with: z.array(
    z.object({ client_id: z.string(), name: z.string(), last_used_at: z.iso.datetime().optional() }),
  ),
  created_at: z.iso.datetime(),
});

export type ConnectionDescription = z.output<typeof connectionDescription>;

/** Everyone's connections, newest first, as an admin may see them. */
export async function searchConnections(db: Queries, query: unknown): Promise<Page<ConnectionDescription>> {
  const { after, limit, user, client, app_user, provider, health } = parseInput(connectionQuery, query);
  const userId = user ? await idOfUser(db, user) : undefined;
  if (user && !userId) return { items: [] };
  const rows = await db.connection.findMany({
    select: COLUMNS,
    where: {
      AND: [
        { userId, appUserId: app_user || undefined, provider: provider || undefined },
        client ? { OR: [{ appId: client }, { shares: { some: { clientId: client } } }] } : {},
        health ? WITH_HEALTH[health] : {},
        after ? madeBefore(after) : {},
      ],
    },
    orderBy: [{ createdAt: "desc" }, { id: "desc" }],
    take: limit + 1,
  });
  return toPage(rows.map(describe), limit, ({ created_at, id }) => `${Date.parse(created_at)}_${id}`);
}

function madeBefore(key: string): Prisma.ConnectionWhereInput {
  const [time, id] = key.split("_");
  const at = new Date(Number(time));
  return { createdAt: { lte: at }, OR: [{ createdAt: { lt: at } }, { id: { lt: id } }] };
}

async function idOfUser(db: Queries, who: string): Promise<string | undefined> {
  try {
    return (await requireUser(db, who)).id;
  } catch (error) {
    if (error instanceof Refusal && error.status === 404) return undefined;
    throw error;
  }
}

function describe(row: Prisma.ConnectionGetPayload<{ select: typeof COLUMNS }>): ConnectionDescription {
  const { id, provider, title, method, scopes, user, app } = row;
  const whileAlive = row.problemKind === null ? "working" : "retrying";
  return {
    ...{ id, provider, title, username: row.username ?? undefined, method, scopes },
    health: row.needsReconnect || isInDoubt(row) ? "needs_reconnecting" : whileAlive,
    problem: row.problem ?? undefined,
    user_id: user?.subject,
    user_email: user?.email,
    client_id: app?.id,
    client_name: app?.name,
    app_user_id: row.appUserId || undefined,
    shared_with: row.shares.map(({ client, lastUsedAt }) => ({
      client_id: client.id,
      name: client.name,
      last_used_at: lastUsedAt?.toISOString(),
    })),
    created_at: row.createdAt.toISOString(),
  };
}

/** Every provider that has a connection. It hops along the index, where DISTINCT would read every row. */
export async function connectedProviders(db: Queries): Promise<string[]> {
  const rows = await db.$queryRaw<{ provider: string }[]>`
    WITH RECURSIVE found AS (
      SELECT min(provider) AS provider FROM connections
      UNION ALL
      SELECT (SELECT min(provider) FROM connections WHERE provider > found.provider) FROM found
      WHERE provider IS NOT NULL
    )
    SELECT provider FROM found WHERE provider IS NOT NULL`;
  return rows.map((row) => row.provider);
}
