import { z } from "zod";
import { accessContact, allowedGroups, endOutsidersTokens, resolveLimit } from "../accounts/groups/limits.ts";
import type { Resource } from "../generated/client.ts";
import { type Actor, actAs, COMMAND_LINE } from "../platform/actors.ts";
import { type AuditEntry, audit } from "../platform/audit/audit.ts";
import { type Database, isUniqueViolation, type Queries } from "../platform/database/database.ts";
import { excerpt, invalidRequest, Refusal } from "../platform/errors.ts";
import { parseUrl } from "../platform/http/addresses.ts";
import { displayText, parseInput } from "../platform/input.ts";
import { endTradedAtResource } from "./agent-tokens.ts";
import { distinct, seconds } from "./client-input.ts";
import { isPublic, isSelfRegistered } from "./client-kinds.ts";
import { redirectProblem } from "./redirects.ts";
import { ADMIN_SCOPE, requireScopes, scopeInput } from "./scopes.ts";
import { pauseResource, withdrawFromResource } from "./withdrawal.ts";

const MAX_URL_LENGTH = 500;
/** Nothing can call a JWT back from an API that checks it offline, so none lives longer than this. */
export const MAX_JWT_TTL = 86_400;

const resourceSettings = z.object({
  name: displayText(100).describe("What the consent page calls it; at first, its host"),
  scopes: distinct(100)
    .pipe(z.array(scopeInput.shape.name).min(1, "must name at least one scope"))
    .describe("The scopes that its tokens can hold; those that do not exist yet are added"),
  defaultScopes: distinct(100).describe("What a request with no scope gets; when empty, all of them"),
  implied: z
    .boolean()
    .describe("A self-registered client that asks for its scopes and names no resource gets it"),
  tokenFormat: z.enum(["opaque", "jwt"], "must be opaque or jwt"),
  accessTokenTtl: seconds(1, MAX_JWT_TTL).nullable().describe("The longest that its access tokens live"),
  accessContact,
  clientId: z
    .string("must be text")
    .trim()
    .max(500, "must be at most 500 characters")
    .nullable()
    .transform((id) => id || null)
    .describe("The client that serves it, which may trade its tokens for agent tokens; null for none"),
});

export const resourceChanges = resourceSettings.extend({ allowedGroups }).partial();
export const resourceInput = resourceChanges.extend({
  url: z.string("must be text").trim().max(MAX_URL_LENGTH, `must be at most ${MAX_URL_LENGTH} characters`),
  scopes: resourceSettings.shape.scopes,
});

export type ResourceChanges = z.input<typeof resourceChanges>;
/** With no groups given, the limit stays as it is. */
type AdoptedSettings = z.output<typeof resourceSettings> & { allowedGroups: string[] | undefined };

/**
 * What the spellings of one resource have in common. Clients differ in the case of scheme and host, the
 * default port and a trailing slash. Undefined for what cannot name a resource (RFC 8707 §2).
 */
export function canonicalUrl(text: string): string | undefined {
  const url = parseUrl(text);
  if (!url || !/^https?:$/.test(url.protocol) || redirectProblem(text)) return undefined;
  return url.origin + url.pathname.replace(/\/$/, "") + url.search;
}

export function createResource(
  db: Database,
  input: z.input<typeof resourceInput>,
  actor: Actor = COMMAND_LINE,
): Promise<Resource> {
  return actAs(db, actor, (tx) => insertResource(tx, input, actor));
}

/** As `createResource`, inside a transaction that has confirmed the actor. */
export async function insertResource(
  tx: Queries,
  input: z.input<typeof resourceInput>,
  actor: Actor,
): Promise<Resource> {
  const { url, ...given } = parseInput(resourceInput, input);
  const canonical = canonicalUrl(url);
  if (!canonical) {
    throw new Refusal("invalid_request", `the resource's URL ${redirectProblem(url) ?? "must use https"}`);
  }
  const defaults = {
    name: new URL(url).host,
    defaultScopes: [],
    implied: false,
    tokenFormat: "opaque",
    accessTokenTtl: null,
    accessContact: null,
    clientId: null,
  };
  const data = await adoptSettings(tx, defaults, given);
  await audit(tx, actor, { action: "resource.created", details: auditDetails(url, data) });
  try {
    return await tx.resource.create({ data: { ...data, url, canonicalUrl: canonical } });
  } catch (error) {
    if (!isUniqueViolation(error)) throw error;
    throw new Refusal("resource_exists", `${url} is already a resource; update it instead`, { status: 409 });
  }
}

