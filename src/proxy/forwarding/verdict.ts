import { rulesFor } from "../../oauth/call-rules/details.ts";
import { judgeCall, type Verdict } from "../../oauth/call-rules/verdicts.ts";
import { excerpt, Refusal } from "../../platform/errors.ts";
import type { Provider } from "../../providers/provider.ts";
import type { ProxyCaller } from "../callers.ts";

const MAX_METHODS = 4;

/**
 * Refuses a call unless the caller's rules let it through with every one of these methods.
 * @returns whether the user must approve it first
 */
export function judgeMethods(
  { rules }: ProxyCaller,
  provider: Provider,
  named: string[],
  path: string,
): boolean {
  if (!rules) return false;
  const methods = [...new Set(named)];
  if (methods.length > MAX_METHODS) throw notAllowed(`a call may name at most ${MAX_METHODS} methods`);
  const own = rulesFor(rules, provider.id);
  const verdicts = methods.map((method): Verdict => judgeCall(own, { method, path }));
  const refused = methods[verdicts.indexOf("refuse")];
  if (refused === undefined) return verdicts.includes("ask");
  throw notAllowed(`no rule of this token allows ${excerpt(`${refused} ${path || "/"}`)} at ${provider.id}`);
}

export function notAllowed(message: string): Refusal {
  return new Refusal("not_allowed", message, { status: 403 });
}
