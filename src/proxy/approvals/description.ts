import { isUtf8 } from "node:buffer";
import { z } from "zod";
import type { Platform } from "../../platform/platform.ts";
import { addressesOf, type FullApproval, STATUSES, statusOf } from "./approvals.ts";
import { readableRequest } from "./readable/readable-request.ts";
import type { HeldRequest } from "./same-request.ts";

const requestShape = z.object({
  target: z.string().describe("The path and the query"),
  headers: z.record(z.string(), z.string()),
  body: z.string().nullable().describe("Null if it is not UTF-8"),
  body_base64: z.string(),
  body_text: z
    .string()
    .describe("The body for a person to read: unpacked, indented, and with nothing invisible"),
  warnings: z.array(z.string()).describe("Sentences to show beside it"),
});

export const approvalShape = z.object({
  id: z.string(),
  status: z.enum(STATUSES),
  url: z.string().describe("The page to send the user to"),
  status_url: z.string(),
  user_id: z.string().optional().describe("The app's id for its own user. Left out for an account"),
  provider: z.string(),
  credential_id: z.string(),
  method: z.string(),
  path: z.string(),
  tool: z.string().optional(),
  created_at: z.string(),
  expires_at: z.string().describe("Until when it can be decided, or its decision holds"),
  request: requestShape.optional().describe("Only while it is pending, and only for the app's secret"),
});

export function describeApproval(
  platform: Platform,
  approval: FullApproval,
  request?: HeldRequest,
): z.output<typeof approvalShape> {
  return {
    id: approval.id,
    status: statusOf(approval),
    ...addressesOf(platform, approval),
    user_id: approval.appUserId ?? undefined,
    provider: approval.share.connection.provider,
    credential_id: approval.connectionId,
    method: approval.method,
    path: approval.path,
    tool: approval.tool ?? undefined,
    created_at: approval.createdAt.toISOString(),
    expires_at: approval.openUntil.toISOString(),
    request: request && describeRequest(request),
  };
}

function describeRequest(request: HeldRequest): z.output<typeof requestShape> {
  const { target, headers, body } = request;
  const { body: readable, warnings } = readableRequest(request);
  return {
    target,
    headers,
    body: isUtf8(body) ? body.toString() : null,
    body_base64: body.toString("base64"),
    body_text: readable?.text ?? readable?.exact ?? "",
    warnings,
  };
}
