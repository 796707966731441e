import { excerpt, Refusal } from "../../platform/errors.ts";
import { type IntegrationDetail, rulesFor } from "./details.ts";
import { limitEffort, type Spend } from "./effort.ts";
import { type Matcher, matcherOf, nextPlaces, type Places, verdictAt } from "./matching.ts";
import { TOOL } from "./patterns.ts";
import { forMethod, parseRules, readingsFor, strictest, textsOf } from "./verdicts.ts";

/** Stands for every segment that no rule writes out. No rule can contain it. */
const OTHER = "\u0000";
/** What it costs to remember one place that a path has led to. */
const MEMORY_STEPS = 4;

/** Refuses rules that would let through any call more freely than the parent's rules do, and names such a call. */
export function requireNarrower(child: IntegrationDetail[], parent: IntegrationDetail[]): void {
  const spend = limitEffort(() =>
    widening("is too intricate to compare with subject_token's rules; use fewer **"),
  );
  for (const provider of new Set(child.map((detail) => detail.provider))) {
    const ours = parseRules(rulesFor(child, provider));
    const theirs = parseRules(rulesFor(parent, provider));
    const named = [ours, theirs].flatMap(({ allow, ask }) => [...allow, ...ask]).map(({ method }) => method);
    for (const method of new Set(named)) {
      const pair = [forMethod(ours, method), forMethod(theirs, method)] as const;
      for (const read of readingsFor(method, pair.flatMap(textsOf), spend)) {
        const path = widerPath(matcherOf(pair[0], read, spend), matcherOf(pair[1], read, spend), spend);
        if (!path) continue;
        const call = `${method} ${method === TOOL ? "" : "/"}${path.join("/").replaceAll(OTHER, "…")}`;
        throw widening(
          `would allow ${excerpt(call, 200)} at ${provider} more freely than subject_token does`,
        );
      }
    }
  }
}

/** Tries every path that the patterns can tell apart, the shortest first. */
function widerPath(child: Matcher, parent: Matcher, spend: Spend): string[] | undefined {
  const queue = [{ path: [] as string[], ours: child.start, theirs: parent.start }];
  const seen = new Set<string>();
  for (const { path, ...places } of queue) {
    const verdict = verdictAt(child, places.ours);
    if (strictest([verdict, verdictAt(parent, places.theirs)]) !== verdict) return path;
    const segments = [OTHER, ...awaited(child, places.ours), ...awaited(parent, places.theirs), ""];
    for (const segment of new Set(segments)) {
      const ours = nextPlaces(child, places.ours, segment, spend);
      if (ours.length === 0) continue;
      const theirs = nextPlaces(parent, places.theirs, segment, spend);
      spend((ours.length + theirs.length + path.length) * MEMORY_STEPS);
      const key = `${ours} ${theirs}`;
      if (!seen.has(key)) queue.push({ path: [...path, segment], ours, theirs });
      seen.add(key);
    }
  }
  return undefined;
}

function awaited({ steps }: Matcher, places: Places): string[] {
  return places.map((place) => steps[place]).filter((step) => typeof step === "string");
}

function widening(problem: string): Refusal {
  return new Refusal("invalid_authorization_details", `authorization_details ${problem}`);
}
