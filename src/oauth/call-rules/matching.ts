import type { Spend } from "./effort.ts";
import type { Reading } from "./paths.ts";
import { MANY, ONE, type Pattern, type Patterns } from "./patterns.ts";

export type Verdict = "allow" | "ask" | "refuse";

/** These end a pattern, and match no segment. */
const ALLOW = 3;
const ASK = 4;

/** What laying out one step of a pattern costs, and what moving on by a segment costs whatever it finds. */
const LAYOUT_STEPS = 6;
const MOVE_STEPS = 20;

/** Patterns laid end to end, so that a path is matched against all of them in one pass. */
export interface Matcher {
  steps: (Pattern["steps"][number] | typeof ALLOW | typeof ASK)[];
  start: Places;
}

/** The steps that the segments so far may have led to, in order. A pattern has several after a `**`. */
export type Places = number[];

/** A rule's own text is read in the same way as the path that it is compared with. */
export function matcherOf({ allow, ask }: Patterns, read: Reading, spend: Spend): Matcher {
  const matcher: Matcher = { steps: [], start: [] };
  const { steps, start } = matcher;
  const firsts = [...allow, ...ask].map((pattern, index) => {
    const first = steps.length;
    for (const step of pattern.steps) {
      if (typeof step === "string") steps.push(...read(step));
      else steps.push(step);
    }
    steps.push(index < allow.length ? ALLOW : ASK);
    return first;
  });
  spend(steps.length * LAYOUT_STEPS);
  for (const first of firsts) reach(matcher, start, first);
  return matcher;
}

export function nextPlaces(matcher: Matcher, places: Places, segment: string, spend: Spend): Places {
  if (places.length === 0) return places;
  const next: Places = [];
  for (const place of places) {
    const step = matcher.steps[place];
    if (step === MANY) reach(matcher, next, place);
    else if (step === segment || (step === ONE && segment !== "")) reach(matcher, next, place + 1);
  }
  spend(MOVE_STEPS + places.length + next.length);
  return next;
}

/** The verdict on a path that ends here. */
export function verdictAt({ steps }: Matcher, places: Places): Verdict {
  if (places.some((place) => steps[place] === ASK)) return "ask";
  return places.some((place) => steps[place] === ALLOW) ? "allow" : "refuse";
}

/** Adds a place unless it is there already, and those that follow when a `**` matches nothing. */
function reach({ steps }: Matcher, places: Places, first: number): void {
  if (first <= (places.at(-1) ?? -1)) return;
  places.push(first);
  for (let place = first; steps[place] === MANY; place++) places.push(place + 1);
}
