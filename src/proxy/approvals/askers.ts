import type { Context } from "koa";
import { findClientBySecret } from "../../clients/active-client.ts";
import { CALL_SCOPE } from "../../clients/scopes.ts";
import { requireApiKey } from "../../connections/api/callers.ts";
import type { Actor } from "../../platform/actors.ts";
import type { Platform } from "../../platform/platform.ts";
import { requireProxyCaller } from "../callers.ts";
import { ownerColumns } from "./approvals.ts";

/** A caller of the approvals API. */
export interface Asker {
  actor: Actor;
  /** The approvals that it can know of. */
  reach: { clientId: string; userId?: string | null; appUserId?: string | null };
  /** Whether it is the app itself, and not a token that an agent may hold. */
  hasSecret: boolean;
}

/** Takes whatever the proxy takes, and also an app's secret with no user named. */
export async function requireAsker(platform: Platform, ctx: Context): Promise<Asker> {
  const key = ctx.get("Authorization").replace(/^bearer +/i, "");
  return (await findClientBySecret(platform, key)) ? requireApp(platform, ctx) : asProxyCaller(platform, ctx);
}

/** Takes only an app's secret. If the request names one of the app's users, it reaches no other's approvals. */
export async function requireApp(platform: Platform, ctx: Context): Promise<Asker> {
  const { client, actor } = await requireApiKey(platform, ctx, CALL_SCOPE);
  if (ctx.get("Grantline-User-Id") || ctx.get("Grantline-User-Id-Encoded"))
    return asProxyCaller(platform, ctx);
  return { actor, reach: { clientId: client.id }, hasSecret: true };
}

async function asProxyCaller(platform: Platform, ctx: Context): Promise<Asker> {
  const { appId, owner, actor, tokenHash } = await requireProxyCaller(platform, ctx);
  return { actor, reach: { clientId: appId, ...ownerColumns(owner) }, hasSecret: tokenHash === null };
}
