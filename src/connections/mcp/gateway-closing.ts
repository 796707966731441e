import { pauseResource, withdrawFromResource } from "../../clients/withdrawal.ts";
import type { Actor } from "../../platform/actors.ts";
import { audit } from "../../platform/audit/audit.ts";
import type { Queries } from "../../platform/database/database.ts";
import { unshare } from "../connections.ts";

/** Turns a provider's MCP gateway off, and ends its tokens and consents. False if it was not on. */
export async function closeGateway(tx: Queries, provider: string, actor: Actor): Promise<boolean> {
  const gateway = await tx.mcpGateway.findUnique({ where: { provider } });
  if (!gateway) return false;
  const { resourceUrl: url } = gateway;
  await pauseResource(tx, url);
  await withdrawFromResource(tx, url, actor);
  // A client that registered itself has no other way to use a connection.
  const shares = await tx.connectionShare.findMany({
    where: { connection: { provider }, client: { registeredBy: { not: "operator" } } },
    include: { connection: true },
  });
  for (const { connection, clientId } of shares) await unshare(tx, connection, clientId, actor);
  await audit(tx, actor, { action: "gateway.disabled", details: { provider, url } });
  await tx.resource.deleteMany({ where: { url } });
  return true;
}
