import { isBuiltInScope } from "./scopes.ts";

/** An id that means the same to a shell, to our flags and inside a header's quoted string. */
const PLAIN_ID = /^\w[\w.:/@-]*$/;

/**
 * The end of a refusal for want of a scope. It is empty for all but the scopes of connected accounts: anyone can
 * cause a refusal that an admin will read, and it must not talk them into giving an app `ADMIN`.
 */
export function howToGiveScope(clientId: string, scope: string): string {
  if (!(isBuiltInScope(scope) && scope.endsWith("_INTEGRATIONS"))) return "";
  const id = PLAIN_ID.test(clientId) ? clientId : "CLIENT_ID";
  return `; if the app does not have that scope yet, an admin ticks it in the app's settings at /admin/apps, or runs: npx grantline client update ${id} --add-scope ${scope}`;
}
