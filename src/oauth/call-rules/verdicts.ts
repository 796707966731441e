import { remembering } from "../../platform/remembering.ts";
import type { Rules } from "./details.ts";
import { type Reading, readingsOf, segmentsOf } from "./paths.ts";
import { matches, type Pattern, parseRule, readPattern, TOOL, takesMethod } from "./patterns.ts";

/** An HTTP call, with its path as it is sent and no query, or a call of an MCP tool. */
export type Call = { method: string; path: string } | { tool: string };

export type Verdict = "allow" | "ask" | "refuse";

export type Patterns = Record<keyof Rules, Pattern[]>;

const parsed = remembering<Pattern>(5000);

/**
 * The one rule check, for the proxy and the MCP gateway. It refuses what no rule names. Where servers differ in how
 * they read a path, every reading is judged, and the strictest verdict counts.
 */
export function judgeCall(rules: Rules, call: Call): Verdict {
  const [method, segments] = "tool" in call ? [TOOL, [call.tool]] : [call.method, segmentsOf(call.path)];
  const patterns = forMethod(parseRules(rules), method);
  return strictest(
    readingsFor(method, [...segments, ...textsOf(patterns)]).map((read) => {
      const path = segments.flatMap(read);
      return verdictOf(patterns, (pattern) => matches(readPattern(pattern, read), path));
    }),
  );
}

export function strictest(verdicts: Verdict[]): Verdict {
  if (verdicts.includes("refuse")) return "refuse";
  return verdicts.includes("ask") ? "ask" : "allow";
}

export function verdictOf({ allow, ask }: Patterns, isMatch: (pattern: Pattern) => boolean): Verdict {
  if (ask.some(isMatch)) return "ask";
  return allow.some(isMatch) ? "allow" : "refuse";
}

/** A tool's name is not a path, and a server can differ only in whether it minds the case. */
export function readingsFor(method: string, texts: string[]): Reading[] {
  return method === TOOL ? [(name) => [name], (name) => [name.trim().toLowerCase()]] : readingsOf(texts);
}

export function parseRules({ allow = [], ask = [] }: Rules): Patterns {
  const parse = (rule: string): Pattern => parsed(rule, [], () => parseRule(rule));
  return { allow: allow.map(parse), ask: ask.map(parse) };
}

export function forMethod({ allow, ask }: Patterns, method: string): Patterns {
  const applies = (pattern: Pattern): boolean => takesMethod(pattern, method);
  return { allow: allow.filter(applies), ask: ask.filter(applies) };
}

/** The segments that are written out in the patterns. */
export function textsOf({ allow, ask }: Patterns): string[] {
  return [...allow, ...ask].flatMap(({ steps }) => steps.filter((step) => typeof step === "string"));
}
