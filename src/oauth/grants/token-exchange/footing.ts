// What an agent token stands on. Each function checks that again inside the exchange's transaction, and holds it
// until the token is committed. So whatever ends it comes first and prevents the token, or comes second and finds it.
import { randomUUID } from "node:crypto";
import { callingScopes, mayExchange } from "../../../clients/agent-tokens.ts";
import { CALL_SCOPE, USE_SCOPE } from "../../../clients/scopes.ts";
import { isSecretOf, storedFormOf } from "../../../clients/secrets.ts";
import { holdClient } from "../../../clients/withdrawal.ts";
import type { Client } from "../../../generated/client.ts";
import type { Queries } from "../../../platform/database/database.ts";
import { invalidRequest, Refusal } from "../../../platform/errors.ts";
import type { Platform } from "../../../platform/platform.ts";
import { invalidClient } from "../../client-auth/credentials.ts";
import type { AgentDetails } from "../../tokens/agent-tokens.ts";
import { holdGrounds } from "../../tokens/grounds.ts";
import { mayTrade, notTradable, type Parent } from "./subjects.ts";

export interface Footing {
  familyId: string | null;
  /** When it ends, if that is known. */
  until: Date | null;
  ownUser: Pick<AgentDetails, "appUserId" | "secretHash">;
}

/** The client as it is now, if it may still ask for agent tokens. */
export async function holdExchanger(tx: Queries, id: string): Promise<Client> {
  const client = await holdClient(tx, id);
  if (!client) throw invalidClient("this app has just been disabled");
  if (mayExchange(client)) return client;
  const message = `this app needs the token_exchange grant and the ${CALL_SCOPE} or ${USE_SCOPE} scope; ask an admin`;
  throw new Refusal("unauthorized_client", message);
}

/** A token for an app's own user has no parent. It lasts as long as the secret that asked for it. */
export function onSecret(platform: Platform, client: Client, secrets: string[], appUserId: string): Footing {
  const secret = secrets.find((sent) => isSecretOf(platform, client, sent));
  if (secret === undefined) throw invalidClient("the client secret has just been replaced");
  const { hash, until } = storedFormOf(platform, client, secret);
  return { familyId: null, until, ownUser: { appUserId, secretHash: hash.toString("hex") } };
}

/** An app's own token passes on its family. A caller's token belongs to another app, so the server gets a new family. */
export async function onParent(tx: Queries, client: Client, parent: Parent, latest: Date): Promise<Footing> {
  const ownFamily = parent.audience ? await openServerFamily(tx, client, parent, latest) : undefined;
  // The family is locked before its token, as it is by whatever ends the family.
  await tx.$executeRaw`
    SELECT FROM token_families WHERE id = (SELECT family_id FROM tokens WHERE hash = ${parent.hash}) FOR KEY SHARE`;
  const [row] = await tx.$queryRaw<
    { familyId: string | null; until: Date; details: Partial<AgentDetails> }[]
  >`
    SELECT family_id AS "familyId", expires_at AS until, details FROM tokens WHERE hash = ${parent.hash} FOR KEY SHARE`;
  if (!row) throw notTradable();
  const { appUserId, secretHash } = row.details;
  return { familyId: ownFamily ?? row.familyId, until: row.until, ownUser: { appUserId, secretHash } };
}

/** In a family of the server's, the token also ends when the user withdraws from the server or leaves its groups. */
async function openServerFamily(
  tx: Queries,
  server: Client,
  parent: Parent,
  expiresAt: Date,
): Promise<string> {
  const caller = {
    clientId: parent.clientId,
    clientScopes: [],
    resourceUrl: parent.audience ?? undefined,
    resourceScopes: [],
  };
  if (!parent.user || !(await holdGrounds(tx, caller)) || !(await mayTrade(tx, server.id, parent)))
    throw notTradable();
  const [id, userId] = [randomUUID(), parent.user.id];
  // A user who is being deleted is waited for here, where the family's foreign key would fail.
  if ((await tx.$executeRaw`SELECT FROM users WHERE id = ${userId}::uuid FOR KEY SHARE`) === 0)
    throw notTradable();
  for (const scope of callingScopes(server.scopes)) {
    const opened = await tx.$executeRaw`
      INSERT INTO token_families (id, user_id, client_id, scopes, expires_at)
      SELECT ${id}::uuid, ${userId}::uuid, ${server.id}, ${[scope]}, ${expiresAt}
      WHERE may_hold(${userId}::uuid, ${server.id}, NULL, ${[scope]})`;
    if (opened === 1) return id;
  }
  throw invalidRequest("the user of subject_token is not in a group that may use this app");
}
