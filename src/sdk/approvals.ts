import { headersFor, type User, type VaultOptions } from "./credentials.ts";
import { callGrantline, required } from "./request.ts";

export type ApprovalStatus = "pending" | "allowed" | "denied" | "expired" | "used";

export interface Approval {
  id: string;
  status: ApprovalStatus;
  /** The page to send the user to. */
  url: string;
  /** The app's id for its own user. Absent for an account. */
  user_id?: string;
  provider: string;
  credential_id: string;
  method: string;
  path: string;
  /** For a call to an MCP server. */
  tool?: string;
  created_at: string;
  expires_at: string;
  /** Only while it is pending, and only for an app that asks with its secret about its own user. */
  request?: {
    /** The path and the query. */
    target: string;
    headers: Record<string, string>;
    /** Null if it is not UTF-8. */
    body: string | null;
    body_base64: string;
    /** The body for a person to read. */
    body_text: string;
    /** Sentences to show beside it. */
    warnings: string[];
  };
}

const WAIT_SECONDS = 45;

/** Reads an approval as it stands, with the token or secret that made the call. */
export async function getApproval(
  vault: VaultOptions,
  approval: { id: string },
  user: User,
): Promise<Approval> {
  return callGrantline(vault, pathOf(approval), { headers: headersFor(vault, user) });
}

/** Resolves as soon as the user has answered or their time has run out, and says which. */
export async function waitForApproval(
  vault: VaultOptions,
  approval: { id: string },
  user: User,
  { signal }: { signal?: AbortSignal } = {},
): Promise<Exclude<ApprovalStatus, "pending">> {
  const path = `${pathOf(approval)}?wait=${WAIT_SECONDS}`;
  const call = { headers: headersFor(vault, user), waitMs: WAIT_SECONDS * 1000, signal };
  for (;;) {
    const { status } = await callGrantline<Approval>(vault, path, call);
    if (status !== "pending") return status;
  }
}

/**
 * Passes on the answer of one of the app's own users, and is refused if the call is another user's.
 * It takes the app's secret, which an agent must not have.
 */
export async function decideApproval(
  vault: VaultOptions,
  approval: { id: string },
  { userId }: { userId: string },
  decision: "allow" | "deny",
): Promise<Approval> {
  return callGrantline(vault, pathOf(approval), {
    headers: headersFor(vault, { userId }),
    body: { decision },
  });
}

function pathOf({ id }: { id: string }): string {
  return `/v1/approvals/${encodeURIComponent(required(id, "the approval's id"))}`;
}
