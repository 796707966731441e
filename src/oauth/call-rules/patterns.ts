import { Refusal } from "../../platform/errors.ts";
import { type Reading, segmentsOf } from "./paths.ts";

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

/** Reads `METHOD /path` or `tool NAME`. */
export function parseRule(rule: string): Pattern {
  const [, method = "", target = ""] = /^(\S+) +(\S+)$/.exec(rule.trim()) ?? [];
  if (/\p{Cc}/u.test(target)) throw badRule("has a control character");
  if (method === TOOL) return { method, steps: [wildcard(target) ? ONE : target] };
  if (!target.startsWith("/")) throw badRule('must look like "GET /repos/acme/**" or "tool NAME"');
  if (method !== "*" && !METHODS.includes(method))
    throw badRule(`must start with *, tool or one of ${METHODS.join(", ")}`);
  if (target.includes("?")) throw badRule("cannot have a query; rules see only the method and the path");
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

/** A rule's own text is read in the same way as the path that it is compared with. */
export function readPattern({ method, steps }: Pattern, read: Reading): Pattern {
  return {
    method,
    steps: steps.flatMap((step): Pattern["steps"] => (typeof step === "string" ? read(step) : [step])),
  };
}

export function takesMethod(pattern: Pattern, method: string): boolean {
  return pattern.method === method || (pattern.method === "*" && method !== TOOL);
}

/** How far into a pattern the segments so far may have come. There are several answers after a `**`. */
export type Places = number[];

export function firstPlaces(pattern: Pattern): Places {
  return pastEmptyMatches(pattern, [0]);
}

export function nextPlaces(pattern: Pattern, places: Places, segment: string): Places {
  const next: Places = [];
  for (const place of places) {
    const step = pattern.steps[place];
    if (step === MANY) next.push(place);
    else if (step === segment || (step === ONE && segment !== "")) next.push(place + 1);
  }
  return pastEmptyMatches(pattern, next);
}

export function isMatched({ steps }: Pattern, places: Places): boolean {
  return places.at(-1) === steps.length;
}

/** Adds the places that are reached when a `**` matches nothing. Places stay in order, and each is listed once. */
function pastEmptyMatches({ steps }: Pattern, places: Places): Places {
  const all: Places = [];
  for (let place of places) {
    if (place <= (all.at(-1) ?? -1)) continue;
    all.push(place);
    while (steps[place] === MANY) all.push(++place);
  }
  return all;
}

export function matches(pattern: Pattern, segments: string[]): boolean {
  let places = firstPlaces(pattern);
  for (const segment of segments) {
    places = nextPlaces(pattern, places, segment);
    if (places.length === 0) return false;
  }
  return isMatched(pattern, places);
}
