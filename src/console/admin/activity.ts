import type { AuditEvent } from "../../generated/client.ts";
import { listActions, searchAudit } from "../../platform/audit/audit-search.ts";
import type { Queries } from "../../platform/database/database.ts";
import type { Platform } from "../../platform/platform.ts";
import { downloadAudit } from "../audit-events.ts";
import type { Screen } from "../screens.ts";

export function auditScreen({ db, settings }: Platform): Screen {
  return {
    path: "/admin/audit",
    view: "admin/audit",
    downloads: { export: ({ ctx, query, actor }) => downloadAudit(db, ctx, query, actor) },
    async load({ query }) {
      const page = await searchAudit(db, query);
      const actions = (await listActions(db)).flatMap((action) => [action.split(".")[0], action]);
      return {
        ...page,
        actions: [...new Set(actions)],
        names: await namesIn(db, page.items),
        retention: settings.auditRetention,
      };
    },
  };
}

/** What to call the users and apps that still exist, by `user:<id>` and `client:<id>`. */
async function namesIn(db: Queries, events: AuditEvent[]): Promise<Map<string, string>> {
  const idsOf = (kind: "user" | "client"): string[] =>
    events.flatMap((event) => [
      ...[event[`${kind}Id`] ?? []].flat(),
      ...(event.actor.startsWith(`${kind}:`) ? [event.actor.slice(kind.length + 1)] : []),
    ]);
  const users = await db.user.findMany({ where: { id: { in: idsOf("user") } } });
  const clients = await db.client.findMany({ where: { id: { in: idsOf("client") } } });
  return new Map([
    ...users.map(({ id, email }) => [`user:${id}`, email] as const),
    ...clients.map(({ id, name }) => [`client:${id}`, name] as const),
  ]);
}
