import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import type { Context } from "koa";
import { consentUrl, type ReturnTo } from "../../connections/api/consent-url.ts";
import {
  type Caller,
  type ReachedConnection,
  reachableBy,
  requireConnection,
} from "../../connections/connections.ts";
import { withCredential } from "../../connections/hand-out/api-call.ts";
import type { Need } from "../../connections/hand-out/candidates.ts";
import type { Held } from "../../connections/hand-out/held-token.ts";
import { findCredential } from "../../connections/hand-out/resolution.ts";
import type { Vault } from "../../connections/vault.ts";
import { Refusal } from "../../platform/errors.ts";
import { wantedScopes } from "../../providers/scopes.ts";
import { exchange, isRepeatable, type Outgoing } from "./exchange.ts";
import { admitCall, trafficOf } from "./traffic.ts";

const MAX_RENEWALS_A_MINUTE = 5;

/** A call that has passed its rules, and has nothing of ours left in it. */
export interface UpstreamCall {
  caller: Caller;
  need: Need;
  /** What `requireCredential` gave for that need. */
  held: Held;
  /** For a user who turns out to have to connect again. */
  returnTo?: ReturnTo;
  method: string;
  /** A path and query that follow `base_url`, or a whole URL at one of the API's origins. */
  target: string;
  /** Names are in lower case. Give `content-length` only with a stream. */
  headers: Record<string, string>;
  body?: Buffer | Readable;
  /** Set where the protocol says that a 401 means that nothing was done. The body must be a buffer. */
  repeatAfter401?: boolean;
  /** In place of `requireCredential`, for a caller whose user connects in another way. */
  credential?: (need: Need) => Promise<Held>;
}

export interface Forwarded {
  /** Its body is still to be read. Pass it to `relay`, or read it yourself and check `complete` at its end. */
  answer: IncomingMessage;
  /** The credential that was sent last. */
  held: Held;
  /** Where it was sent. The query may hold the credential. */
  url: URL;
}

/** The credential for a call, or a `needs_consent` refusal with the address where the user can connect one. */
export async function requireCredential(
  vault: Vault,
  caller: Caller,
  need: Need,
  returnTo: ReturnTo = {},
  shared?: ReachedConnection[],
): Promise<Held> {
  const held = await findCredential(vault, caller, need, shared);
  if (held) return held;
  const { provider, connectionId } = need;
  if (connectionId)
    await requireConnection(vault.db, { ...reachableBy(caller), provider: provider.id }, connectionId);
  const scopes = wantedScopes(provider.definition, need.scopes);
  throw new Refusal(
    "needs_consent",
    `the user must first connect ${provider.displayName}; send them to url`,
    {
      status: 403,
      fields: await consentUrl(vault, caller, { provider, scopes }, returnTo),
    },
  );
}

/**
 * Sends a call with its credential, within the proxy's limits, and follows no redirect. After a 401 the token is
 * renewed once. The call is then repeated if that is safe; otherwise the 401 is the answer, and the next call works.
 */
export async function forward(vault: Vault, ctx: Context, call: UpstreamCall): Promise<Forwarded> {
  const { caller, need, held } = call;
  admitCall(vault, ctx, caller);
  const first = await send(vault, ctx, call, held);
  const rejectedToken = held.secrets.accessToken;
  // A key cannot be renewed, and one 401 does not show that it is dead.
  if (first.answer.statusCode !== 401 || !rejectedToken || !mayRenew(vault, held)) return first;

  const renewal = { ...need, rejectedToken };
  const renewed = await (call.credential?.(renewal) ??
    requireCredential(vault, caller, renewal, call.returnTo));
  // Another connection is another account, at which this call was not aimed.
  const isRenewed =
    renewed.connection.id === held.connection.id && renewed.secrets.accessToken !== rejectedToken;
  if (!isRenewed || !(call.repeatAfter401 || isRepeatable(call))) return first;
  first.answer.resume();
  return send(vault, ctx, call, renewed);
}

async function send(vault: Vault, { res }: Context, call: UpstreamCall, held: Held): Promise<Forwarded> {
  const { url, headers, untrustedAddress } = withCredential(vault, call.need.provider, held, call);
  // An SDK understands only the version of the API that it asks for.
  for (const name in call.headers)
    if (name.endsWith("-version")) headers[name] = call.headers[name] as string;
  const outgoing: Outgoing = {
    method: call.method,
    url: new URL(url),
    headers,
    untrustedAddress,
    body: call.body,
  };
  return { answer: await exchange(vault, res, outgoing), held, url: outgoing.url };
}

/** Some APIs answer 401 to a good token that lacks a right. Such calls must not each cost a refresh. */
function mayRenew(vault: Vault, { connection: { id, version }, secrets }: Held): boolean {
  const { rejections } = trafficOf(vault);
  const recent = rejections.get(id) ?? { count: 0, version: -1 };
  // Calls that were sent with the same token share one refresh.
  if (secrets.refreshToken && recent.version === version) return true;
  if (recent.count === MAX_RENEWALS_A_MINUTE) return false;
  if (recent.count === 0) setTimeout(() => rejections.delete(id), 60_000).unref();
  rejections.set(id, { count: recent.count + 1, version });
  return true;
}
