import { z } from "zod";
import { allowedGroups, changesLimit, endOutsidersTokens, resolveLimit } from "../accounts/groups/limits.ts";
import type { Client, Scope } from "../generated/client.ts";
import { type Actor, actAs, COMMAND_LINE } from "../platform/actors.ts";
import { audit } from "../platform/audit/audit.ts";
import type { Database, Queries } from "../platform/database/database.ts";
import { excerpt, invalidRequest, Refusal } from "../platform/errors.ts";
import { displayText, parseInput } from "../platform/input.ts";
import { pauseAll, withdrawFromClients } from "./withdrawal.ts";

export const IDENTITY_SCOPES = ["openid", "profile", "email"];
/** OpenID Connect's scopes, which mean nothing without a user. */
export const OPENID_SCOPES = [...IDENTITY_SCOPES, "offline_access"];
/** Opens the admin API. Only `client_credentials` obtains it, and only by naming it. */
export const ADMIN_SCOPE = "ADMIN";
/** Gives the `groups` claim. It comes with no other scope, so an app has it only if an admin gave it. */
export const GROUPS_SCOPE = "groups";
/** Lets an app call providers through the proxy, and never see a credential. */
export const CALL_SCOPE = "CALL_INTEGRATIONS";
/** Lets an app fetch credentials, and so also do whatever `CALL_SCOPE` allows. */
export const USE_SCOPE = "USE_INTEGRATIONS";

/** Whether an app can use credentials only through the proxy, and so never sees one. */
export function isProxyOnly({ scopes }: Pick<Client, "scopes">): boolean {
  return scopes.includes(CALL_SCOPE) && !scopes.includes(USE_SCOPE);
}

/** Whether these scopes allow what that one does. */
export function coversScope(scopes: string[], scope: string): boolean {
  return scopes.includes(scope) || (scope === CALL_SCOPE && scopes.includes(USE_SCOPE));
}

