import { isUtf8 } from "node:buffer";
import { excerpt } from "../../../platform/errors.ts";
import type { HeldRequest } from "../same-request.ts";
import { decodeAs, foreignCharset, unpack } from "./decoding.ts";
import { layOutJson } from "./json-layout.ts";
import { visibleBytes, visibleLine, visiblePercentDecoded, visibleText } from "./visible-text.ts";

/** A form or a query with more is shown only as it was sent. */
const MAX_FIELDS = 500;

const WARNINGS = {
  unseen:
    "It holds characters that are invisible or that change the direction of text. Each is shown as a mark like ⟨U+202E⟩.",
  repeated:
    "It gives the same name more than once. Every value is shown, and the provider may use any of them.",
  binary: "Some of the body is not text. Each such byte is shown as a mark like ⟨FF⟩.",
};

type Field = [name: string, value: string];

/** A request as a person can check it. Nothing is cut short, and nothing in it is invisible. */
export interface ReadableRequest {
  target: string;
  /** Only if decoding changes it. */
  decodedPath?: string;
  query: Field[];
  tool?: string;
  headers: Field[];
  body?: ReadableBody;
  /** What the reader should know before trusting their eyes. */
  warnings: string[];
}

interface ReadableBody {
  size: number;
  /** Every byte, in order. The other two are easier readings of the same. */
  exact: string;
  /** As indented JSON, or in the character set that it claims. */
  text?: string;
  fields?: Field[];
}

export function readableRequest({ target, tool, headers, body }: HeldRequest): ReadableRequest {
  const warnings = new Set<string>();
  const [, path = "", query = ""] = /^([^?]*)\??(.*)$/s.exec(Buffer.from(target).toString("latin1")) ?? [];
  const decodedPath = visiblePercentDecoded(path).replace(/[\r\n\t]/g, visibleLine);
  const readable = {
    target: visibleLine(target),
    decodedPath: path.includes("%") ? decodedPath : undefined,
    query: fieldsOf(query, warnings) ?? [],
    tool: tool && visibleLine(tool),
    headers: Object.entries(headers).map(([name, value]): Field => [name, visibleLine(value)]),
    body: body.length > 0 ? readableBody(body, headers, warnings) : undefined,
  };
  if (JSON.stringify(readable).includes("⟨U+")) warnings.add(WARNINGS.unseen);
  return { ...readable, warnings: [...warnings] };
}

function readableBody(sent: Buffer, headers: Record<string, string>, warnings: Set<string>): ReadableBody {
  const { "content-type": type = "", "content-encoding": encoding = "identity" } = headers;
  const bytes = unpacked(sent, encoding.trim().toLowerCase(), warnings);
  const charset = foreignCharset(bytes, type);
  const claimed = charset && decodeAs(bytes, charset);
  if (charset) {
    const shown =
      claimed === undefined ? "and cannot be read as that" : "so it is shown both as that and as sent";
    warnings.add(`The body claims the character set ${excerpt(charset, 40)}, ${shown}.`);
  }
  const decoded = claimed ?? (isUtf8(bytes) ? bytes.toString() : undefined);
  if (decoded === undefined) warnings.add(WARNINGS.binary);
  // Whatever its type says: many providers read JSON that is labelled as a form or as text.
  const json = decoded === undefined ? undefined : layOutJson(decoded);
  if (json?.repeatsKey) warnings.add(WARNINGS.repeated);
  const text = json?.text ?? claimed;
  const isForm = /x-www-form-urlencoded/i.test(type);
  return {
    size: sent.length,
    exact: visibleBytes(bytes),
    text: text && visibleText(text),
    fields: isForm ? fieldsOf(bytes.toString("latin1"), warnings) : undefined,
  };
}

function unpacked(body: Buffer, encoding: string, warnings: Set<string>): Buffer {
  if (encoding === "identity") return body;
  const bytes = unpack(body, encoding);
  const outcome = bytes ? "is shown unpacked" : "could not be unpacked, so you cannot see what it says";
  warnings.add(`The body is compressed (${excerpt(encoding, 40)}) and ${outcome}.`);
  return bytes ?? body;
}

function fieldsOf(latin1: string, warnings: Set<string>): Field[] | undefined {
  const pairs = latin1.split("&").filter(Boolean);
  if (pairs.length > MAX_FIELDS) return undefined;
  const fields = pairs.map((pair): Field => {
    const [name = "", ...value] = pair.replaceAll("+", " ").split("=");
    return [visiblePercentDecoded(name), visiblePercentDecoded(value.join("="))];
  });
  const names = fields.map(([name]) => name).filter((name) => !name.endsWith("[]"));
  if (new Set(names).size < names.length) warnings.add(WARNINGS.repeated);
  return fields;
}
