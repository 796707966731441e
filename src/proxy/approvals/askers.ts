import type { Context } from "koa";
import { findClientBySecret } from "../../clients/active-client.ts";
import { CALL_SCOPE } from "../../clients/scopes.ts";
import { requireApiKey } from "../../connections/api/callers.ts";
import type { Prisma } from "../../generated/client.ts";
import { requireToken, tokenActor } from "../../oauth/tokens/bearer.ts";
import { findLiveToken } from "../../oauth/tokens/live-token.ts";
import type { Actor } from "../../platform/actors.ts";
import type { Platform } from "../../platform/platform.ts";
import { requireProxyCaller } from "../callers.ts";
import { ownerColumns } from "./approvals.ts";

/** A caller of the approvals API. */
export interface Asker {
  actor: Actor;
  /** The approvals that it can know of. */
  reach: Prisma.ApprovalWhereInput & { clientId: string };
  /** Whether it is the app itself, and not a token that an agent may hold. */
  hasSecret: boolean;
}

/** Takes whatever the proxy or a gateway takes, and also an app's secret with no user named. */
export async function requireAsker(platform: Platform, ctx: Context): Promise<Asker> {
  const key = ctx.get("Authorization").replace(/^(bearer|dpop) +/i, "");
  if (await findClientBySecret(platform, key)) return requireApp(platform, ctx);
  return (await asGatewayClient(platform, ctx, key)) ?? asProxyCaller(platform, ctx);
}

/** Takes only an app's secret. If the request names one of the app's users, it reaches no other's approvals. */
export async function requireApp(platform: Platform, ctx: Context): Promise<Asker> {
  const { client, actor } = await requireApiKey(platform, ctx, CALL_SCOPE);
  if (ctx.get("Grantline-User-Id") || ctx.get("Grantline-User-Id-Encoded"))
    return asProxyCaller(platform, ctx);
  return { actor, reach: { clientId: client.id }, hasSecret: true };
}

async function asProxyCaller(platform: Platform, ctx: Context): Promise<Asker> {
  const { appId, owner, actor, hasSecret } = await requireProxyCaller(platform, ctx);
  return { actor, reach: { clientId: appId, ...ownerColumns(owner) }, hasSecret };
}

/** A token for one gateway reaches only the tool calls to that gateway's provider. Undefined for any other key. */
async function asGatewayClient(platform: Platform, ctx: Context, key: string): Promise<Asker | undefined> {
  const { audience, user } = (await findLiveToken(platform.pool, key)) ?? {};
  if (!audience || !user) return undefined;
  const gateway = await platform.db.mcpGateway.findUnique({ where: { resourceUrl: audience } });
  if (!gateway) return undefined;
  const token = await requireToken(platform, ctx, { isMeant: (sent) => sent.audience === audience });
  const atGateway = { tool: { not: null }, share: { connection: { provider: gateway.provider } } };
  const reach = { clientId: token.clientId, userId: user.id, ...atGateway };
  return { actor: tokenActor(ctx, token), reach, hasSecret: false };
}