export const scopeInput = z.object({
  // The characters that RFC 6749 §3.3 allows.
  name: z.string().regex(/^[!#-[\]-~]{1,200}$/, 'must be 1 to 200 ASCII characters, with no space, " or \\'),
  description: displayText(200).optional().describe("What the consent page says; a new scope needs one"),
  allowedGroups: allowedGroups.optional(),
});

/** A scope as commands and APIs show it. */
export const scopeDescription = z.object({
  name: z.string(),
  description: z.string(),
  allowed_groups: z.array(z.string()).optional().describe("Left out if it is for everyone"),
});

export function describeScope({
  name,
  description,
  allowedGroups,
}: Scope): z.output<typeof scopeDescription> {
  return { name, description, ...(allowedGroups.length > 0 && { allowed_groups: allowedGroups }) };
}

export function listScopes(db: Queries): Promise<Scope[]> {
  return db.scope.findMany({ orderBy: { name: "asc" } });
}

/** The named scopes that exist, in the order given. */
export async function findScopes(db: Queries, names: string[]): Promise<Scope[]> {
  const scopes = await db.scope.findMany({ where: { name: { in: names } } });
  return scopes.sort((a, b) => names.indexOf(a.name) - names.indexOf(b.name));
}

/** In a transaction, it also keeps them from being removed until that ends. */
export async function requireScopes(db: Queries, names: string[]): Promise<void> {
  const known = await db.$queryRaw<
    { name: string }[]
  >`SELECT name FROM scopes WHERE name = ANY (${names}) FOR KEY SHARE`;
  const unknown = names.find((name) => !known.some((scope) => scope.name === name));
  if (unknown === undefined) return;
  throw new Refusal(
    "invalid_scope",
    `there is no scope ${excerpt(unknown)}; check the spelling, or create it first`,
  );
}

/** Adds a scope, or changes what is given. A new limit ends the tokens that hold the scope for users outside it. */
export async function setScope(
  db: Database,
  input: z.input<typeof scopeInput>,
  actor: Actor = COMMAND_LINE,
): Promise<Scope> {
  const { name, ...given } = parseInput(scopeInput, input);
  if (given.allowedGroups?.length && !canLimit(name))
    throw invalidRequest(`${name} cannot be limited to groups; limit the app instead`);
  return actAs(db, actor, async (tx) => {
    const allowedGroups = await resolveLimit(tx, given.allowedGroups);
    const before = await tx.scope.findUnique({ where: { name } });
    const description = given.description ?? before?.description;
    if (!description) throw invalidRequest("a new scope needs a description");
    const data = { name, description, allowedGroups };
    await audit(tx, actor, { action: "scope.set", details: data });
    const scope = await tx.scope.upsert({ where: { name }, create: data, update: data });
    if (allowedGroups?.length && changesLimit(before?.allowedGroups ?? [], allowedGroups)) {
      await pauseAll(tx);
      await endOutsidersTokens(tx, { scope: name });
    }
    return scope;
  });
}

/** Apps need these scopes to know who has signed in, and no user's token holds the admin scope. */
export function canLimit(name: string): boolean {
  return !["IDENTITY", ADMIN_SCOPE, GROUPS_SCOPE, ...OPENID_SCOPES].includes(name);
}

export function isBuiltInScope(name: string): boolean {
  return (
    ["IDENTITY", ADMIN_SCOPE, GROUPS_SCOPE, ...OPENID_SCOPES].includes(name) ||
    /^(READ|MANAGE|DELETE|USE|CALL)_INTEGRATIONS$/.test(name)
  );
}

/** Whether a scope reaches the server's controls, users' groups or their connected accounts, which no stranger's app may. */
export function isPrivileged(name: string): boolean {
  return name === ADMIN_SCOPE || name === GROUPS_SCOPE || name.endsWith("_INTEGRATIONS");
}

export function removeScope(db: Database, name: string, actor: Actor = COMMAND_LINE): Promise<Scope> {
  return actAs(db, actor, async (tx) => {
    // Deleting comes first. It waits for whoever is giving the scope to an app, so the checks below see that too.
    const [scope] = await tx.$queryRaw<
      Scope[]
    >`DELETE FROM scopes WHERE name = ${name} RETURNING name, description, allowed_groups AS "allowedGroups"`;
    if (!scope) throw new Refusal("not_found", `there is no scope ${excerpt(name)}`, { status: 404 });
    await requireUnused(tx, name);
    // A stranger's registration must not be able to pin a scope.
    const holders = await tx.$queryRaw<{ id: string }[]>`
      UPDATE clients SET scopes = array_remove(scopes, ${name}), default_scopes = array_remove(default_scopes, ${name})
      WHERE ${name} = ANY (scopes) RETURNING id`;
    await pauseAll(tx);
    await withdrawFromClients(
      tx,
      holders.map(({ id }) => id),
      [name],
      actor,
    );
    await audit(tx, actor, { action: "scope.removed", details: { name } });
    return scope;
  });
}

async function requireUnused(db: Queries, name: string): Promise<void> {
  if (isBuiltInScope(name)) {
    throw new Refusal("scope_in_use", `${name} is built in; only its description can change`, {
      status: 409,
    });
  }
  const holding = { scopes: { has: name } };
  const client = await db.client.findFirst({ where: { ...holding, registeredBy: "operator" } });
  if (client) {
    const message = `${client.name} (${client.id}) may ask for ${name}; update that client first`;
    throw new Refusal("scope_in_use", message, { status: 409 });
  }
  const resource = await db.resource.findFirst({ where: holding });
  if (resource) {
    throw new Refusal("scope_in_use", `${resource.url} has ${name}; update that resource first`, {
      status: 409,
    });
  }
}

/** The client's own scopes, and the standard ones that come with them. */
export function allowedScopes({ scopes }: Pick<Client, "scopes">): string[] {
  return [...new Set([...scopes, ...(scopes.includes("IDENTITY") ? IDENTITY_SCOPES : []), "offline_access"])];
}

/** What a client could ask for before a change, and cannot after it. */
export function lostScopes(before: Pick<Client, "scopes">, after: Pick<Client, "scopes">): string[] {
  return allowedScopes(before).filter((scope) => !allowedScopes(after).includes(scope));
}
