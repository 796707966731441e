import type { IncomingMessage } from "node:http";
import { Duplex, pipeline, Transform } from "node:stream";
import { createBrotliDecompress, createUnzip } from "node:zlib";

const MAX_LINK_LENGTH = 16_384;

/** Some providers compress an answer although we ask them not to. */
const UNPACKERS = new Map<string, () => Transform>([
  ["gzip", createUnzip],
  ["deflate", createUnzip],
  ["br", createBrotliDecompress],
]);

type Relink = (link: string) => string | undefined;

/** What to pass an answer's body through, if it is JSON that the API wrote itself. The result is not compressed. */
export function bodyRelinker(
  { statusCode, headers }: IncomingMessage,
  fields: string[],
  relink: Relink,
): Duplex | undefined {
  const isJson = /^[^;]*[/+]json\b/i.test(headers["content-type"] ?? "");
  if (statusCode !== 200 || !isJson || headers["content-disposition"]) return undefined;
  const coding = headers["content-encoding"]?.toLowerCase() ?? "identity";
  if (coding === "identity") return relinkJson(fields, relink);
  const writable = UNPACKERS.get(coding)?.();
  // A failure in either part ends both, and so reaches whoever reads the whole.
  return (
    writable && Duplex.from({ writable, readable: pipeline(writable, relinkJson(fields, relink), () => {}) })
  );
}

/**
 * Rewrites the addresses in the JSON fields of these names, as the text streams by. Every other byte stays as it is.
 * @param relink gives the new address; undefined leaves an empty one
 */
export function relinkJson(fields: string[], relink: Relink): Transform {
  const names = fields.map((name) => name.replace(/\W/g, "\\$&")).join("|");
  const field = new RegExp(
    String.raw`("(?:${names})"\s{0,20}:\s{0,20})("https?:(?:[^"\\]|\\.){1,${MAX_LINK_LENGTH}}")`,
    "g",
  );
  // One character for each byte, so that a chunk may end in the middle of a UTF-8 sequence.
  let pending = "";

  /** All that is pending, but for an end that could be the start of such a field. */
  function take(keep: number): Buffer {
    let text = "";
    let from = 0;
    for (const { 0: whole, 1: name, 2: value = "", index } of pending.matchAll(field)) {
      text += pending.slice(from, index) + name + rewritten(value, relink);
      from = index + whole.length;
    }
    const until = Math.max(from, pending.length - keep);
    text += pending.slice(from, until);
    pending = pending.slice(until);
    return Buffer.from(text, "latin1");
  }

  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      pending += chunk.toString("latin1");
      done(null, pending.length > 4 * MAX_LINK_LENGTH ? take(2 * MAX_LINK_LENGTH) : undefined);
    },
    flush: (done) => done(null, take(0)),
  });
}

function rewritten(literal: string, relink: Relink): string {
  let link: string;
  try {
    link = JSON.parse(Buffer.from(literal, "latin1").toString());
  } catch {
    return literal;
  }
  const address = relink(link) ?? "";
  return address === link ? literal : Buffer.from(JSON.stringify(address)).toString("latin1");
}
