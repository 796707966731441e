import type { ActiveClient } from "../../../clients/active-client.ts";
import { invalidRequest, Refusal } from "../../../platform/errors.ts";
import type { Proof } from "../../dpop.ts";
import type { Exchange } from "./request.ts";
import type { Parent } from "./subjects.ts";

/**
 * The DPoP key of the new token. Only the holder of a bound token's key can trade it. That holder may name the agent's
 * key in place of its own, or none, because most APIs' SDKs can send nothing but a bearer token.
 */
export function bindingOf(
  client: ActiveClient,
  parent: Parent | undefined,
  proof: Proof | undefined,
  asked: Exchange["jkt"],
): string | undefined {
  if (parent?.jkt && parent.jkt !== proof?.jkt)
    throw new Refusal(
      "invalid_dpop_proof",
      "subject_token is bound to a key; send a DPoP proof signed by that key",
    );
  if (asked !== null) return asked ?? proof?.jkt;
  if (client.requireDpop)
    throw invalidRequest("this app's tokens must be bound; give the agent's key as dpop_jkt");
  if (parent?.rules && parent.jkt)
    throw invalidRequest("a bound agent token cannot be traded for a bearer token");
  return undefined;
}
