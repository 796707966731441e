import type { IncomingMessage } from "node:http";
import { type Readable, Transform } from "node:stream";
import type { Context } from "koa";
import { confirmActor } from "../../platform/actors.ts";
import { invalidRequest, Refusal } from "../../platform/errors.ts";
import { noteStreamed } from "../../platform/garbage.ts";
import { readBytes } from "../../platform/http/body.ts";
import { allowSlowBody } from "../../platform/http/listener.ts";
import type { Platform } from "../../platform/platform.ts";
import type { ProxyCaller } from "../callers.ts";
import { withoutKey } from "./address.ts";

/** A body up to this size is read whole, so that it can be sent again. */
const MAX_KEPT_BYTES = 64 * 1024;
/** A form up to this size is read whole, so that the caller's token can be taken out of it. */
const MAX_FORM_BYTES = 1024 * 1024;
/** So short a start of a token is only its public prefix. */
const HARMLESS_BYTES = 8;

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers["transfer-encoding"] !== undefined || Number(headers["content-length"]) > 0;
}

export function isForm({ headers }: IncomingMessage): boolean {
  return /x-www-form-urlencoded/i.test(headers["content-type"] ?? "");
}

export function isMultipart({ headers }: IncomingMessage): boolean {
  return /multipart\//i.test(headers["content-type"] ?? "");
}

/** How much of this body may be read whole. Undefined for one that is streamed. */
export function wholeBodyLimit(req: IncomingMessage, { rules }: ProxyCaller): number | undefined {
  const length = Number(req.headers["content-length"]);
  // A form can name another method, so rules must see all of it.
  if (isForm(req)) return length > MAX_FORM_BYTES && !rules ? undefined : MAX_FORM_BYTES;
  const limit = isMultipart(req) ? MAX_FORM_BYTES : MAX_KEPT_BYTES;
  return length <= limit ? limit : undefined;
}

/** Reads the body, and takes the caller's token out of a form, where SDKs such as Slack's repeat it. */
export async function readWholeBody(
  { db }: Platform,
  ctx: Context,
  { key, actor }: ProxyCaller,
  maxBytes: number,
): Promise<Buffer> {
  const { req } = ctx;
  const hadArrived = req.complete;
  let body = await readBytes(ctx, maxBytes, { mayBeCompressed: !isForm(req) });
  // The caller may have lost its rights while it held the body back.
  if (!hadArrived) await confirmActor(db, actor);
  if (isForm(req)) body = Buffer.from(withoutKey(body.toString("latin1"), key), "latin1");
  else if (isMultipart(req) && body.includes(key)) body = withoutPart(body, key);
  if (body.includes(key)) throw keyInBody();
  return body;
}

/** Takes out the parts whose whole content is the key. */
function withoutPart(body: Buffer, key: string): Buffer {
  const text = body.toString("latin1");
  const delimiter = text.slice(0, Math.max(text.indexOf("\r\n"), 2));
  const parts = text.split(delimiter).filter((part) => !part.endsWith(`\r\n\r\n${key}\r\n`));
  return Buffer.from(parts.join(delimiter), "latin1");
}

/** The body as it arrives. It fails past the size limit, and before it has passed on any of the caller's token. */
export function streamBody({ settings }: Platform, { req, res }: Context, caller: ProxyCaller): Readable {
  const { maxUploadBytes } = settings.proxy;
  if (Number(req.headers["content-length"]) > maxUploadBytes) throw tooLarge(maxUploadBytes);
  const key = Buffer.from(caller.key);
  const banned = caller.rules && req.method === "POST" ? [key, ...METHOD_FIELDS] : [key];
  let room = maxUploadBytes;
  // A text may lie across two chunks, so the last bytes are searched again. Some of them may not have been sent yet.
  let tail: Buffer = Buffer.alloc(0);
  let unsent = 0;
  const checked = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      noteStreamed(chunk);
      room -= chunk.length;
      if (room < 0) return done(tooLarge(maxUploadBytes));
      const bytes = Buffer.concat([tail, chunk]);
      const found = banned.find((text) => bytes.includes(text));
      if (found) return done(found === key ? keyInBody() : methodInBody());
      const from = tail.length - unsent;
      const until = Math.max(from, bytes.length - startedKey(bytes, key));
      [tail, unsent] = [bytes.subarray(-key.length - HARMLESS_BYTES), bytes.length - until];
      done(null, bytes.subarray(from, until));
    },
    flush: (done) => done(null, tail.subarray(tail.length - unsent)),
  });
  allowSlowBody(req);
  // What the provider did not take is thrown away, so that the caller gets to read the answer.
  res.once("finish", () => req.unpipe(checked).resume());
  // A failure is reported by whoever sends the body, and there may be nobody.
  return req.pipe(checked).on("error", () => {});
}

/** How JSON and multipart bodies write the field in which some frameworks look for another method. */
const METHOD_FIELDS = ['"_method"', "=_method", "'_method'"].map((text) => Buffer.from(text));

/** How many of the last bytes could be the start of the key, and must wait for the next chunk. */
function startedKey(bytes: Buffer, key: Buffer): number {
  for (let length = Math.min(key.length - 1, bytes.length); length > HARMLESS_BYTES; length--) {
    const start = bytes.length - length;
    if (bytes[start] === key[0] && bytes.subarray(start).equals(key.subarray(0, length))) return length;
  }
  return 0;
}

function keyInBody(): Refusal {
  return invalidRequest("the body holds your Grantline token, which is never sent to a provider");
}

function methodInBody(): Refusal {
  return new Refusal("not_allowed", "a streamed body cannot have a _method field; use the method itself", {
    status: 403,
  });
}

function tooLarge(limit: number): Refusal {
  return new Refusal("invalid_request", `the body is larger than the limit of ${limit} bytes`, {
    status: 413,
  });
}
