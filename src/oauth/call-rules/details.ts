import { z } from "zod";
import { Refusal } from "../../platform/errors.ts";
import { parseInput } from "../../platform/input.ts";
import { parseRule } from "./patterns.ts";

const MAX_PROVIDERS = 20;
const MAX_RULES = 100;

/** What an agent token may do at one provider: an entry of `authorization_details` (RFC 9396 §2). */
export interface IntegrationDetail extends Rules {
  type: "integration";
  provider: string;
}

export interface Rules {
  allow?: string[];
  /** Calls that the user must approve first. It wins over `allow`. */
  ask?: string[];
}

/** Text such as `GET /repos/acme/**` or `tool search`. */
export const ruleText = z
  .string()
  .max(300, { abort: true })
  .superRefine((rule, context) => {
    try {
      parseRule(rule);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      context.addIssue({ code: "custom", message: error.message });
    }
  });

const ruleList = z.array(ruleText).optional();

const detailList = z
  .array(
    z.strictObject({
      type: z.literal("integration", 'must be "integration"'),
      provider: z.string().regex(/^[\w.-]{1,100}$/, "must be a provider's id"),
      allow: ruleList,
      ask: ruleList,
    }),
  )
  .min(1)
  .max(MAX_PROVIDERS)
  .refine((details) => details.every((detail) => countRules(detail) > 0), "needs a rule for each provider")
  .refine(
    (details) => details.reduce((sum, detail) => sum + countRules(detail), 0) <= MAX_RULES,
    `may have ${MAX_RULES} rules at most`,
  );

function countRules({ allow = [], ask = [] }: Rules): number {
  return allow.length + ask.length;
}

/** Checks the decoded JSON of `authorization_details`. An unknown type or field is an error (RFC 9396 §5). */
export function parseDetails(value: unknown): IntegrationDetail[] {
  try {
    const shape = z.object({ authorization_details: detailList });
    return parseInput(shape, { authorization_details: value }).authorization_details;
  } catch (error) {
    throw error instanceof Refusal ? new Refusal("invalid_authorization_details", error.message) : error;
  }
}

/** The rules for one provider's id, from every entry that names it. With none, every call is refused. */
export function rulesFor(details: IntegrationDetail[], provider: string): Required<Rules> {
  const own = details.filter((detail) => detail.provider === provider);
  return { allow: own.flatMap(({ allow = [] }) => allow), ask: own.flatMap(({ ask = [] }) => ask) };
}
