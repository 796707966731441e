import { type IncomingMessage, request, type ServerResponse } from "node:http";
import type { Readable } from "node:stream";
import type { Vault } from "../../connections/vault.ts";
import { errorCode, Refusal } from "../../platform/errors.ts";
import { unreachable, whyUnreachable } from "../../platform/http/egress/connect.ts";
import { type KeptRequest, onNewSocket } from "../../platform/http/egress/kept-sockets.ts";
import { breakOff, callerGone, trafficOf } from "./traffic.ts";

/** A request with the credential on it. Never log it. */
export interface Outgoing {
  method: string;
  url: URL;
  headers: Record<string, string>;
  untrustedAddress: boolean;
  body?: Buffer | Readable;
}

const MAX_HEADER_BYTES = 64 * 1024;
const IDEMPOTENT = new Set(["GET", "HEAD", "OPTIONS", "PUT", "DELETE"]);
const EXPECTS_BODY = new Set(["POST", "PUT", "PATCH"]);

/** Whether sending it twice does no more than sending it once (RFC 9110 §9.2.2), and we still have its body. */
export function isRepeatable({
  method,
  headers,
  body,
}: Pick<Outgoing, "method" | "headers" | "body">): boolean {
  return (IDEMPOTENT.has(method) || "idempotency-key" in headers) && (!body || Buffer.isBuffer(body));
}

/**
 * Sends a request, and resolves once the answer's headers have come. The request ends when the caller's `response`
 * does, and at the limits of time. If that is after the headers, the answer closes without being `complete`.
 */
export function exchange(
  vault: Vault,
  response: ServerResponse,
  outgoing: Outgoing,
): Promise<IncomingMessage> {
  // A server that ignores an unusual body would read it as a request, whose answer the socket's next user would get.
  const isUnusual = outgoing.body !== undefined && !EXPECTS_BODY.has(outgoing.method);
  return attempt(vault, response, outgoing, isUnusual);
}

function attempt(
  vault: Vault,
  response: ServerResponse,
  outgoing: Outgoing,
  alone: boolean,
): Promise<IncomingMessage> {
  const { method, url, headers, untrustedAddress, body } = outgoing;
  const { timeout, maxDuration } = vault.settings.proxy;
  const agent = trafficOf(vault).agents[untrustedAddress ? "untrusted" : "trusted"];
  return new Promise((resolve, reject) => {
    if (response.destroyed) throw callerGone();
    const options: KeptRequest = {
      origin: url.origin,
      method,
      maxHeaderSize: MAX_HEADER_BYTES,
      path: url.pathname + url.search,
      headers: { ...headers, ...framing(outgoing), host: url.host },
      ...(alone ? onNewSocket(agent) : { agent }),
    };
    const sent = request(options);
    let isSettled = false;

    function end(reason: Error): void {
      isSettled = true;
      reject(reason);
      sent.destroy();
    }
    const deadline = setTimeout(() => {
      end(late(url, `did not finish within ${maxDuration} s`));
      if (response.headersSent) breakOff(response);
    }, maxDuration * 1000);
    response.once("close", () => {
      clearTimeout(deadline);
      // Node ignores this once the socket has gone back to the agent.
      if (isSettled) sent.destroy();
      else end(callerGone());
    });
    sent.setTimeout(timeout * 1000, () => end(late(url, `was silent for ${timeout} s`)));
    sent.on("close", () => {
      if (!isSettled) end(unreachable(url, "hung up without an answer"));
    });
    sent.on("response", (answer) => {
      const { statusCode = 0 } = answer;
      if (statusCode < 200 || statusCode > 599)
        return end(unreachable(url, `answered with status ${statusCode}`));
      isSettled = true;
      resolve(answer);
    });
    sent.on("error", (cause) => {
      if (isSettled) return;
      isSettled = true;
      // The server closed a kept socket just as we used it.
      const wasStale = sent.reusedSocket && ["ECONNRESET", "EPIPE"].includes(errorCode(cause) ?? "");
      if (wasStale && isRepeatable(outgoing)) resolve(attempt(vault, response, outgoing, true));
      else reject(cause instanceof Refusal ? cause : unreachable(url, whyUnreachable(cause)));
    });
    if (!body || Buffer.isBuffer(body)) sent.end(body);
    else body.on("error", end).pipe(sent);
  });
}

/** Node leaves the body of some methods unframed unless it is told. */
function framing({ headers, body }: Outgoing): Record<string, string> | undefined {
  if (Buffer.isBuffer(body)) return { "content-length": String(body.length) };
  return body && !headers["content-length"] ? { "transfer-encoding": "chunked" } : undefined;
}

function late(url: URL, problem: string): Refusal {
  return new Refusal("provider_timeout", `${url.host} ${problem}`, { status: 504 });
}
