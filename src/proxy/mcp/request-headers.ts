import type { IncomingHttpHeaders } from "node:http";
import { excerpt, Refusal } from "../../platform/errors.ts";
import { type Exact, membersOf, textOf } from "./exact-json.ts";
import type { Message } from "./messages.ts";

const PARAMETER = "mcp-param-";
const NAMES = ["accept", "user-agent", "mcp-protocol-version", "mcp-method", "mcp-name"];

/**
 * The client's headers that the transport needs; no other goes to the server. Some repeat a part of the body, and a
 * server's load balancer may act on those, so they must say what the body says.
 */
export function transportHeaders(
  given: IncomingHttpHeaders,
  message: Message | undefined,
): Record<string, string> {
  const headers: Record<string, string> = { "accept-encoding": "identity" };
  if (message) headers["content-type"] = "application/json";
  for (const name in given) {
    if (!NAMES.includes(name) && !name.startsWith(PARAMETER)) continue;
    const value = String(given[name]);
    if (!agrees(name, value, message))
      throw new Refusal("header_mismatch", `the ${excerpt(name, 80)} header does not agree with the body`);
    headers[name] = value;
  }
  return headers;
}

/** The headers that carry a tool's arguments, and so are part of what a user approves. */
export function parameterHeaders(headers: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => name.startsWith(PARAMETER)));
}

/** The headers for the message as it is sent. For a request about a task, `Mcp-Name` repeats the server's id. */
export function withTaskName(
  headers: Record<string, string>,
  message: Message | undefined,
): Record<string, string> {
  const id = message?.method?.startsWith("tasks/") && textOf(message.params.get("taskId"));
  if (!id || !headers["mcp-name"]) return headers;
  const isPlain = /^[!-~]+$/.test(id) && !id.startsWith("=?");
  return { ...headers, "mcp-name": isPlain ? id : `=?base64?${Buffer.from(id).toString("base64")}?=` };
}

function agrees(name: string, value: string, message: Message | undefined): boolean {
  const params = membersOf(message?.params);
  if (name === "mcp-method") return value === message?.method;
  if (name === "mcp-name")
    return decoded(value) === textOf(params.get("name") ?? params.get("uri") ?? params.get("taskId"));
  // Only the tool's schema says which argument a header repeats, so the server checks that part.
  if (name.startsWith(PARAMETER)) return holds(params.get("arguments"), decoded(value));
  if (name !== "mcp-protocol-version") return true;
  return (
    value === (textOf(membersOf(params.get("_meta")).get("io.modelcontextprotocol/protocolVersion")) ?? value)
  );
}

/** A value that a header cannot hold comes as `=?base64?…?=`. */
function decoded(value: string): string {
  const encoded = /^=\?base64\?([A-Za-z\d+/]*={0,2})\?=$/.exec(value)?.[1];
  return encoded === undefined ? value : Buffer.from(encoded, "base64").toString();
}

function holds(value: Exact | undefined, text: string): boolean {
  if (typeof value !== "string") return [...membersOf(value).values()].some((member) => holds(member, text));
  return value.startsWith('"')
    ? value === JSON.stringify(text)
    : value === text || Number(value) === Number(text);
}
