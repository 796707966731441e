import { excerpt, invalidRequest, Refusal } from "../../platform/errors.ts";
import { decodeBody } from "../../platform/http/body.ts";
import { type Members, membersOf, readExact, textOf, writeExact } from "./exact-json.ts";

export const MAX_MESSAGE_BYTES = 4 * 1024 * 1024;

const REQUEST_KEYS = ["jsonrpc", "id", "method", "params"];
const RESPONSE_KEYS = ["jsonrpc", "id", "result", "error"];
const PLAIN_NAME = /^[\w$./-]{1,200}$/;
const PROTOCOL_META = /^(progressToken|io\.modelcontextprotocol\/(protocolVersion|client\w+|logLevel))$/;

/** One JSON-RPC message from a client. */
export interface Message {
  /** As JSON text. A notification has none. */
  id: string | undefined;
  /** A client's response to the server has none. */
  method: string | undefined;
  /** Set for `tools/call`. */
  tool: string | undefined;
  params: Members;
  /** What is sent on: the message as we read it, written anew. */
  body: Buffer;
}

/** Reads one message, and refuses any that a server could understand differently than we do. */
export function readMessage(bytes: Buffer): Message {
  const members = readExact(requireJson(decodeBody(bytes)));
  if (!(members instanceof Map))
    throw invalidRequest("send one JSON-RPC message in each request; MCP no longer has batches");
  const [id, method, given] = [members.get("id"), textOf(members.get("method")), members.get("params")];
  const known = members.has("method") ? REQUEST_KEYS : RESPONSE_KEYS;
  const stray = [...members.keys()].find((key) => !known.includes(key));
  if (stray !== undefined)
    throw invalidRequest(`${excerpt(stray, 50)} does not belong in this JSON-RPC message`);
  if (members.has("method") && !PLAIN_NAME.test(method ?? ""))
    throw invalidRequest("method must be a method's name");
  if (typeof id === "object") throw invalidRequest("id must be a string or a number");
  if (given !== undefined && given !== "null" && !(given instanceof Map))
    throw invalidRequest("params must be an object");
  const params = membersOf(given);
  requireDistinct([...params.keys()]);
  const tool = method === "tools/call" ? toolIn(params) : undefined;
  return { id, method, tool, params, body: Buffer.from(writeExact(members)) };
}

/**
 * A tool call as the user is asked to approve it, and as it is then sent. A client's retry has a new id and new
 * `_meta`, and a model may list the arguments in another order, so none of that is part of the approval. What the user
 * did not see is not sent either, except for the `_meta` that the protocol itself needs.
 */
export function forApproval({ id, params }: Message): { shown: Buffer; body: Buffer } {
  const call = sorted(params);
  call.delete("_meta");
  const given = call.get("arguments");
  if (given instanceof Map) call.set("arguments", sorted(given));
  const shown = Buffer.from(writeExact(call));

  const meta = [...membersOf(params.get("_meta"))].filter(([key]) => PROTOCOL_META.test(key));
  if (meta.length > 0) call.set("_meta", new Map(meta));
  const head = `"jsonrpc":"2.0",${id === undefined ? "" : `"id":${id},`}"method":"tools/call"`;
  return { shown, body: Buffer.from(`{${head},"params":${writeExact(call)}}`) };
}

function sorted(members: Members): Members {
  return new Map([...members].sort(([a], [b]) => (a < b ? -1 : 1)));
}

function requireJson(text: string): string {
  try {
    JSON.parse(text);
    return text;
  } catch {
    throw new Refusal("invalid_json", "the body must be a JSON-RPC message, in JSON");
  }
}

/** Go's decoder, among others, takes `Name` or `na_me` for `name`, and a long s for an s. */
export function foldKey(key: string): string {
  return key.toUpperCase().toLowerCase().replace(/[_-]/g, "");
}

/** Of several keys that a decoder takes for one, it lets the last win. */
function requireDistinct(keys: string[]): void {
  const folded = new Set(keys.map(foldKey));
  if (folded.size < keys.length || !keys.every((key) => PLAIN_NAME.test(key)))
    throw invalidRequest("the keys of params must be plain ASCII names that differ in more than case");
}

function toolIn(params: Members): string {
  const name = textOf(params.get("name")) ?? "";
  if (/^\P{C}{1,200}$/u.test(name)) return name;
  throw invalidRequest("params.name must be a tool's name, of up to 200 visible characters");
}
