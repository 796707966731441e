import { Refusal } from "../../platform/errors.ts";
import type { Spend } from "./effort.ts";

const MAX_PATH_LENGTH = 4096;

/** One way in which a server may understand a path: it turns each segment into none, one or several. */
export type Reading = (segment: string) => string[];

/** What some servers do to a path before they route it, in the order in which they do it. */
const HABITS: Reading[] = [
  // A proxy in front has already decoded the path once.
  (segment) => [segment.replace(/%([0-7][0-9a-f])/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)))],
  // An encoded slash or a backslash separates segments.
  (segment) => segment.split(/[/\\]/),
  // Java's servers drop a segment's parameters.
  (segment) => [segment.replace(/;.*/s, "")],
  // A doubled or trailing slash makes no difference.
  (segment) => (segment === "" ? [] : [segment]),
  // Nor do case, outer spaces and a format's suffix.
  (segment) => [
    segment
      .trim()
      .toLowerCase()
      .replace(/(?<=.)\.(json|xml)$/, "") || segment,
  ],
];

/** No habit changes such a segment, and most are like this. */
const PLAIN = /^[a-z\d_-]+$/;

/** What applying a habit to a segment costs. */
const HABIT_STEPS = 40;

/**
 * Every combination of the habits that changes one of these segments. The first reading changes nothing.
 * Each is worked out once, so it can read only these segments.
 */
export function readingsOf(segments: string[], spend?: Spend): Reading[] {
  const unclear = segments.filter((segment) => !PLAIN.test(segment));
  if (unclear.length === 0) return [(segment) => [segment]];
  const places = new Map([...new Set(unclear)].map((segment, place) => [segment, place]));
  return partsInEachReading([...places.keys()], spend).map(
    (parts) => (segment) => parts[places.get(segment) ?? -1] ?? [segment],
  );
}

/** For each reading, the parts that it makes of each segment. */
function partsInEachReading(segments: string[], spend?: Spend): string[][][] {
  const readings = [segments.map((segment) => [segment])];
  for (const habit of HABITS) {
    for (const before of [...readings]) {
      const after = before.map((parts) => {
        spend?.(parts.length * HABIT_STEPS);
        return applied(habit, parts);
      });
      if (after.some((parts, place) => parts !== before[place])) readings.push(after);
    }
  }
  return readings;
}

/** The very same array if the habit changes nothing. */
function applied(habit: Reading, parts: string[]): string[] {
  const after: string[] = [];
  for (const part of parts) after.push(...habit(part));
  return after.length === parts.length && after.every((part, n) => part === parts[n]) ? parts : after;
}

/**
 * The decoded segments of a path as it is sent, with no query. It refuses a path that would be sent differently than
 * it is written, or that could lead out of the API's base URL in any reading.
 */
export function segmentsOf(path: string): string[] {
  if (path.length > MAX_PATH_LENGTH) throw badPath(`is longer than ${MAX_PATH_LENGTH} characters`);
  if (!/^(\/[!-~]*)?$/.test(path) || /[\\?#]/.test(path))
    throw badPath("must start with /, and percent-encode spaces, \\, ?, # and anything outside ASCII");
  const segments = path.length > 1 ? path.slice(1).split("/").map(decode) : [];
  if (segments.every((segment) => PLAIN.test(segment))) return segments;
  const readings = partsInEachReading([...new Set(segments)]);
  const has = (pattern: RegExp): boolean =>
    readings.some((reading) => reading.some((parts) => parts.some((part) => pattern.test(part))));
  if (has(/^\.\.?$/)) throw badPath("has a . or .. segment");
  if (has(/\p{Cc}/u)) throw badPath("has a control character");
  return segments;
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw badPath("has a % that does not encode UTF-8 text");
  }
}

export function badPath(problem: string): Refusal {
  return new Refusal("invalid_path", `the path ${problem}`);
}
