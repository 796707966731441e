import { CALL_SCOPE } from "../../../clients/scopes.ts";
import { invalidRequest, quotable, Refusal } from "../../../platform/errors.ts";
import { parseJsonText } from "../../../platform/http/parameters.ts";
import { words } from "../../../platform/input.ts";
import { type IntegrationDetail, parseDetails } from "../../call-rules/details.ts";
import { EXCHANGE_PARAMETERS } from "../../contracts.ts";
import { agentAudience } from "../../tokens/agent-tokens.ts";
import type { TokenRequest } from "../token-request.ts";

export const ACCESS_TOKEN = "urn:ietf:params:oauth:token-type:access_token";
/** The subject is an app's id for one of its own users, and the app's secret vouches for it. */
export const APP_USER = "urn:grantline:params:oauth:token-type:app-user";
/** Spring Security calls an access token a JWT whenever it is one. */
const ACCESS_TOKEN_TYPES = [ACCESS_TOKEN, "urn:ietf:params:oauth:token-type:jwt"];

/** What an exchange asks for, checked as far as it can be without the database. */
export interface Exchange {
  /** An access token, or the id of an app's own user. */
  subject: string;
  isOwnUser: boolean;
  actorToken: string | undefined;
  rules: IntegrationDetail[];
  /** The most seconds that the token should live. */
  lifetime: number;
  /** The thumbprint of a key to bind the token to, or null for none. Undefined leaves it to the request's proof. */
  jkt: string | null | undefined;
}

/** RFC 8693 §2.1, with the rules in `authorization_details` (RFC 9396 §6). */
export function readExchange(issuer: string, { form, readMore }: TokenRequest): Exchange {
  const given = readMore(EXCHANGE_PARAMETERS, ["authorization_details", "expires_in"]);
  const subject = subjectIn(given.subject_token, given.subject_token_type);
  if ((given.requested_token_type ?? ACCESS_TOKEN) !== ACCESS_TOKEN)
    throw invalidRequest(`requested_token_type can only be ${ACCESS_TOKEN}`);
  if (given.actor_token_type && !given.actor_token) throw invalidRequest("actor_token is missing");
  if (given.actor_token && !ACCESS_TOKEN_TYPES.includes(given.actor_token_type ?? ""))
    throw invalidRequest(`actor_token_type must be ${ACCESS_TOKEN}`);
  if (words(form.scope).some((scope) => scope !== CALL_SCOPE))
    throw new Refusal("invalid_scope", `an agent token holds only ${CALL_SCOPE}; leave scope out`);
  const rules = rulesIn(given.authorization_details);
  checkTargets(issuer, [...words(form.resource), ...words(given.audience)], rules);
  return {
    ...subject,
    actorToken: given.actor_token,
    rules,
    lifetime: lifetimeIn(given.expires_in),
    jkt: keyIn(given.dpop_jkt),
  };
}

function subjectIn(subject: string | undefined, type = ""): Pick<Exchange, "subject" | "isOwnUser"> {
  if (!subject) throw invalidRequest("subject_token is missing");
  if ([...ACCESS_TOKEN_TYPES, APP_USER].includes(type)) return { subject, isOwnUser: type === APP_USER };
  throw invalidRequest(`subject_token_type must be ${ACCESS_TOKEN}, or ${APP_USER} for an app's own user`);
}

function rulesIn(text: string | undefined): IntegrationDetail[] {
  if (!text)
    throw invalidRequest("authorization_details is missing; list the calls that the token may make in it");
  let decoded: unknown;
  try {
    decoded = parseJsonText(text, "authorization_details");
  } catch (error) {
    throw error instanceof Refusal ? new Refusal("invalid_authorization_details", error.message) : error;
  }
  return parseDetails(decoded);
}

/** The rules alone say where the token works. A target may repeat that, but cannot name another place. */
function checkTargets(issuer: string, targets: string[], rules: IntegrationDetail[]): void {
  const proxy = agentAudience(issuer);
  const ours = [
    issuer,
    proxy,
    ...rules.flatMap(({ provider }) => [`${proxy}/${provider}`, `${issuer}/mcp/${provider}`]),
  ];
  const other = targets.find((target) => !ours.includes(target.replace(/\/$/, "")));
  if (other === undefined) return;
  const message = `an agent token is for ${proxy}, not ${quotable(other)}; leave resource and audience out`;
  throw new Refusal("invalid_target", message);
}

function lifetimeIn(text: string | undefined): number {
  if (text === undefined) return Number.POSITIVE_INFINITY;
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw invalidRequest("expires_in must be a whole number of seconds, at least 1");
}

function keyIn(text: string | undefined): Exchange["jkt"] {
  if (text === "none") return null;
  if (text === undefined || /^[\w-]{43}$/.test(text)) return text;
  throw invalidRequest("dpop_jkt must be a key's SHA-256 thumbprint in base64url, or none");
}
