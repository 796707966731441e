import type { OutgoingHttpHeaders } from "node:http";
import type { Duplex } from "node:stream";
import type { Context } from "koa";
import type { Need } from "../../connections/hand-out/candidates.ts";
import { takeFirstLook } from "../../connections/hand-out/first-look.ts";
import type { OfferedProvider } from "../../connections/registry.ts";
import type { Vault } from "../../connections/vault.ts";
import { answerPreflight, clientOrigins } from "../../oauth/cors.ts";
import { Refusal } from "../../platform/errors.ts";
import { publicFace } from "../../platform/http/failures.ts";
import { pathParameter } from "../../platform/http/operations.ts";
import { wantedScopes } from "../../providers/scopes.ts";
import { MAX_APPROVAL_BODY, requireApproval } from "../approvals/gate.ts";
import { type ProxyCaller, requireProxyCaller } from "../callers.ts";
import { type Call, recordCall } from "../records/call-records.ts";
import { type CallAddress, readAddress, targetOf, writtenPath } from "./address.ts";
import { answerHeaders } from "./answer-headers.ts";
import { bodyRelinker } from "./body-links.ts";
import { refuseMcpEndpoint, refuseTokenEndpoints } from "./closed-endpoints.ts";
import { type Forwarded, forward, requireCredential } from "./forward.ts";
import { relinker, relinkHeader } from "./links.ts";
import { methodsInBody, methodsInHead } from "./named-methods.ts";
import { checkAnswer, relay } from "./relay.ts";
import { hasBody, readWholeBody, streamBody, wholeBodyLimit } from "./request-body.ts";
import { forwardedHeaders } from "./request-headers.ts";
import { returnToOf } from "./return-to.ts";
import { admitCall } from "./traffic.ts";
import { judgeMethods, notAllowed } from "./verdict.ts";

interface Reply {
  forwarded: Forwarded;
  headers: OutgoingHttpHeaders;
  rewrite?: Duplex;
}

/** `ANY /proxy/{provider}/{path}`. */
export async function answerProxyCall(vault: Vault, ctx: Context): Promise<void> {
  const asked = ctx.method === "OPTIONS" && ctx.get("Access-Control-Request-Method");
  if (asked) {
    answerPreflight(ctx);
    return ctx.set("Access-Control-Allow-Methods", asked);
  }
  let reply: Reply | undefined;
  await clientOrigins(vault, "*")(ctx, async () => {
    reply = await recordedCall(vault, ctx, await requireProxyCaller(vault, ctx));
  });
  if (reply) relay(vault, ctx, reply.forwarded.answer, reply.headers, reply.rewrite);
}

/** However it ends, a call that names its caller leaves a record. */
async function recordedCall(vault: Vault, ctx: Context, caller: ProxyCaller): Promise<Reply> {
  const path = writtenPath(ctx).replaceAll(caller.key, "…") || "/";
  const record: Call = {
    provider: ctx.params.provider.replaceAll(caller.key, "…"),
    method: ctx.method,
    path,
    status: 0,
  };
  try {
    const reply = await callFor(vault, ctx, caller, record);
    record.status = reply.forwarded.answer.statusCode ?? 0;
    return reply;
  } catch (error) {
    const { status, code } = publicFace(error);
    Object.assign(record, { status, error: code });
    throw error;
  } finally {
    recordCall(vault, caller, record);
  }
}

