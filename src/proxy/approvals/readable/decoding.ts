import { brotliDecompressSync, gunzipSync, inflateSync, type ZlibOptions } from "node:zlib";

const MAX_UNPACKED = 1024 * 1024;

const UNPACKERS = new Map<string, (packed: Buffer, options: ZlibOptions) => Buffer>([
  ["gzip", gunzipSync],
  ["x-gzip", gunzipSync],
  ["deflate", inflateSync],
  ["br", brotliDecompressSync],
]);

/** Undefined if the encoding is unknown, or the result would be too large or would leave some of the bytes out. */
export function unpack(body: Buffer, encoding: string): Buffer | undefined {
  try {
    // With `info`, Node also says how much of the input it read. Its types do not know that.
    const result = UNPACKERS.get(encoding)?.(body, { maxOutputLength: MAX_UNPACKED, info: true }) as
      | { buffer: Buffer; engine: { bytesWritten: number } }
      | undefined;
    return result?.engine.bytesWritten === body.length ? result.buffer : undefined;
  } catch {
    return undefined;
  }
}

/** The character set that a body claims, by its type or its byte order mark, if that is not UTF-8. */
export function foreignCharset(body: Buffer, contentType: string): string | undefined {
  const declared = [...contentType.matchAll(/;\s*charset\s*=\s*"?([^\s";]+)/gi)].map(
    ([, name]) => name ?? "",
  );
  const marked = { fffe: "utf-16le", feff: "utf-16be" }[body.toString("hex", 0, 2)];
  return marked ?? declared.find((name) => !/^(utf-?8|us-ascii)$/i.test(name));
}

/** Undefined if the character set is unknown, or the bytes are not valid in it. */
export function decodeAs(body: Buffer, charset: string): string | undefined {
  try {
    return new TextDecoder(charset, { fatal: true }).decode(body);
  } catch {
    return undefined;
  }
}
