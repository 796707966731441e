import { excerpt, Refusal } from "../../platform/errors.ts";
import { type IntegrationDetail, rulesFor } from "./details.ts";
import type { Reading } from "./paths.ts";
import {
  firstPlaces,
  isMatched,
  nextPlaces,
  type Pattern,
  type Places,
  readPattern,
  TOOL,
} from "./patterns.ts";
import {
  forMethod,
  type Patterns,
  parseRules,
  readingsFor,
  strictest,
  textsOf,
  verdictOf,
} from "./verdicts.ts";

/** How many times a pattern may be moved on by a segment before the comparison gives up. */
const MAX_STEPS = 100_000;
/** Stands for every segment that no rule writes out. No rule can contain it. */
const OTHER = "\u0000";

/** The patterns that a path can still match, and how far into each it has come. */
type Progress = Map<Pattern, Places>;

/** Refuses rules that would let through any call more freely than the parent's rules do, and names such a call. */
export function requireNarrower(child: IntegrationDetail[], parent: IntegrationDetail[]): void {
  const budget = { steps: MAX_STEPS };
  for (const provider of new Set(child.map((detail) => detail.provider))) {
    const ours = parseRules(rulesFor(child, provider));
    const theirs = parseRules(rulesFor(parent, provider));
    const named = [ours, theirs].flatMap(({ allow, ask }) => [...allow, ...ask]).map(({ method }) => method);
    for (const method of new Set(named)) {
      const pair = [forMethod(ours, method), forMethod(theirs, method)] as const;
      for (const read of readingsFor(method, pair.flatMap(textsOf))) {
        const path = widerPath(readAll(pair[0], read), readAll(pair[1], read), budget);
        if (!path) continue;
        const call = `${method} ${method === TOOL ? "" : "/"}${path.join("/").replaceAll(OTHER, "…")}`;
        throw widening(
          `would allow ${excerpt(call, 200)} at ${provider} more freely than subject_token does`,
        );
      }
    }
  }
}

function readAll({ allow, ask }: Patterns, read: Reading): Patterns {
  const readOne = (pattern: Pattern): Pattern => readPattern(pattern, read);
  return { allow: allow.map(readOne), ask: ask.map(readOne) };
}

/** Tries every path that the patterns can tell apart, the shortest first. */
function widerPath(child: Patterns, parent: Patterns, budget: { steps: number }): string[] | undefined {
  const ours = [...child.allow, ...child.ask];
  const all = [...ours, ...parent.allow, ...parent.ask];
  const start: Progress = new Map(all.map((pattern) => [pattern, firstPlaces(pattern)]));
  const queue = [{ path: [] as string[], progress: start }];
  const seen = new Set<string>();
  for (const { path, progress } of queue) {
    const isMatch = (pattern: Pattern): boolean => isMatched(pattern, progress.get(pattern) ?? []);
    const verdict = verdictOf(child, isMatch);
    if (strictest([verdict, verdictOf(parent, isMatch)]) !== verdict) return path;
    for (const segment of nextSegments(progress)) {
      budget.steps -= progress.size;
      if (budget.steps < 0)
        throw widening("is too intricate to compare with subject_token's rules; use fewer **");
      const next = advance(progress, segment);
      if (!ours.some((pattern) => next.has(pattern))) continue;
      const key = [...next].map(([pattern, places]) => `${all.indexOf(pattern)}:${places}`).join(" ");
      if (!seen.has(key)) queue.push({ path: [...path, segment], progress: next });
      seen.add(key);
    }
  }
  return undefined;
}

function nextSegments(progress: Progress): Set<string> {
  const awaited = [...progress].flatMap(([{ steps }, places]) => places.map((place) => steps[place]));
  return new Set([OTHER, ...awaited.filter((step) => typeof step === "string"), ""]);
}

function advance(progress: Progress, segment: string): Progress {
  const next: Progress = new Map();
  for (const [pattern, places] of progress) {
    const reached = nextPlaces(pattern, places, segment);
    if (reached.length > 0) next.set(pattern, reached);
  }
  return next;
}

function widening(problem: string): Refusal {
  return new Refusal("invalid_authorization_details", `authorization_details ${problem}`);
}
