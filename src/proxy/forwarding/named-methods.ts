import type { IncomingMessage } from "node:http";
import { isForm, isMultipart } from "./request-body.ts";

/** `_method`, `X-HTTP-Method-Override`, `_HttpMethod`, `$httpMethod` and the like. */
const OVERRIDE = /^[^a-z]*(?:x.)?(?:http.?)?method(?:.?override)?[^a-z]*$/i;
const COMMON_METHOD = /^(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)$/i;

/** The methods that a request names in its headers and query, which many servers obey in place of the real one. */
export function methodsInHead(headers: Record<string, string>, search: string): string[] {
  return methodsAmong([...Object.entries(headers), ...pairsOf(search)]);
}

/** The same for a body that has been read whole. */
export function methodsInBody(req: IncomingMessage, body: Buffer): string[] {
  const text = body.toString();
  // Rack reads a body that has no type as a form.
  if (isForm(req) || !req.headers["content-type"]) return methodsAmong(pairsOf(text));
  if (isMultipart(req)) return methodsAmong(text.split("\n--").flatMap(methodField));
  const method = jsonField(text, "_method");
  return method === undefined ? [] : methodsAmong([["_method", String(method)]]);
}

/** A part's name and value, if it is a method's. One whose value cannot be found counts as an unknown method. */
function methodField(part: string): [string, string][] {
  const blank = part.search(/\n\r?\n/);
  const name = /\bname=["']?(\W?_?method)\b/i.exec(blank < 0 ? part : part.slice(0, blank))?.[1];
  return name ? [[name, blank < 0 ? "?" : part.slice(blank)]] : [];
}

/** Some servers also split at a semicolon. */
function pairsOf(parameters: string): [string, string][] {
  return parameters ? [...new URLSearchParams(parameters.replaceAll(";", "&"))] : [];
}

function methodsAmong(pairs: [string, string][]): string[] {
  return (
    pairs
      .filter(([name]) => OVERRIDE.test(name))
      // A plain `method` overrides at Facebook. Elsewhere it is ordinary data, such as `method=card`.
      .filter(([name, value]) => name.toLowerCase() !== "method" || COMMON_METHOD.test(value.trim()))
      .flatMap(([, value]) => value.split(","))
      .map((method) => method.trim().toUpperCase())
      .filter(Boolean)
  );
}

function jsonField(text: string, name: string): unknown {
  try {
    return JSON.parse(text.trim())?.[name];
  } catch {
    return undefined;
  }
}
