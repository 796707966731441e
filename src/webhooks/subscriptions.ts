import { AUDIT_EVENTS, type AuditAction } from "../platform/audit/events.ts";
import { excerpt, Refusal } from "../platform/errors.ts";
import { editDistance } from "../platform/spelling.ts";

/** What an app's webhook may subscribe to. The database function `queue_webhooks` picks the ones that concern it. */
const APP_EVENTS: AuditAction[] = [
  "approval.allowed",
  "approval.denied",
  "approval.requested",
  "approval.used",
  "connection.created",
  "connection.needs_reconnect",
  "connection.removed",
  "connection.renewed",
  "connection.shared",
  "connection.unshared",
  "consent.given",
  "consent.revoked",
  "token.reused",
  "token.revoked",
  "user.deleted",
  "user.disabled",
  "user.enabled",
];

export function listEvents(): { name: string; description: string; for_apps: boolean }[] {
  return Object.entries(AUDIT_EVENTS).map(([name, description]) => ({
    name,
    description,
    for_apps: APP_EVENTS.includes(name as AuditAction),
  }));
}

/**
 * Checks the names of events, which may be `subject.*` or `*`. For an app those are spelt out, so that its webhook
 * never gets an event that is not in its list.
 */
export function subscribeTo(names: string[], isForApp: boolean): string[] {
  const events = names.flatMap((name) => {
    if (!Object.keys(AUDIT_EVENTS).some((event) => covers(name, event))) throw unknownEvent(name);
    if (!isForApp) return [name];
    const allowed = APP_EVENTS.filter((event) => covers(name, event));
    if (allowed.length > 0) return allowed;
    throw new Refusal(
      "invalid_request",
      `an app's webhook cannot get ${name}; it can get ${APP_EVENTS.join(", ")}`,
    );
  });
  return [...new Set(events)].sort();
}

function covers(name: string, event: string): boolean {
  return [event, wildcardFor(event), "*"].includes(name);
}

function wildcardFor(event: string): string {
  return event.replace(/\..*/, ".*");
}

function unknownEvent(name: string): Refusal {
  const known = Object.keys(AUDIT_EVENTS).flatMap((event) => [event, wildcardFor(event)]);
  const typed = name.toLowerCase();
  const [closest] = known
    // A wildcard is short, so it would be closest to any long mistake.
    .filter((event) => event.endsWith("*") === (typed.endsWith("*") || !/[._:]/.test(typed)))
    .map((event) => ({ event, distance: editDistance(typed, event) }))
    .sort((a, b) => a.distance - b.distance);
  const hint = `did you mean ${closest?.event}? \`grantline webhook events\` lists them all`;
  return new Refusal("invalid_request", `there is no event ${excerpt(name)}; ${hint}`);
}
