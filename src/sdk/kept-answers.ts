// A paused tool is resumed by running it again from the start. The answers that it already had are kept in the pause
// and given to it again, so that it writes nothing twice and builds the very request that the user approved.
import { GrantlineError } from "./errors.ts";

/** For the answers to reads, and as much again for the answers to writes. */
const MAX_KEPT_BYTES = 256 * 1024;

export interface KeptAnswer {
  /** A digest of the request. */
  call: string;
  status: number;
  headers: [string, string][];
  /** In base64. */
  body: string;
}

export interface AnswerKeeper {
  /** Gives the kept answer to this request if there is one, and otherwise sends it. */
  answer(request: Request, send: (request: Request) => Promise<Response>): Promise<Response>;
  /** What to keep in a pause. It waits for the calls that are still under way. */
  collect(): Promise<KeptAnswer[]>;
}

export function keepAnswers(earlier: KeptAnswer[]): AnswerKeeper {
  const [unused, kept] = [[...earlier], [] as KeptAnswer[]];
  const underWay = new Set<Promise<Response>>();
  const room = { read: MAX_KEPT_BYTES, write: MAX_KEPT_BYTES };
  let lostWrite = false;

  async function answerOne(
    request: Request,
    send: (request: Request) => Promise<Response>,
  ): Promise<Response> {
    const call = await digestOf(request);
    const index = unused.findIndex((answer) => answer.call === call);
    const [known] = index < 0 ? [] : unused.splice(index, 1);
    const response = known ? responseFrom(known) : await send(request);

    const kind = ["GET", "HEAD"].includes(request.method) ? "read" : "write";
    const bytes = await peek(response, room[kind]);
    if (bytes === undefined) {
      lostWrite ||= kind === "write";
    } else {
      const headers = [...response.headers];
      room[kind] -= bytes.length + JSON.stringify(headers).length;
      kept.push({ call, status: response.status, headers, body: btoa(bytes) });
    }
    return response;
  }

  return {
    answer(request, send) {
      const answering = answerOne(request, send);
      underWay.add(answering);
      return answering.finally(() => underWay.delete(answering));
    },
    async collect() {
      await Promise.allSettled(underWay);
      if (!lostWrite) return [...kept, ...unused];
      const message = `this tool cannot pause, since the answers to its earlier writes are streams or exceed ${MAX_KEPT_BYTES} bytes; pass onApproval to wait in place`;
      throw new GrantlineError("cannot_pause", message);
    },
  };
}

/** A form's boundary is new each time, and is left out. */
async function digestOf(request: Request): Promise<string> {
  const [, boundary = ""] = /boundary="?([^";]+)/.exec(request.headers.get("content-type") ?? "") ?? [];
  const plain = (text: string): string => (boundary ? text.replaceAll(boundary, "") : text);
  const body = binaryText(new Uint8Array(await request.clone().arrayBuffer()));
  const whole = new TextEncoder().encode(plain(`${request.method} ${request.url}\n${body}`));
  return btoa(binaryText(new Uint8Array(await crypto.subtle.digest("SHA-256", whole))));
}

/** The body, which the caller can still read. Undefined if it is longer than `limit`, breaks off, or may never end. */
async function peek(response: Response, limit: number): Promise<string | undefined> {
  if (limit < 0 || response.headers.get("content-type")?.startsWith("text/event-stream")) return undefined;
  const reader = response.clone().body?.getReader();
  let bytes = "";
  while (reader && bytes.length <= limit) {
    const chunk = await reader.read().catch(() => undefined);
    if (!chunk) return undefined;
    if (chunk.done) return bytes;
    bytes += binaryText(chunk.value);
  }
  // Not awaited: cancelling a copy finishes only when the original has been read or cancelled too.
  reader?.cancel().catch(() => {});
  return reader ? undefined : bytes;
}

function responseFrom({ status, headers, body }: KeptAnswer): Response {
  const bytes = body ? Uint8Array.from(atob(body), (byte) => byte.charCodeAt(0)) : null;
  return new Response(bytes, { status, headers });
}

/** One character for each byte, as `btoa` wants. */
function binaryText(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192)
    text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return text;
}
