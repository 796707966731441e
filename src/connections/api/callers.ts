import type { Context } from "koa";
import { z } from "zod";
import { type ActiveClient, findClientBySecret } from "../../clients/active-client.ts";
import { appUserId } from "../../clients/own-users.ts";
import { howToGiveScope } from "../../clients/scope-advice.ts";
import { coversScope } from "../../clients/scopes.ts";
import { isSecretOf } from "../../clients/secrets.ts";
import { holdClient } from "../../clients/withdrawal.ts";
import { requireUserToken, tokenActor } from "../../oauth/tokens/bearer.ts";
import { type Actor, clientActor } from "../../platform/actors.ts";
import { Refusal } from "../../platform/errors.ts";
import { parseParameters } from "../../platform/http/parameters.ts";
import { parseInput } from "../../platform/input.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Caller } from "../connections.ts";

/** An app that has proved itself with its secret. */
export interface KeyHolder {
  client: ActiveClient;
  actor: Actor;
}

export const ownUserQuery = z.object({ user_id: appUserId });

/** An app with a user's access token, acting for that user's account. */
export async function forAccount(platform: Platform, ctx: Context, scope: string): Promise<Caller> {
  const token = await requireUserToken(platform, ctx, scope);
  return { appId: token.clientId, owner: { userId: token.user.id }, actor: tokenActor(ctx, token) };
}

/** An app with its secret, acting for the user of its own that the query names. */
export async function forOwnUser(platform: Platform, ctx: Context, scope: string): Promise<Caller> {
  const app = await requireApiKey(platform, ctx, scope);
  return ownUser(app, parseInput(ownUserQuery, { ...parseParameters(ctx.querystring) }).user_id);
}

export function ownUser({ client: { id }, actor }: KeyHolder, appUserId: string): Caller {
  return { appId: id, owner: { appId: id, appUserId }, actor };
}

/** Takes a client's secret as an API key. Arcade's SDK sends it with no "Bearer". */
export async function requireApiKey(platform: Platform, ctx: Context, scope: string): Promise<KeyHolder> {
  const secret = ctx.get("Authorization").replace(/^bearer +/i, "");
  const client = await findClientBySecret(platform, secret);
  requireScope(client, scope);
  const actor: Actor = {
    ...clientActor(ctx, client.id),
    async confirm(tx) {
      const current = await holdClient(tx, client.id);
      requireScope(current && isSecretOf(platform, current, secret) ? current : undefined, scope);
    },
  };
  return { client, actor };
}

function requireScope(client: { id: string; scopes: string[] } | undefined, scope: string): asserts client {
  if (!client) {
    const options = { status: 401, headers: { "WWW-Authenticate": 'Bearer realm="grantline"' } };
    throw new Refusal(
      "invalid_client",
      "send an enabled app's client secret in the Authorization header",
      options,
    );
  }
  if (!coversScope(client.scopes, scope)) {
    const message = `this app has not been given the ${scope} scope${howToGiveScope(client.id, scope)}`;
    throw new Refusal("insufficient_scope", message, { status: 403 });
  }
}
