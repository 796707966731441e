import type { Context } from "koa";
import type { Need } from "../../connections/hand-out/candidates.ts";
import { requireProvider } from "../../connections/hand-out/resolution.ts";
import type { Vault } from "../../connections/vault.ts";
import { clientOrigins } from "../../oauth/cors.ts";
import { confirmActor } from "../../platform/actors.ts";
import { excerpt, invalidRequest, Refusal } from "../../platform/errors.ts";
import { readBody } from "../../platform/http/body.ts";
import { pathParameter } from "../../platform/http/operations.ts";
import { requireApproval } from "../approvals/gate.ts";
import { forward } from "../forwarding/forward.ts";
import { checkAnswer, relay } from "../forwarding/relay.ts";
import { admitCall, trafficOf } from "../forwarding/traffic.ts";
import { recordCall } from "../records/call-records.ts";
import {
  admitted,
  type GatewayCaller,
  pointToMetadata,
  requireConnected,
  requireGatewayCaller,
} from "./callers.ts";
import { type Gateway, requireGateway } from "./gateways.ts";
import { openHandles } from "./handles.ts";
import { forApproval, MAX_MESSAGE_BYTES, type Message, readMessage } from "./messages.ts";
import { answerRefusal, answerResult } from "./own-answers.ts";
import { type Reply, replyFrom } from "./replies.ts";
import { parameterHeaders, transportHeaders, withTaskName } from "./request-headers.ts";
import { withServerTaskIds } from "./task-ids.ts";
import { emptyListFor, judgeMessage } from "./verdicts.ts";
import { watchAnswer } from "./watch.ts";

const EXPOSED = "WWW-Authenticate, Retry-After, Mcp-Session-Id, Mcp-Protocol-Version, Grantline-Error";

/** What is known of a request so far. A refusal and the call's record say as much as there is. */
interface Call {
  gateway?: Gateway;
  caller?: GatewayCaller;
  message?: Message;
  connectionId?: string;
}

/** `POST`, `GET` and `DELETE /mcp/{provider}`. */
export async function answerGatewayCall(vault: Vault, ctx: Context): Promise<void> {
  const call: Call = {};
  ctx.state.answerRefusal = (refusal: Refusal): void => {
    if (call.gateway) pointToMetadata(vault, ctx, call.gateway);
    record(vault, call, refusal.status, refusal.code);
    answerRefusal(ctx, refusal, call);
  };
  let reply: Reply | undefined;
  await clientOrigins(vault, EXPOSED)(ctx, async () => {
    const id = pathParameter(ctx, "provider");
    call.gateway = await requireGateway(vault, id);
    call.caller = await requireGatewayCaller(vault, ctx, call.gateway);
    admitCall(vault, ctx, call.caller);
    const hadArrived = ctx.req.complete;
    if (ctx.method === "POST") call.message = await receive(ctx, call.caller);
    if (!hadArrived) {
      // The caller's rights or the rules may have changed while it held the body back.
      await confirmActor(vault.db, call.caller.actor);
      call.gateway = await requireGateway(vault, id);
      call.caller = await admitted(vault, call.gateway, call.caller);
    }
    reply = await pass(vault, ctx, call.gateway, call.caller, call);
  });
  if (!reply) return;
  record(vault, call, reply.answer.statusCode ?? 502);
  relay(vault, ctx, reply.answer, reply.headers, reply.rewrite);
}

async function receive(ctx: Context, { key }: GatewayCaller): Promise<Message> {
  const message = readMessage(await readBody(ctx, MAX_MESSAGE_BYTES));
  if (!message.body.includes(key)) return message;
  throw invalidRequest("the message holds your Grantline token, which is never sent to a provider");
}

/** Judges the request, and sends it on. Undefined means that the answer is ours, and is already set. */
async function pass(
  vault: Vault,
  ctx: Context,
  gateway: Gateway,
  caller: GatewayCaller,
  call: Call,
): Promise<Reply | undefined> {
  const { message } = call;
  const provider = await requireProvider(vault, gateway.provider, caller.appId);
  const target = provider.id === gateway.provider && provider.definition.mcp?.url;
  if (!target)
    throw new Refusal("unknown_provider", "this provider is no longer an MCP server", { status: 404 });
  const headers = transportHeaders(ctx.req.headers, message);
  const emptyList = message?.id !== undefined && emptyListFor(caller.layers, message);
  if (message && emptyList)
    return void answerResult(ctx, message, { [emptyList]: [], ttlMs: 0, cacheScope: "private" });
  const verdict = message ? judgeMessage(caller.layers, message) : "allow";
  if (verdict === "refuse") throw notAllowed(message);

  const credential = (need: Need): ReturnType<typeof requireConnected> =>
    requireConnected(vault, caller, need);
  const need = { provider, scopes: [] };
  const held = await credential(need);
  const connectionId = held.connection.id;
  call.connectionId = connectionId;
  const sent = { session: ctx.get("Mcp-Session-Id"), event: ctx.get("Last-Event-ID") };
  const handles = openHandles(vault, caller, held.connection, sent);

  const outgoing = message && withServerTaskIds(handles.tasks, message);
  let body = outgoing?.body;
  if (message && verdict === "ask") {
    const asked = forApproval(message);
    await requireApproval(vault, caller, {
      ...{ provider: provider.id, connectionId, method: "POST", target: "tools/call", tool: message.tool },
      headers: { "content-type": "application/json", ...parameterHeaders(headers) },
      body: asked.shown,
    });
    body = asked.body;
  }

  const listens = ctx.method === "GET" || message?.method === "subscriptions/listen";
  if (listens) trafficOf(vault).listeners.add(ctx.res);
  watchAnswer(vault, ctx, { caller, gateway, need: { ...need, connectionId }, listens });
  const forwarded = await forward(vault, ctx, {
    ...{ caller, need, held, method: ctx.method, target, body, credential },
    headers: { ...withTaskName(headers, outgoing), ...handles.headers },
    // An MCP server checks the token before it reads the message, so a 401 means that nothing was done.
    repeatAfter401: true,
  });
  checkAnswer(vault, ctx, forwarded.answer);
  return replyFrom(vault, { caller, provider, message, handles }, forwarded);
}

function notAllowed(message: Message | undefined): Refusal {
  const what = message?.tool === undefined ? message?.method : `the tool ${excerpt(message.tool, 100)}`;
  return new Refusal("not_allowed", `no rule allows ${what}`, { status: 403 });
}

/** Pings, notifications and the opening and closing of streams would only bury the calls. */
function record(
  vault: Vault,
  { gateway, caller, message, connectionId }: Call,
  status: number,
  error?: string,
): void {
  const { method = "ping", tool } = message ?? {};
  if (!gateway || !caller || method === "ping" || method.startsWith("notifications/")) return;
  recordCall(vault, caller, {
    provider: gateway.provider,
    connectionId,
    method: "POST",
    path: method,
    tool,
    status,
    error,
  });
}
