import type { OutgoingHttpHeaders } from "node:http";
import type { Transform } from "node:stream";
import type { OfferedProvider } from "../../connections/registry.ts";
import type { Vault } from "../../connections/vault.ts";
import { Refusal } from "../../platform/errors.ts";
import { answerHeaders } from "../forwarding/answer-headers.ts";
import type { Forwarded } from "../forwarding/forward.ts";
import type { GatewayCaller } from "./callers.ts";
import type { Handles } from "./handles.ts";
import type { Message } from "./messages.ts";
import { rewriteEvents, rewriteWhole } from "./rewriting.ts";
import { mayConcernTask, withClientTaskIds } from "./task-ids.ts";
import { withoutRefusedTools } from "./verdicts.ts";

/** A server's challenge is not among them: it would send the client to sign in there, past the gateway. */
const PASSED = [
  "content-type",
  "content-length",
  "content-security-policy",
  "retry-after",
  "allow",
  "mcp-protocol-version",
];

/** A server's answer, as the client is to get it. */
export interface Reply {
  answer: Forwarded["answer"];
  headers: OutgoingHttpHeaders;
  rewrite?: Transform;
}

export interface Asked {
  caller: GatewayCaller;
  provider: OfferedProvider;
  message: Message | undefined;
  handles: Handles;
}

export function replyFrom(
  vault: Vault,
  { caller, provider, message, handles }: Asked,
  forwarded: Forwarded,
): Reply {
  const { answer } = forwarded;
  refuseUnusable(vault, caller, provider, forwarded);
  const safe = Object.entries(answerHeaders(vault, provider, forwarded));
  const headers = Object.fromEntries(safe.filter(([name]) => PASSED.includes(name)));
  const session = answer.headers["mcp-session-id"];
  if (session) headers["mcp-session-id"] = handles.session(String(session));

  const data = (json: string): string =>
    withClientTaskIds(handles.tasks, withoutRefusedTools(caller.layers, json));
  if (/text\/event-stream/i.test(answer.headers["content-type"] ?? ""))
    return { answer, headers, rewrite: rewriteEvents({ id: handles.event, data }) };
  const mayListTools = caller.layers.length > 0 && (!message || message.method === "tools/list");
  const mayChange = mayListTools || (message && mayConcernTask(message));
  return { answer, headers, rewrite: mayChange ? rewriteWhole(data) : undefined };
}

function refuseUnusable(
  { settings }: Vault,
  { owner }: GatewayCaller,
  { displayName }: OfferedProvider,
  { answer: { statusCode = 0, headers } }: Forwarded,
): void {
  const failure = (code: string, problem: string, fields = {}): Refusal =>
    new Refusal(code, `${displayName} ${problem}`, { status: 502, fields });
  if (
    statusCode === 401 ||
    (statusCode === 403 && headers["www-authenticate"]?.includes("insufficient_scope"))
  ) {
    const fields = "userId" in owner ? { url: `${settings.issuer}/account/connections` } : {};
    throw failure(
      "credential_rejected",
      "did not accept the user's credential; they must reconnect it",
      fields,
    );
  }
  if (statusCode >= 300 && statusCode < 400)
    throw failure("provider_error", "answered with a redirect; an admin must correct the provider's URL");
  if (!/^(identity)?$/i.test(headers["content-encoding"] ?? ""))
    throw failure("provider_error", "compressed its answer, though it was asked not to");
}
