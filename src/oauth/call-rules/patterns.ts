import { Refusal } from "../../platform/errors.ts";
import { remembering } from "../../platform/remembering.ts";
import { segmentsOf } from "./paths.ts";

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
const MAX_SEGMENTS = 20;

/** Stands where a method would in a rule about an MCP tool, whose name is the one segment. */
export const TOOL = "tool";

/** `*` and `**`. They are not text, so that an encoded asterisk stays an asterisk. */
export const ONE = 1;
export const MANY = 2;

export interface Pattern {
  method: string;
  steps: (string | typeof ONE | typeof MANY)[];
}

export type Patterns = Record<"allow" | "ask", Pattern[]>;

const parsed = remembering<Pattern>(5000);

/** Reads `METHOD /path` or `tool NAME`. */
export function parseRule(rule: string): Pattern {
  return parsed(rule, [], () => parseAnew(rule));
}

function parseAnew(rule: string): Pattern {
  const [, method = "", target = ""] = /^(\S+) +(\S+)$/.exec(rule.trim()) ?? [];
  if (/\p{Cc}/u.test(target)) throw badRule("has a control character");
  if (method === TOOL) return { method, steps: [wildcard(target) ? ONE : target] };
  if (!target.startsWith("/")) throw badRule('must look like "GET /repos/acme/**" or "tool NAME"');
  if (method !== "*" && !METHODS.includes(method))
    throw badRule(`must start with *, tool or one of ${METHODS.join(", ")}`);
  if (target.includes("?")) throw badRule("cannot have a query; rules see only the method and the path");
  // Taken as text, a placeholder copied from an API's docs would match no call, so an `ask` rule would never ask.
  if (/[{}]|\/:\w/.test(target))
    throw badRule(
      "has a placeholder such as {id} or :id; write * in its place, or percent-encode a real { } or :",
    );
  const written = target.split("/").slice(1);
  const steps = segmentsOf(target).map((segment, n) => wildcard(written[n] ?? "") ?? segment);
  if (steps.length > MAX_SEGMENTS) throw badRule(`has more than ${MAX_SEGMENTS} segments`);
  return { method, steps };
}

function wildcard(text: string): typeof ONE | typeof MANY | undefined {
  if (text === "*") return ONE;
  if (text === "**") return MANY;
  if (text.includes("*")) throw badRule("may use * and ** only for a whole segment or a whole tool name");
  return undefined;
}

function badRule(problem: string): Refusal {
  return new Refusal("invalid_rule", problem);
}

export function takesMethod(pattern: Pattern, method: string): boolean {
  return pattern.method === method || (pattern.method === "*" && method !== TOOL);
}
