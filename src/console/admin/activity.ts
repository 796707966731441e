import type { Vault } from "../../connections/vault.ts";
import { listActions, searchAudit } from "../../platform/audit/audit-search.ts";
import { downloadAudit } from "../audit-events.ts";
import { namesIn } from "../audit-log/names.ts";
import { sentenceOf } from "../audit-log/sentences.ts";
import type { Screen } from "../screens.ts";

export function auditScreen(vault: Vault): Screen {
  const { db, settings } = vault;
  return {
    path: "/admin/audit",
    view: "admin/audit",
    downloads: { export: ({ ctx, query, actor }) => downloadAudit(db, ctx, query, actor) },
    async load({ query }) {
      const page = await searchAudit(db, query);
      const names = await namesIn(vault, page.items);
      const actions = (await listActions(db)).flatMap((action) => [action.split(".")[0], action]);
      return {
        next: page.next,
        items: page.items.map((event) => ({ ...event, sentence: sentenceOf(event, names) })),
        actions: [...new Set(actions)],
        retention: settings.auditRetention,
      };
    },
  };
}
