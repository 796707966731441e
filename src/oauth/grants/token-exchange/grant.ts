import { appUserId } from "../../../clients/own-users.ts";
import { CALL_SCOPE } from "../../../clients/scopes.ts";
import { actAs } from "../../../platform/actors.ts";
import { type AuditEntry, audit } from "../../../platform/audit/audit.ts";
import { hashSecret, randomSecret } from "../../../platform/crypto/secrets.ts";
import { invalidRequest, Refusal } from "../../../platform/errors.ts";
import { fromEpoch, toEpoch } from "../../../platform/time.ts";
import type { IntegrationDetail } from "../../call-rules/details.ts";
import { requireNarrower } from "../../call-rules/narrowing.ts";
import type { Protocol } from "../../protocol.ts";
import type { AgentDetails } from "../../tokens/agent-tokens.ts";
import { type TokenAnswer, toAnswer } from "../../tokens/minting.ts";
import type { TokenRequest } from "../token-request.ts";
import { bindingOf } from "./binding.ts";
import { holdExchanger, onParent, onSecret } from "./footing.ts";
import { ACCESS_TOKEN, type Exchange, readExchange } from "./request.ts";
import { actOf, checkActorToken, type Parent, requireParent } from "./subjects.ts";

const MAX_LIFETIME = 900;

interface ExchangeAnswer extends TokenAnswer {
  issued_token_type: string;
  authorization_details: IntegrationDetail[];
}

/** RFC 8693. Trades a user's token, or an app's word for its own user, for a token that makes only the listed calls. */
export async function tokenExchange(protocol: Protocol, request: TokenRequest): Promise<ExchangeAnswer> {
  const { client } = request;
  const exchange = readExchange(protocol.settings.issuer, request);
  const { subject, isOwnUser, rules, actorToken } = exchange;
  if (isOwnUser) checkOwnUser(request, subject);
  const parent = isOwnUser ? undefined : await requireParent(protocol, client, subject);
  if (actorToken) await checkActorToken(protocol, client, actorToken);
  const jkt = bindingOf(client, parent, await request.takeProof(), exchange.jkt);
  if (parent?.rules) requireNarrower(rules, parent.rules);

  const answer = await issue(protocol, request, exchange, parent, jkt);
  return { ...answer, issued_token_type: ACCESS_TOKEN, authorization_details: rules };
}

function checkOwnUser({ client }: TokenRequest, id: string): void {
  if (!client.secretHash)
    throw new Refusal("unauthorized_client", "only an app with a client secret has users of its own");
  const problem = appUserId.safeParse(id).error?.issues[0]?.message;
  if (problem) throw invalidRequest(`subject_token ${problem}`);
}

/** Commits the token and its audit event together. */
function issue(
  protocol: Protocol,
  { client, actor, secrets }: TokenRequest,
  { subject, rules, lifetime }: Exchange,
  parent: Parent | undefined,
  jkt: string | undefined,
): Promise<TokenAnswer> {
  const { db, settings } = protocol;
  const value = randomSecret(`${settings.tokenPrefix}_xt_`);
  return actAs(db, actor, async (tx) => {
    const issuedAt = toEpoch();
    const latest =
      issuedAt + Math.min(lifetime, MAX_LIFETIME, client.accessTokenTtl ?? settings.accessTokenTtl);
    const current = await holdExchanger(tx, client.id);
    const { familyId, until, ownUser } = parent
      ? await onParent(tx, current, parent, fromEpoch(latest))
      : onSecret(protocol, current, secrets(), subject);
    const expiresAt = until ? Math.min(latest, toEpoch(until)) : latest;
    if (expiresAt <= issuedAt) throw invalidRequest("what this token would rest on has just expired");

    const details: AgentDetails = { rules, act: actOf(client, parent), jkt, ...ownUser };
    const [clientId, userId, scopes] = [client.id, parent?.user?.id, [CALL_SCOPE]];
    await tx.$executeRaw`
      INSERT INTO tokens (hash, kind, client_id, family_id, user_id, parent_hash, scopes, details, issued_at, expires_at)
      VALUES (${hashSecret(value)}, 'access_token', ${clientId}, ${familyId}::uuid, ${userId ?? null}::uuid,
        ${parent?.hash ?? null}, ${scopes}, ${JSON.stringify(details)}::jsonb, ${fromEpoch(issuedAt)}, ${fromEpoch(expiresAt)})`;
    await audit(tx, actor, {
      action: "token.exchanged",
      userId,
      clientId,
      appUserId: details.appUserId,
      details: describe(details, parent),
    });
    return toAnswer({ value, row: { scopes, details: { jkt }, issuedAt, expiresAt } });
  });
}

/** These are exported, so they leave out the app's id for its user, which is often an address. */
function describe({ rules }: AgentDetails, parent: Parent | undefined): AuditEntry["details"] {
  const listed = (kind: "allow" | "ask"): string[] =>
    rules.flatMap((detail) => (detail[kind] ?? []).map((rule) => `${detail.provider}: ${rule}`));
  return {
    from: parent ? (parent.rules ? "agent token" : "access token") : "client secret",
    resource: parent?.audience ?? undefined,
    allow: listed("allow"),
    ask: listed("ask"),
  };
}
