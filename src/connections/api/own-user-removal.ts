import type Router from "@koa/router";
import { z } from "zod";
import { endOwnUsersTokens } from "../../clients/agent-tokens.ts";
import { type Actor, actAs } from "../../platform/actors.ts";
import { audit } from "../../platform/audit/audit.ts";
import { addOperation } from "../../platform/http/operations.ts";
import { lockOwner } from "../connections.ts";
import { forgetAll, revokeAll } from "../disconnection.ts";
import type { Vault } from "../vault.ts";
import { ownUserQuery, requireApiKey } from "./callers.ts";

const SCOPE = "DELETE_INTEGRATIONS";

export function addOwnUserRemoval(router: Router, vault: Vault): void {
  addOperation(router, {
    method: "delete",
    path: "/v1/users",
    summary: "Delete the connections, links, agent tokens and approvals of one of the app's own users",
    security: { scheme: "clientSecret", scope: SCOPE },
    query: ownUserQuery,
    response: z.object({ deleted: z.literal(true), connections: z.number().describe("How many they had") }),
    authenticate: (ctx) => requireApiKey(vault, ctx, SCOPE),
    async handle({ caller: { client, actor }, query }) {
      const connections = await deleteOwnUser(vault, client.id, query.user_id, actor);
      return { deleted: true as const, connections };
    },
  });
}

/** Call records and audit events stay, because they are how an admin sees what the app did. */
async function deleteOwnUser(vault: Vault, appId: string, appUserId: string, actor: Actor): Promise<number> {
  const owner = { appId, appUserId };
  const connections = await actAs(vault.db, actor, async (tx) => {
    await lockOwner(tx, owner);
    // This waits for an agent's call that is being held, so its approval is found below.
    await endOwnUsersTokens(tx, appId, appUserId);
    // A call with the app's own credential rests on no connection of the user's.
    await tx.approval.deleteMany({ where: { clientId: appId, appUserId } });
    await tx.connectLink.deleteMany({ where: owner });
    await audit(tx, actor, { action: "client.user_deleted", clientId: appId, appUserId });
    return forgetAll(tx, owner, actor);
  });
  await revokeAll(vault, connections);
  return connections.length;
}