/** @param record is told the provider and the connection as they become known */
async function callFor(vault: Vault, ctx: Context, caller: ProxyCaller, record: Call): Promise<Reply> {
  const { req, method } = ctx;
  admitCall(vault, ctx, caller);
  refuseEmbedding(ctx);
  const { provider, shared } = await takeFirstLook(vault, caller, pathParameter(ctx, "provider"));
  requireApi(provider);
  record.provider = provider.id;
  const address = readAddress(vault, ctx, provider, caller.key);
  const headers = forwardedHeaders(vault, req.headers, caller.key);
  const methods = [method, ...methodsInHead(headers, address.search)];
  let mustAsk = judgeMethods(caller, provider, methods, address.path);

  const limit = hasBody(req) && (mustAsk ? MAX_APPROVAL_BODY : wholeBodyLimit(req, caller));
  const whole = limit ? await readWholeBody(vault, ctx, caller, limit) : undefined;
  if (whole && caller.rules) {
    methods.push(...methodsInBody(req, whole));
    mustAsk = judgeMethods(caller, provider, methods, address.path);
  }
  // The answer to TRACE is the request, with the credential on it.
  if (methods.includes("TRACE") || methods.includes("TRACK")) throw notAllowed("TRACE is never forwarded");

  const need = needOf(ctx, provider);
  const returnTo = await returnToOf(vault, ctx, caller);
  // While a body was arriving, the user may have stopped sharing.
  const held = await requireCredential(vault, caller, need, returnTo, whole ? undefined : shared);
  const connectionId = held.connection.id;
  record.connectionId = connectionId;
  const target = targetOf(vault, provider, held, address);
  refuseTokenEndpoints(vault, provider, held, address);
  refuseMcpEndpoint(vault, provider, held, address);
  if (mustAsk) {
    const shown = {
      method,
      target: (writtenPath(ctx) || "/") + address.search,
      headers,
      body: whole ?? Buffer.alloc(0),
    };
    await requireApproval(vault, caller, { provider: provider.id, connectionId, ...shown });
  }

  const body = whole ?? (hasBody(req) ? streamBody(vault, ctx, caller) : undefined);
  if (body && !whole) describeStream(ctx, caller, headers);
  if (provider.definition.api?.paging_links) headers["accept-encoding"] = "identity";
  const forwarded = await forward(vault, ctx, {
    caller,
    need,
    held,
    returnTo,
    method,
    target,
    headers,
    body,
  });
  checkAnswer(vault, ctx, forwarded.answer);
  return replyFrom(vault, caller, provider, address, forwarded);
}

/** Nothing that a provider sends may become a page, a script, a style or a worker of our origin. */
function refuseEmbedding(ctx: Context): void {
  const use = ctx.get("Sec-Fetch-Dest");
  if (use && use !== "empty") throw notAllowed("a browser can call the proxy only with fetch");
}

function requireApi(provider: OfferedProvider): void {
  const { api, mcp } = provider.definition;
  if (api) return;
  const message = mcp
    ? `${provider.id} is an MCP server; call it through the gateway, at /mcp/${provider.id}`
    : `the definition of ${provider.id} has no api.base_url to send calls to`;
  throw new Refusal("no_api", message, { status: 404 });
}

/** A path does not say which scopes it needs, so any connection will do unless the caller names some. */
function needOf(ctx: Context, provider: OfferedProvider): Need {
  const scopes = ctx.get("Grantline-Scopes");
  return {
    provider,
    scopes: scopes ? wantedScopes(provider.definition, [scopes]) : [],
    connectionId: ctx.get("Grantline-Credential-Id") || undefined,
  };
}

function describeStream(ctx: Context, { rules }: ProxyCaller, headers: Record<string, string>): void {
  const length = ctx.get("Content-Length");
  if (length) headers["content-length"] = length;
  // Without a type it could be read as a form, whose fields the rules have not seen.
  if (rules) headers["content-type"] ||= "application/octet-stream";
}

function replyFrom(
  vault: Vault,
  { rules }: ProxyCaller,
  provider: OfferedProvider,
  address: CallAddress,
  forwarded: Forwarded,
): Reply {
  const source = { provider, address, forwarded, hasRules: rules !== null };
  const fields = provider.definition.api?.paging_links;
  return {
    forwarded,
    headers: answerHeaders(vault, provider, forwarded, (name, value) =>
      relinkHeader(vault, source, name, value),
    ),
    rewrite: fields && bodyRelinker(forwarded.answer, fields, relinker(vault, source)),
  };
}
