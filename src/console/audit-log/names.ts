import { z } from "zod";
import { providerLooks } from "../../connections/pages/logos.ts";
import type { Vault } from "../../connections/vault.ts";
import type { AuditEvent } from "../../generated/client.ts";
import type { Queries } from "../../platform/database/database.ts";
import { providerPath } from "../provider-setup.ts";

/** A piece of a sentence. One with a `path` is a link, and one that `isName` was written by someone else. */
export interface Phrase {
  text: string;
  path?: string;
  logo?: string;
  isName?: boolean;
}

/** What the log keeps of an app's own user's id that may be an email address. */
export const WITHHELD_ID = "@";

/** What to call the things that a page of events refers to. Each also has words for a thing that was deleted. */
export interface Names {
  user(id: string): Phrase;
  app(id: string): Phrase;
  source(id: string): Phrase;
  provider(id: string): Phrase;
  group(id: string, formerName?: string): Phrase;
  webhook(id: string): Phrase;
  /** The id that an app gave its own user, if the event is about one. Empty for the app itself. */
  appUser(event: AuditEvent): string | undefined;
}

export function detailsOf({ details }: Pick<AuditEvent, "details">): Record<string, unknown> {
  return { ...(details as object) };
}

/** Looks everything up in a few statements, however many events there are. */
export async function namesIn(vault: Vault, events: AuditEvent[]): Promise<Names> {
  const { db } = vault;
  const detail = (...keys: string[]): string[] =>
    events.flatMap((event) => keys.flatMap((key) => detailsOf(event)[key] ?? [])).map(String);
  const actors = [...events.map(({ actor }) => actor), ...detail("invitedBy")];
  const parties = (kind: "user" | "client"): string[] => [
    ...events.flatMap((event) => event[`${kind}Id`] ?? []),
    ...actors.flatMap((actor) => (actor.startsWith(`${kind}:`) ? actor.slice(kind.length + 1) : [])),
  ];
  const users = byId(await db.user.findMany(among(parties("user"))));
  const apps = byId(await db.client.findMany({ where: { id: { in: parties("client") } } }));
  const deletedApps = await formerNames(
    db,
    parties("client").filter((id) => !apps.has(id)),
  );
  const sources = byId(await db.signInSource.findMany());
  const groups = byId(await db.group.findMany(among(detail("group", "groups"))));
  const webhooks = byId(await db.webhook.findMany(among(detail("webhook"))));
  const connections = byId(
    await db.connection.findMany({ ...among(detail("connection")), select: { id: true, appUserId: true } }),
  );
  const lookOf = await providerLooks(vault);

  return {
    user: (id) =>
      linkTo(users.get(id)?.email, "users", id) ?? { text: "a former user", path: history("user", id) },
    app: (id) =>
      linkTo(apps.get(id)?.name, "apps", id) ?? {
        ...deleted(deletedApps.get(id) ?? id),
        path: history("client", id),
      },
    source: (id) => linkTo(sources.get(id)?.name, "sign-in-sources", id) ?? deleted(id),
    group: (id, formerName) =>
      linkTo(groups.get(id)?.name, "groups", id) ??
      (formerName ? deleted(formerName) : { text: "a deleted group" }),
    webhook: (id) =>
      linkTo(webhooks.has(id) ? "a webhook" : undefined, "webhooks", id) ?? { text: "a deleted webhook" },
    provider(id) {
      const { name, logo, exists } = lookOf(id);
      return { text: name, logo, path: exists ? providerPath(id) : undefined, isName: true };
    },
    // An id that the log does not keep can be traced through the connection, for as long as that exists.
    appUser: (event) =>
      connections.get(String(detailsOf(event).connection))?.appUserId ?? event.appUserId ?? undefined,
  };
}

/** The names that deleted apps had, from the events that record their deletion. */
async function formerNames(db: Queries, clientIds: string[]): Promise<Map<string | null, string>> {
  const deletions = await db.auditEvent.findMany({
    where: { action: "client.deleted", clientId: { in: clientIds } },
    orderBy: { at: "asc" },
  });
  return new Map(deletions.map((event) => [event.clientId, String(detailsOf(event).name ?? event.clientId)]));
}

function among(ids: string[]): { where: { id: { in: string[] } } } {
  return { where: { id: { in: ids.filter((id) => z.guid().safeParse(id).success) } } };
}

function byId<Row extends { id: string }>(rows: Row[]): Map<string, Row> {
  return new Map(rows.map((row) => [row.id, row]));
}

function linkTo(text: string | undefined, section: string, id: string): Phrase | undefined {
  return text ? { text, path: `/admin/${section}/${encodeURIComponent(id)}`, isName: true } : undefined;
}

function deleted(name: string): Phrase {
  return { text: `${name} (deleted)`, isName: true };
}

function history(filter: "user" | "client", id: string): string {
  return `/admin/audit?${new URLSearchParams({ [filter]: id })}`;
}
