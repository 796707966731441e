import type { Rules } from "./details.ts";
import { limitEffort, type Spend } from "./effort.ts";
import { matcherOf, nextPlaces, type Verdict, verdictAt } from "./matching.ts";
import { badPath, type Reading, readingsOf, segmentsOf } from "./paths.ts";
import { type Pattern, type Patterns, parseRule, TOOL, takesMethod } from "./patterns.ts";

export type { Verdict };

/** An HTTP call, with its path as it is sent and no query, or a call of an MCP tool. */
export type Call = { method: string; path: string } | { tool: string };

/**
 * The one rule check, for the proxy and the MCP gateway. It refuses what no rule names. Where servers differ in how
 * they read a path, every reading is judged, and the strictest verdict counts.
 */
export function judgeCall(rules: Rules, call: Call): Verdict {
  const [method, segments] = "tool" in call ? [TOOL, [call.tool]] : [call.method, segmentsOf(call.path)];
  const patterns = forMethod(parseRules(rules), method);
  const spend = limitEffort(() => badPath("is too intricate to compare with this token's rules"));
  return strictest(
    readingsFor(method, [...segments, ...textsOf(patterns)], spend).map((read) => {
      const matcher = matcherOf(patterns, read, spend);
      let places = matcher.start;
      for (const segment of segments)
        for (const part of read(segment)) places = nextPlaces(matcher, places, part, spend);
      return verdictAt(matcher, places);
    }),
  );
}

export function strictest(verdicts: Verdict[]): Verdict {
  if (verdicts.includes("refuse")) return "refuse";
  return verdicts.includes("ask") ? "ask" : "allow";
}

/** A tool's name is not a path, and a server can differ only in whether it minds the case. */
export function readingsFor(method: string, texts: string[], spend: Spend): Reading[] {
  return method === TOOL
    ? [(name) => [name], (name) => [name.trim().toLowerCase()]]
    : readingsOf(texts, spend);
}

export function parseRules({ allow = [], ask = [] }: Rules): Patterns {
  return { allow: allow.map(parseRule), ask: ask.map(parseRule) };
}

export function forMethod({ allow, ask }: Patterns, method: string): Patterns {
  const applies = (pattern: Pattern): boolean => takesMethod(pattern, method);
  return { allow: allow.filter(applies), ask: ask.filter(applies) };
}

/** The segments that are written out in the patterns. */
export function textsOf({ allow, ask }: Patterns): string[] {
  return [...allow, ...ask].flatMap(({ steps }) => steps.filter((step) => typeof step === "string"));
}
