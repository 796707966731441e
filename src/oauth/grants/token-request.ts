import type { ActiveClient } from "../../clients/active-client.ts";
import type { Actor } from "../../platform/actors.ts";
import type { Parameters } from "../../platform/http/parameters.ts";
import type { GRANT_PARAMETERS } from "../contracts.ts";
import type { Proof } from "../dpop.ts";

/** What a grant is given. The client has authenticated and may use the grant. */
export interface TokenRequest {
  client: ActiveClient;
  form: Parameters<(typeof GRANT_PARAMETERS)[number]>;
  /** Reads parameters that only this grant knows, and that every other grant ignores. */
  readMore<Name extends string>(names: readonly Name[], asJson: readonly Name[]): Parameters<Name>;
  /** Each way to read the client secret that was sent, for a grant that checks it again. */
  secrets(): string[];
  /** Checks and spends the DPoP proof, if there is one. That is a write, so a grant asks after its own first checks. */
  takeProof(): Promise<Proof | undefined>;
  actor: Actor;
}
