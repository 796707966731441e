import type { Context } from "koa";
import { DEVICE_GRANT, EXCHANGE_GRANT } from "../../clients/client-input.ts";
import { clientActor } from "../../platform/actors.ts";
import { invalidRequest, Refusal } from "../../platform/errors.ts";
import { readText } from "../../platform/http/body.ts";
import { parametersIn } from "../../platform/http/parameters.ts";
import { requireCaller } from "../client-auth/authenticate.ts";
import { readClientCredentials } from "../client-auth/credentials.ts";
import { GRANT_PARAMETERS } from "../contracts.ts";
import { readProof } from "../dpop.ts";
import type { Protocol } from "../protocol.ts";
import type { TokenAnswer } from "../tokens/minting.ts";
import { authorizationCode } from "./authorization-code.ts";
import { clientCredentials } from "./client-credentials.ts";
import { deviceCode } from "./device-code.ts";
import { refreshToken } from "./refresh-token.ts";
import { tokenExchange } from "./token-exchange/grant.ts";
import type { TokenRequest } from "./token-request.ts";

type Grant = (protocol: Protocol, request: TokenRequest) => Promise<TokenAnswer>;

const GRANTS = new Map<string, Grant>([
  ["authorization_code", authorizationCode],
  ["refresh_token", refreshToken],
  ["client_credentials", clientCredentials],
  [DEVICE_GRANT, deviceCode],
  [EXCHANGE_GRANT, tokenExchange],
]);

export const GRANT_TYPES = [...GRANTS.keys()];

/** Takes a form or JSON, authenticates the client, and hands the request to its grant (RFC 6749 §3.2). */
export async function issueTokens(protocol: Protocol, ctx: Context): Promise<void> {
  const body = await readText(ctx);
  const form = parametersIn(ctx, body, GRANT_PARAMETERS);
  const client = await requireCaller(protocol, ctx, form);
  const grant = pickGrant(form.grant_type, client.grants);
  if (client.requireDpop && !ctx.get("DPoP"))
    throw new Refusal("invalid_grant", "this app must send a DPoP proof");
  ctx.body = await grant(protocol, {
    client,
    form,
    readMore: (names, asJson) => parametersIn(ctx, body, names, asJson),
    secrets: () => readClientCredentials(ctx, form).flatMap(({ secret }) => secret ?? []),
    takeProof: () => readProof(protocol, ctx),
    actor: clientActor(ctx, client.id),
  });
}

function pickGrant(type: string | undefined, allowed: string[]): Grant {
  if (!type) throw invalidRequest("grant_type is missing");
  const grant = GRANTS.get(type);
  if (!grant)
    throw new Refusal("unsupported_grant_type", `grant_type must be one of ${GRANT_TYPES.join(", ")}`);
  if (!allowed.includes(type))
    throw new Refusal(
      "unauthorized_client",
      `this app may not use the ${type} grant; ask an admin to allow it`,
    );
  return grant;
}
