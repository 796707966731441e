import { decodeJwt } from "jose/jwt/decode";
import type { JSONValue } from "json-p3";
import { excerpt } from "../../platform/errors.ts";
import { onFirstUse } from "../../platform/first-use.ts";

const jsonPath = onFirstUse<typeof import("json-p3")>("json-p3");

/** Picks a value out of a provider's answer; undefined when it is not there. */
export type Selector = (document: unknown) => unknown;

export class SelectorError extends Error {
  override readonly name = "SelectorError";
}

const MAX_MATCHES = 1000;
const QUOTED = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/g;

/** The first of the alternatives that finds something. */
export function select(alternatives: string | readonly string[], document: unknown): unknown {
  for (const source of [alternatives].flat()) {
    const value = compileSelector(source)(document);
    if (value !== undefined && value !== null && value !== "") return value;
  }
  return undefined;
}

/** A scalar as text; undefined for anything else. */
export function asText(value: unknown): string | undefined {
  return (typeof value === "string" && value !== "") || typeof value === "number" ? String(value) : undefined;
}

/** Compiles a JSONPath, or a call of `join`, `jwt_decode` or `concat`. */
export function compileSelector(source: string): Selector {
  const text = source.trim();
  if (text.startsWith("$")) return compilePath(text);
  const [, name, inner = ""] = /^(\w+)\((.*)\)$/s.exec(text) ?? [];
  const args = splitArguments(inner);
  const [first = "", second = ""] = args;
  if (name === "join" && args.length === 2) {
    const items = compileSelector(unquote(first));
    const separator = unquote(second);
    if (separator.length > 8) throw new SelectorError("joins with a delimiter of more than 8 characters");
    return (document) => {
      const found = items(document);
      return Array.isArray(found) ? found.flatMap((item) => asText(item) ?? []).join(separator) : found;
    };
  }
  if (name === "jwt_decode" && args.length <= 2) {
    const [token, claim] = [compileSelector(unquote(first)), compileSelector(unquote(second) || "$")];
    return (document) => claim(readClaims(token(document)));
  }
  if (name === "concat" && args.length <= 8) {
    const parts = args.map((argument): Selector => {
      const text = unquote(argument);
      return text === argument || text.startsWith("$") ? compileSelector(text) : () => text;
    });
    return (document) => {
      const texts = parts.map((part) => asText(part(document)));
      return texts.includes(undefined) ? undefined : texts.join("");
    };
  }
  throw new SelectorError(
    "must be a JSONPath such as $.data.token, or join(path, delimiter), jwt_decode(path, path) or concat(...)",
  );
}

function compilePath(path: string): Selector {
  // What is refused here is what lets a short path take more than a few passes over the answer.
  const syntax = path.slice(1).replace(QUOTED, "");
  if (/[$,]|\w\s*\(/.test(syntax) || (syntax.match(/\.\.|\?/g)?.length ?? 0) > 1) {
    throw new SelectorError("may hold one .. or one filter, and no union, function or second $");
  }
  const { JSONPathEnvironment, JSONPathError } = jsonPath();
  try {
    const query = new JSONPathEnvironment().compile(path);
    return (document) => {
      const values: unknown[] = [];
      try {
        for (const node of query.lazyQuery(document as JSONValue)) {
          if (values.push(node.value) === MAX_MATCHES) break;
        }
      } catch (error) {
        // An answer that is nested too deeply to search holds nothing that we can use.
        if (!(error instanceof JSONPathError)) throw error;
      }
      return values.length > 1 ? values : values[0];
    };
  } catch (cause) {
    if (!(cause instanceof Error)) throw cause;
    throw new SelectorError(`is not a valid JSONPath: ${excerpt(cause.message)}`, { cause });
  }
}

/** The signature is not checked: the token came straight from the provider (OpenID Connect Core §3.1.3.7). */
function readClaims(token: unknown): unknown {
  try {
    return typeof token === "string" ? decodeJwt(token) : undefined;
  } catch {
    return undefined;
  }
}

function splitArguments(text: string): string[] {
  const outline = text.replace(QUOTED, (quoted) => "_".repeat(quoted.length));
  const args: string[] = [];
  let [start, depth] = [0, 0];
  for (const { 0: mark, index } of outline.matchAll(/[(),]/g)) {
    depth += Number(mark === "(") - Number(mark === ")");
    if (mark !== "," || depth > 0) continue;
    args.push(text.slice(start, index).trim());
    start = index + 1;
  }
  return [...args, text.slice(start).trim()];
}

function unquote(argument: string): string {
  return /^(['"]).*\1$/s.test(argument) ? argument.slice(1, -1).replace(/\\(['"])/g, "$1") : argument;
}
