import { Refusal } from "../../platform/errors.ts";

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

/** Every combination of the habits that changes one of these segments. The first reading changes nothing. */
export function readingsOf(segments: string[]): Reading[] {
  let readings: Reading[] = [(segment) => [segment]];
  const unclear = segments.filter((segment) => !PLAIN.test(segment));
  if (unclear.length === 0) return readings;
  for (const habit of HABITS) {
    const changed = readings.filter((read) => unclear.flatMap(read).some((part) => changes(habit, part)));
    readings = [...readings, ...changed.map((read) => (segment: string) => read(segment).flatMap(habit))];
  }
  return readings;
}

function changes(habit: Reading, segment: string): boolean {
  const parts = habit(segment);
  return parts.length !== 1 || parts[0] !== segment;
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
  const parts = readingsOf(segments).flatMap((read) => segments.flatMap(read));
  if (parts.some((part) => part === "." || part === "..")) throw badPath("has a . or .. segment");
  if (parts.some((part) => /\p{Cc}/u.test(part))) throw badPath("has a control character");
  return segments;
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw badPath("has a % that does not encode UTF-8 text");
  }
}

function badPath(problem: string): Refusal {
  return new Refusal("invalid_path", `the path ${problem}`);
}
