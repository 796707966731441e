import type { Context } from "koa";
import type { Refusal } from "../../platform/errors.ts";
import type { Message } from "./messages.ts";

const RPC_CODES: Record<string, number> = {
  invalid_json: -32700,
  invalid_request: -32600,
  unknown_task: -32602,
  not_allowed: -32601,
  header_mismatch: -32020,
};
const OTHER_ERROR = -32000;

/** These are about one request. Many clients take an HTTP error for the end of the whole connection. */
const ABOUT_THE_REQUEST = [
  "not_allowed",
  "approval_required",
  "approval_denied",
  "too_many_approvals",
  "credential_rejected",
  "needs_consent",
  "unknown_task",
];

/**
 * Answers a refusal in the form that an MCP client can use. A refused tool call is a tool's error, whose text every
 * client shows to its model. A program finds the same facts in `Grantline-Error`, and in `_meta` or `error.data`.
 */
export function answerRefusal(ctx: Context, refusal: Refusal, { message }: { message?: Message }): void {
  const { code, status, fields } = refusal;
  const facts = { error: code, error_description: refusal.message, ...fields };
  const id = message?.method === undefined ? undefined : message.id;
  if (id !== undefined && ABOUT_THE_REQUEST.includes(code)) ctx.status = 200;
  // MCP gives only these two statuses a JSON-RPC body. Any other has the same body as at the proxy.
  else if (status !== 400) {
    ctx.body = facts;
    return;
  }
  const text = inWords(refusal);
  if (ctx.status === 200 && message?.tool !== undefined)
    answerResult(ctx, message, {
      content: [{ type: "text", text }],
      isError: true,
      _meta: { "grantline/error": facts },
    });
  else respond(ctx, id, "error", { code: RPC_CODES[code] ?? OTHER_ERROR, message: text, data: facts });
}

export function answerResult(ctx: Context, { id }: Message, result: object): void {
  respond(ctx, id, "result", { resultType: "complete", ...result });
}

function respond(ctx: Context, id: string | undefined, kind: "result" | "error", value: object): void {
  ctx.body = `{"jsonrpc":"2.0","id":${id ?? null},"${kind}":${JSON.stringify(value)}}`;
  ctx.type = "json";
}

/** The link comes last and on its own line, so that no punctuation is taken for part of it. */
function inWords({ code, message, fields: { url } }: Refusal): string {
  if (code === "approval_required")
    return `${code}: This call was not made, because the user must approve it first. Show the user the link below. Once they have allowed it, call the tool again with the same arguments.\n${url}`;
  return url && code !== "approval_denied" ? `${code}: ${message}\n${url}` : `${code}: ${message}`;
}
