import type { z } from "zod";
import type { Mistake } from "./yaml-source.ts";

const TYPES: Record<string, string> = {
  string: "text",
  object: "a mapping",
  record: "a mapping",
  array: "a list",
  boolean: "true or false",
  int: "a whole number",
  number: "a number",
};

/** Words zod's complaints for the author of a file. None repeats a value, which might be a secret. */
export const wordIssue: z.core.$ZodErrorMap = (issue) => {
  const unit = issue.origin === "string" ? " characters" : issue.origin === "array" ? " items" : "";
  switch (issue.code) {
    case "invalid_type":
      return issue.input === undefined ? "is missing" : `must be ${TYPES[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `must be ${issue.values.join(" or ")}`;
    case "too_big":
      return `is over the limit of ${issue.maximum}${unit}`;
    case "too_small":
      return unit ? "must not be empty" : `must be at least ${issue.minimum}`;
    case "invalid_union":
      return issue.input === undefined
        ? "is missing"
        : "has the wrong kind of value; see docs/reference/provider-format.md";
    case "invalid_key":
      return issue.issues[0]?.message;
    default:
      return undefined;
  }
};

export function schemaMistakes(error: z.ZodError): Mistake[] {
  const unknown = error.issues.flatMap((issue) =>
    issue.code === "unrecognized_keys"
      ? issue.keys.map((key) => ({
          path: [...issue.path, key],
          message: "is not a known field; check its spelling and its indentation",
        }))
      : [],
  );
  // A misspelt field comes first: it is usually the cause of the rest.
  return [...unknown, ...error.issues.filter((issue) => issue.code !== "unrecognized_keys")];
}
