import type { Context } from "koa";
import { Refusal } from "../errors.ts";

const MAX_BODY_BYTES = 32 * 1024;

const NO_BODY = Buffer.alloc(0);
const utf8 = new TextDecoder("utf-8", { fatal: true });

/** Reads the request's body, and refuses it as soon as it is known to pass the limit. */
export function readBody(ctx: Context, maxBytes = MAX_BODY_BYTES): Promise<Buffer> {
  return readBytes(ctx, maxBytes, { mayBeCompressed: false });
}

/** As `readBody`, for a body that may be passed on without being understood. */
export function readBytes(
  ctx: Context,
  maxBytes: number,
  { mayBeCompressed }: { mayBeCompressed: boolean },
): Promise<Buffer> {
  const { req } = ctx;
  if (!req.headers["content-length"] && !req.headers["transfer-encoding"]) return Promise.resolve(NO_BODY);
  return new Promise((resolve, reject) => {
    const refuse = (message: string, status: number): void =>
      reject(new Refusal("invalid_request", message, { status }));
    const refuseSize = (): void => refuse(`the body is larger than the limit of ${maxBytes} bytes`, 413);
    const refuseCut = (): void => refuse("the body was cut short", 400);
    if (!mayBeCompressed && !/^(identity)?$/i.test(ctx.get("Content-Encoding")))
      return refuse("the body must not be compressed", 415);
    if (ctx.request.length > maxBytes) return refuseSize();
    if (req.destroyed) return refuseCut();
    const chunks: Buffer[] = [];
    let size = 0;
    req.on("data", (chunk: Buffer) => {
      if (size > maxBytes) return;
      size += chunk.length;
      if (size > maxBytes) refuseSize();
      else chunks.push(chunk);
    });
    req.on("end", () => resolve(Buffer.concat(chunks)));
    req.on("error", refuseCut);
  });
}

export async function readText(ctx: Context, maxBytes?: number): Promise<string> {
  return decodeBody(await readBody(ctx, maxBytes));
}

export function decodeBody(bytes: Buffer): string {
  try {
    return utf8.decode(bytes);
  } catch {
    throw new Refusal("invalid_request", "the body is not valid UTF-8");
  }
}
