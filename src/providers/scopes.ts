import { excerpt, Refusal } from "../platform/errors.ts";
import { scope as scopeSchema } from "./definitions/primitives.ts";
import type { Definition } from "./definitions/schema.ts";

import { resolveSection, variablesUsed } from "./definitions/sections.ts";

const MAX_SCOPES = 200;
/** Ends a chain of patterns that would never end, such as `a*: [aa*]`. */
const MAX_COVERED = 2000;

export function joinScopes(definition: Definition, scopes: readonly string[]): string {
  return scopes.join(definition.oauth2?.scope_delimiter ?? " ");
}

/** Reads scopes however they were joined: providers often answer with another delimiter than they take. */
export function splitScopes(definition: Definition, scopes: string | readonly string[]): string[] {
  const delimiter = definition.oauth2?.scope_delimiter ?? " ";
  const parts = [scopes].flat().flatMap((text) => text.replaceAll(delimiter, " ").split(/[\s,]+/));
  return [...new Set(parts.filter(Boolean))];
}

/** Each scope once, in the first of its spellings. */
export function unionOfScopes(definition: Definition, ...lists: (readonly string[])[]): string[] {
  const union = new Map<string, string>();
  for (const scope of lists.flat()) {
    const name = canonical(definition, scope);
    if (!union.has(name)) union.set(name, scope);
  }
  return [...union.values()];
}

/** The scopes that an app needs: those it names, once checked, or else the provider's defaults. */
export function wantedScopes(definition: Definition, named: readonly string[] = []): string[] {
  const scopes = splitScopes(definition, named);
  if (scopes.length > MAX_SCOPES) throw new Refusal("invalid_scope", `ask for at most ${MAX_SCOPES} scopes`);
  const invalid = scopes.find((scope) => !scopeSchema.safeParse(scope).success);
  if (invalid) throw new Refusal("invalid_scope", `${excerpt(invalid)} is not a valid scope`);
  return unionOfScopes(definition, scopes.length > 0 ? scopes : (definition.scopes?.default ?? []));
}

/** The wanted scopes that `granted` does not cover, under any name or through any chain of implied scopes. */
export function missingScopes(
  definition: Definition,
  wanted: readonly string[],
  granted: readonly string[],
): string[] {
  if (wanted.every((scope) => granted.includes(scope)) || !hasScopes(definition)) return [];
  const { implied = {}, optional = [] } = definition.scopes ?? {};
  const name = (scope: string): string => canonical(definition, scope);
  const covered = new Set(granted.map(name));
  const rules = Object.entries(implied).map(([broad, narrow]) => [name(broad), narrow] as const);
  // A Set's iterator also visits what is added on the way.
  for (const scope of covered) {
    for (const [broad, narrow] of rules) {
      for (const other of narrow) {
        const included = rewrite(scope, broad, fold(definition, other));
        if (included && covered.size < MAX_COVERED) covered.add(name(included));
      }
    }
  }
  for (const scope of optional) covered.add(name(scope));
  return wanted.filter((scope) => !covered.has(name(scope)));
}

/** False for a provider such as Notion, whose authorization has no place for scopes: asking again could not add any. */
function hasScopes({ oauth2, mcp }: Definition): boolean {
  const request = resolveSection(oauth2, "authorize_request");
  return request ? variablesUsed(request).has("scopes") : Boolean(oauth2 ?? mcp);
}

/** The scope in words, where the definition has them. */
export function describeScope(definition: Definition, scope: string): string | undefined {
  const descriptions = Object.entries(definition.scopes?.descriptions ?? {});
  return descriptions.find(([name]) => canonical(definition, name) === canonical(definition, scope))?.[1];
}

/** The one spelling of a scope by which it is compared. An alias that is written in full wins over a pattern. */
function canonical(definition: Definition, scope: string): string {
  const name = fold(definition, scope);
  const aliases = Object.entries(definition.scopes?.aliases ?? {}).map(
    ([from, to]) => [fold(definition, from), fold(definition, to)] as const,
  );
  return (
    aliases.find(([from]) => from === name)?.[1] ??
    aliases.map(([from, to]) => rewrite(name, from, to)).find(Boolean) ??
    name
  );
}

function fold({ scopes }: Definition, scope: string): string {
  return scopes?.ignore_case ? scope.toLowerCase() : scope;
}

/** `to`, if the scope is `from`. A `*` is a wildcard only when both have one, since some scopes really hold it. */
function rewrite(scope: string, from: string, to: string): string | undefined {
  if (scope === from) return to;
  const [start = "", end, ...more] = from.split("*");
  if (end === undefined || more.length > 0 || !to.includes("*")) return undefined;
  const fits = scope.length > start.length + end.length && scope.startsWith(start) && scope.endsWith(end);
  return fits ? to.replace("*", () => scope.slice(start.length, scope.length - end.length)) : undefined;
}
