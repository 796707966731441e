import type { Actor } from "../actors.ts";
import { batched } from "../database/batching.ts";
import type { Pool, Queries } from "../database/database.ts";
import type { AuditAction } from "./events.ts";

export interface AuditEntry {
  /** A new action needs a line in `events.ts`, and its sentence in `console/audit-log/wording.ts`. */
  action: AuditAction;
  /** The user and the app that it concerns, who need not be the actor. */
  userId?: string | null;
  clientId?: string | null;
  /** The app's own user whom it concerns. It is found without this when `details` names a `connection`. */
  appUserId?: string | null;
  /** Never a secret, nor a person's name or address. */
  details?: Record<string, string | number | boolean | string[] | undefined>;
}

/**
 * Adds to the audit log, and so queues the webhooks that want the event. Pass the transaction that makes the change.
 * Record a deletion before making it, while the rows still show which apps it concerns.
 */
export async function audit(db: Queries, actor: Actor, entry: AuditEntry): Promise<void> {
  const data = { details: {}, ...entry, actor: actor.name, ip: actor.ip, at: new Date() };
  await db.auditEvent.createMany({ data });
}

const INSERT = `
  INSERT INTO audit_events (at, action, actor, ip, user_id, client_id, app_user_id, details)
  SELECT $2, e.* FROM json_to_recordset($1)
    AS e (action text, actor text, ip text, "userId" uuid, "clientId" text, "appUserId" text, details jsonb)`;

const insertTogether = batched(async (pool, events: object[]) => {
  await pool.query({ name: "add audit events", text: INSERT, values: [JSON.stringify(events), new Date()] });
  return [];
});

/**
 * As `audit`, for a frequent event that changes nothing and so has no transaction. The event is committed when this
 * resolves. Events that happen together share a commit.
 */
export async function auditAlone(pool: Pool, actor: Actor, entry: AuditEntry): Promise<void> {
  await insertTogether(pool, { details: {}, ...entry, actor: actor.name, ip: actor.ip });
}