/** Changes what is given. Tokens that hold a scope which the resource loses end with it, as do outsiders'. */
export function updateResource(
  db: Database,
  spelling: string,
  changes: ResourceChanges,
  actor: Actor = COMMAND_LINE,
): Promise<Resource> {
  return actAs(db, actor, async (tx) => {
    const before = await lockResource(tx, spelling);
    const { url } = before;
    const data = await adoptSettings(tx, before, changes);
    const lost = before.scopes.filter((scope) => !data.scopes.includes(scope));
    await withdrawFromResource(tx, url, actor, lost);
    if (before.clientId && before.clientId !== data.clientId)
      await endTradedAtResource(tx, before.clientId, url);
    await audit(tx, actor, { action: "resource.updated", details: auditDetails(url, data) });
    const resource = await tx.resource.update({ where: { url }, data });
    if (data.allowedGroups?.length) await endOutsidersTokens(tx, { resourceUrl: url });
    return resource;
  });
}

export function deleteResource(
  db: Database,
  spelling: string,
  actor: Actor = COMMAND_LINE,
): Promise<Resource> {
  return actAs(db, actor, async (tx) => {
    const { url } = await lockResource(tx, spelling);
    // What users allowed is not passed on to whoever has this URL next.
    await withdrawFromResource(tx, url, actor);
    await audit(tx, actor, { action: "resource.deleted", details: { url } });
    return tx.resource.delete({ where: { url } });
  });
}

export function listResources(db: Queries): Promise<Resource[]> {
  return db.resource.findMany({ orderBy: { url: "asc" } });
}

export async function findResource(db: Queries, spelling: string): Promise<Resource | null> {
  const canonical = canonicalUrl(spelling);
  return canonical ? db.resource.findUnique({ where: { canonicalUrl: canonical } }) : null;
}

export async function requireResource(db: Queries, spelling: string): Promise<Resource> {
  const resource = await findResource(db, spelling);
  if (resource) return resource;
  const message = `there is no resource ${excerpt(spelling)}`;
  throw new Refusal("not_found", message, { status: 404 });
}

/** A resource as commands and APIs show it. */
export function describeResource(resource: Resource): Record<string, unknown> {
  return {
    url: resource.url,
    name: resource.name,
    scopes: resource.scopes,
    default_scopes: resource.defaultScopes,
    implied: resource.implied,
    token_format: resource.tokenFormat,
    ...(resource.accessTokenTtl && { access_token_ttl: resource.accessTokenTtl }),
    allowed_groups: resource.allowedGroups,
    ...(resource.accessContact && { access_contact: resource.accessContact }),
    ...(resource.clientId && { client_id: resource.clientId }),
    created_at: resource.createdAt.toISOString(),
  };
}

/** Checks what is given, laid over what was there, and adds the scopes that are new to this server. */
async function adoptSettings(tx: Queries, base: object, changes: ResourceChanges): Promise<AdoptedSettings> {
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  const settings = parseInput(resourceSettings, { ...base, ...Object.fromEntries(given) });
  if (settings.scopes.includes(ADMIN_SCOPE)) {
    throw new Refusal("invalid_scope", `${ADMIN_SCOPE} belongs to this server; choose another name`);
  }
  const stray = settings.defaultScopes.find((scope) => !settings.scopes.includes(scope));
  if (stray !== undefined) {
    throw new Refusal(
      "invalid_scope",
      `the default scope ${excerpt(stray)} is not among the resource's scopes`,
    );
  }
  const data = settings.scopes.map((name) => ({ name, description: excerpt(`Use ${name}`, 190) }));
  await tx.scope.createMany({ data, skipDuplicates: true });
  await requireScopes(tx, settings.scopes);
  if (changes.clientId && settings.clientId) await requireServer(tx, settings.clientId);
  return { ...settings, allowedGroups: await resolveLimit(tx, changes.allowedGroups) };
}

/** The tied client acts for whoever calls the resource, so it must be the operator's and able to prove who it is. */
async function requireServer(tx: Queries, id: string): Promise<void> {
  await tx.$executeRaw`SELECT FROM clients WHERE id = ${id} FOR KEY SHARE`;
  const client = await tx.client.findUnique({ where: { id } });
  if (!client) throw invalidRequest(`there is no client ${excerpt(id)}; check it against the list of apps`);
  if (isPublic(client) || isSelfRegistered(client))
    throw invalidRequest("a resource's client must be one that an admin registered, with a secret or keys");
}

function auditDetails(
  url: string,
  { scopes, allowedGroups, clientId }: AdoptedSettings,
): AuditEntry["details"] {
  return { url, scopes, allowedGroups, client: clientId ?? undefined };
}

/** Reads a resource that nobody else can change, and that gets no new token, until the transaction ends. */
export async function lockResource(tx: Queries, spelling: string): Promise<Resource> {
  await pauseResource(tx, (await requireResource(tx, spelling)).url);
  return requireResource(tx, spelling);
}
