import type { Approval } from "../../generated/client.ts";
import type { Queries } from "../../platform/database/database.ts";
import type { Platform } from "../../platform/platform.ts";
import { bindingHeaders, type HeldRequest } from "./same-request.ts";

/** Keeps the request, encrypted, only so that it can be shown. What is sent to the provider is the app's repeat. */
export async function storeRequest(
  { keyring }: Platform,
  tx: Queries,
  { id, openUntil }: Approval,
  { method, target, tool, headers, body }: HeldRequest,
): Promise<void> {
  const stored = { method, target, tool, headers: bindingHeaders(headers), body: body.toString("base64") };
  const sealedRequest = keyring.seal(JSON.stringify(stored), rowOf(id));
  await tx.approvalRequest.createMany({ data: { approvalId: id, sealedRequest, expiresAt: openUntil } });
}

/** Undefined once the approval has been decided. */
export async function readRequest(
  { db, keyring }: Platform,
  { id }: Approval,
): Promise<HeldRequest | undefined> {
  const row = await db.approvalRequest.findUnique({ where: { approvalId: id } });
  if (!row) return undefined;
  const stored: Omit<HeldRequest, "body"> & { body: string } = JSON.parse(
    keyring.open(row.sealedRequest, rowOf(id)),
  );
  return { ...stored, body: Buffer.from(stored.body, "base64") };
}

function rowOf(id: string): string {
  return `approval_requests:${id}`;
}
