import type { Owner } from "../../connections/connections.ts";
import type { Approval, Prisma } from "../../generated/client.ts";
import type { Actor } from "../../platform/actors.ts";
import { audit } from "../../platform/audit/audit.ts";
import type { AuditAction } from "../../platform/audit/events.ts";
import type { Queries } from "../../platform/database/database.ts";
import type { Platform } from "../../platform/platform.ts";

export const APPROVAL_PATHS = {
  /** Where an account's owner decides. */
  page: "/account/approvals",
  /** Tells an app's own user, who cannot sign in here, to go back to the app. */
  notice: "/auth/approvals",
  api: "/v1/approvals",
} as const;

export const STATUSES = ["pending", "allowed", "denied", "expired", "used"] as const;
export type Status = (typeof STATUSES)[number];

export const WITH_PARTIES = {
  share: {
    select: {
      client: { select: { name: true, logoId: true, registeredBy: true, disabledAt: true } },
      connection: { select: { provider: true, title: true, username: true, accountVersion: true } },
    },
  },
} as const;

/** An approval with the app that asks and the connection that it would use. */
export type FullApproval = Prisma.ApprovalGetPayload<{ include: typeof WITH_PARTIES }>;

export function ownerColumns(owner: Owner): Pick<Approval, "userId" | "appUserId"> {
  return "userId" in owner
    ? { userId: owner.userId, appUserId: null }
    : { userId: null, appUserId: owner.appUserId };
}

export function statusOf({ state, openUntil, accountVersion, share }: FullApproval): Status {
  if (state === "denied" || state === "used") return state;
  const isUsable = accountVersion === share.connection.accountVersion && !share.client.disabledAt;
  return isUsable && openUntil > new Date() ? state : "expired";
}

/** Where the user is sent, and where the app asks how it went. */
export function addressesOf(
  { settings: { issuer } }: Platform,
  { id, userId }: Approval,
): { url: string; status_url: string } {
  return {
    url: `${issuer}${userId ? APPROVAL_PATHS.page : APPROVAL_PATHS.notice}/${id}`,
    status_url: `${issuer}${APPROVAL_PATHS.api}/${id}`,
  };
}

/** The path is left out, since it may name a person. The database adds it to webhooks. */
export function auditApproval(
  platform: Platform,
  tx: Queries,
  actor: Actor,
  action: AuditAction,
  approval: FullApproval,
): Promise<void> {
  const { id, userId, appUserId, clientId, connectionId, method, tool, share } = approval;
  const url = action === "approval.requested" ? addressesOf(platform, approval).url : undefined;
  const { provider } = share.connection;
  const details = { approval: id, provider, connection: connectionId, method, tool: tool ?? undefined, url };
  return audit(tx, actor, { action, userId, appUserId, clientId, details });
}
