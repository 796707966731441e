import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { Context } from "koa";
import type { Vault } from "../../connections/vault.ts";
import { Refusal } from "../../platform/errors.ts";
import { noteStreamed } from "../../platform/garbage.ts";
import { breakOff, trafficOf } from "./traffic.ts";

const endings: [ServerResponse, Buffer | null][] = [];

/** Refuses an answer that is known to be unusable before any of it has been passed on. */
export function checkAnswer({ settings }: Vault, ctx: Context, answer: IncomingMessage): void {
  const { maxDownloadBytes } = settings.proxy;
  if (ctx.method === "HEAD" || !(Number(answer.headers["content-length"]) > maxDownloadBytes)) return;
  throw new Refusal("answer_too_large", `the answer is larger than the limit of ${maxDownloadBytes} bytes`, {
    status: 502,
  });
}

/**
 * Streams a provider's answer to the caller, no faster than the caller reads. If the answer is cut short or passes the
 * size limit, the caller's connection is broken, so that a part never looks like the whole.
 * @param headers from `answerHeaders`
 * @param rewrite changes the body on its way, and gives it uncompressed
 */
export function relay(
  vault: Vault,
  ctx: Context,
  answer: IncomingMessage,
  headers: OutgoingHttpHeaders,
  rewrite?: Duplex,
): void {
  const { res } = ctx;
  if (rewrite) for (const name of ["content-length", "content-encoding"]) delete headers[name];
  const isEventStream = answer.headers["content-type"]?.startsWith("text/event-stream");
  // nginx would otherwise hold the events back.
  if (isEventStream) headers["x-accel-buffering"] = "no";
  res.writeHead(answer.statusCode ?? 502, headers);
  ctx.respond = false;
  if (answer.destroyed || res.destroyed) {
    breakOff(res);
    return;
  }
  // Most answers are small, and have arrived whole along with their headers.
  if (answer.complete && !rewrite && answer.headers["content-length"] !== undefined) {
    endSoon(res, answer.read());
    return;
  }
  if (isEventStream && ctx.method === "GET") trafficOf(vault).listeners.add(res);

  answer.once("close", () => answer.readableEnded || breakOff(res));
  answer.on("data", noteStreamed);
  if (answer.headers["content-length"] === undefined) {
    let room = vault.settings.proxy.maxDownloadBytes;
    answer.on("data", (chunk: Buffer) => {
      room -= chunk.length;
      if (room < 0) breakOff(res);
    });
    if (answer.readableLength === 0) res.flushHeaders();
  }
  (rewrite ? answer.pipe(rewrite).on("error", () => breakOff(res)) : answer).pipe(res);
}

/** Waking a reader costs more than writing to it, so the answers of one turn of the event loop go out together. */
function endSoon(res: ServerResponse, body: Buffer | null): void {
  if (endings.push([res, body]) > 1) return;
  setImmediate(() => {
    for (const [response, bytes] of endings.splice(0)) response.end(bytes);
  });
}
