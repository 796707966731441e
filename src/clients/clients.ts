import { randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { z } from "zod";
import { endOutsidersTokens, resolveLimit } from "../accounts/groups/limits.ts";
import { type Client, Prisma } from "../generated/client.ts";
import { type Actor, actAs, COMMAND_LINE } from "../platform/actors.ts";
import { audit } from "../platform/audit/audit.ts";
import { hashSecret, randomSecret } from "../platform/crypto/secrets.ts";
import type { Database, Queries } from "../platform/database/database.ts";
import { Refusal } from "../platform/errors.ts";
import { parseInput } from "../platform/input.ts";
import type { Platform } from "../platform/platform.ts";
import type { Settings } from "../platform/settings/settings.ts";
import { secondsFromNow } from "../platform/time.ts";
import { endAgentTokens, endTradedFromClient, endWithSecrets, mayExchange } from "./agent-tokens.ts";
import { claimCredentials, readChosenCredentials } from "./chosen-credentials.ts";
import {
  type ClientChanges,
  type ClientInput,
  type ClientSettings,
  clientSettings,
  DEFAULT_SETTINGS,
  rotationInput,
} from "./client-input.ts";
import { hasKeys, isPublic, isSelfRegistered } from "./client-kinds.ts";
import { checkClient } from "./client-rules.ts";
import { ADMIN_SCOPE, lostScopes } from "./scopes.ts";
import { hashChosenSecret } from "./secrets.ts";
import { pauseClient, withdrawFromClients } from "./withdrawal.ts";

export { describeClient } from "./client-description.ts";
export type { ClientInput };

const NO_SECRET = { secretHash: null, previousSecretHash: null, previousSecretUntil: null };
const GIVE_SCOPE = `give an app the ${ADMIN_SCOPE} scope`;

/** A client, with its secret in the one moment when that is known. */
export interface ClientWithSecret {
  client: Client;
  secret: string | undefined;
}

/**
 * Registers an app. A secret that was given is not handed back.
 * @param alongside stores more in the same transaction, so that its refusal leaves no app behind
 */
export async function createClient(
  platform: Platform,
  input: Partial<ClientInput>,
  actor: Actor = COMMAND_LINE,
  alongside?: (tx: Queries, clientId: string) => Promise<void>,
): Promise<ClientWithSecret> {
  const data = settingsFrom(DEFAULT_SETTINGS, input);
  const chosen = readChosenCredentials(input);
  const hasSecret = !input.public && !hasKeys(data);
  if (chosen.clientSecret && !hasSecret)
    throw new Refusal(
      "invalid_request",
      "a public client, or one with keys, has no secret; leave one of the two out",
    );
  const { secret, ...made } = newCredentials(platform.settings, hasSecret && !chosen.clientSecret);
  const id = chosen.clientId ?? made.id;
  const secretHash = chosen.clientSecret ? hashChosenSecret(platform, chosen.clientSecret) : made.secretHash;
  return actAs(platform.db, actor, async (tx) => {
    await checkClient(tx, data, { isPublic: input.public === true, isSelfRegistered: false });
    if (data.scopes.includes(ADMIN_SCOPE)) await requireAdmin(tx, actor, GIVE_SCOPE);
    await claimCredentials(platform, tx, chosen);
    const allowedGroups = await resolveLimit(tx, input.allowedGroups);
    const client = await tx.client.create({ data: { ...toColumns(data), id, secretHash, allowedGroups } });
    const details = { scopes: data.scopes, allowedGroups };
    await audit(tx, actor, { action: "client.created", clientId: id, details });
    await alongside?.(tx, id);
    return { client, secret };
  });
}

/**
 * Changes what is given. Tokens that hold a scope which the client loses end with it, as does the consent to
 * that scope, and the tokens of users whom a new limit to groups leaves out. Keys take the place of a secret.
 */
export function updateClient(
  db: Database,
  id: string,
  changes: ClientChanges & { addScopes?: string[] },
  actor: Actor = COMMAND_LINE,
): Promise<Client> {
  if (Object.values(changes).every((value) => value === undefined))
    throw new Refusal("invalid_request", "nothing to change; give at least one new value");
  return actAs(db, actor, async (tx) => {
    const before = await lockClient(tx, id);
    if (before.registeredBy === "metadata_document") {
      throw new Refusal(
        "invalid_request",
        "this app's settings come from its metadata document; you can only disable it",
      );
    }
    const scopes = [...(changes.scopes ?? before.scopes), ...(changes.addScopes ?? [])];
    const data = settingsFrom(before, { ...changes, scopes });
    await checkClient(tx, data, { isPublic: isPublic(before), isSelfRegistered: isSelfRegistered(before) });
    if (data.scopes.includes(ADMIN_SCOPE) && !before.scopes.includes(ADMIN_SCOPE))
      await requireAdmin(tx, actor, GIVE_SCOPE);
    if (changesKeys(before, data)) await guardAdminApp(tx, data, actor, "change the keys of");
    if (hasKeys(before) && !hasKeys(data)) {
      throw new Refusal(
        "invalid_request",
        "the app needs its keys; to go back to a secret, rotate the secret",
      );
    }
    const lost = lostScopes(before, data);
    await withdrawFromClients(tx, [id], lost, actor);
    if (lost.includes(ADMIN_SCOPE)) await endLinks(tx, id);
    if (mayExchange(before) && !mayExchange(data)) await endAgentTokens(tx, id);
    if (before.secretHash && hasKeys(data)) await endWithSecrets(tx, id);
    const allowedGroups = (await resolveLimit(tx, changes.allowedGroups)) ?? before.allowedGroups;
    const changed = Object.entries({ ...data, allowedGroups })
      .filter(([name, value]) => !isDeepStrictEqual(value, before[name as keyof Client]))
      .map(([name]) => name);
    await audit(tx, actor, {
      action: "client.updated",
      clientId: id,
      details: { changed, scopes: data.scopes, ...(changed.includes("allowedGroups") && { allowedGroups }) },
    });
    const columns = { ...toColumns(data), allowedGroups, ...(hasKeys(data) && NO_SECRET) };
    const client = await tx.client.update({ where: { id }, data: columns });
    if (changed.includes("allowedGroups")) await endOutsidersTokens(tx, { clientId: id });
    return client;
  });
}

export async function disableClient(db: Database, id: string, actor: Actor = COMMAND_LINE): Promise<Client> {
  const client = await actAs(db, actor, (tx) => markDisabled(tx, id, actor));
  // The mark alone fails every token check at once; deleting a large app's tokens takes longer.
  await endTokens(db, id);
  return client;
}

export function enableClient(db: Database, id: string, actor: Actor = COMMAND_LINE): Promise<Client> {
  return actAs(db, actor, async (tx) => {
    const before = await lockClient(tx, id);
    await guardAdminApp(tx, before, actor, "enable");
    // Disabling may have been cut off before it had deleted every token, and those must not come alive.
    if (before.disabledAt) await endTokens(tx, id);
    await audit(tx, actor, { action: "client.enabled", clientId: id });
    return tx.client.update({ where: { id }, data: { disabledAt: null } });
  });
}

/** Deletes a locked client with its tokens and consents. `deleteApp` sees to its connections first. */
export async function deleteClient(tx: Queries, id: string, actor: Actor = COMMAND_LINE): Promise<void> {
  await endTokens(tx, id);
  const { name } = await tx.client.delete({ where: { id } });
  await audit(tx, actor, { action: "client.deleted", clientId: id, details: { name } });
}

/** Disables a client, which fails every check of its tokens without deleting them. */
export async function markDisabled(tx: Queries, id: string, actor: Actor, reason?: string): Promise<Client> {
  const { disabledAt } = await lockClient(tx, id);
  await audit(tx, actor, { action: "client.disabled", clientId: id, details: { reason } });
  await endTradedFromClient(tx, id);
  return tx.client.update({ where: { id }, data: { disabledAt: disabledAt ?? new Date() } });
}

/** Gives the client a new secret, in place of its keys if it had any. At most one older secret is kept. */
export function rotateSecret(
  { db, settings }: Platform,
  id: string,
  input: z.input<typeof rotationInput> = {},
  actor: Actor = COMMAND_LINE,
): Promise<ClientWithSecret> {
  const { keepOldFor } = parseInput(rotationInput, input);
  return actAs(db, actor, async (tx) => {
    const before = await lockClient(tx, id);
    await guardAdminApp(tx, before, actor, "rotate the secret of");
    if (isPublic(before) || before.registeredBy === "metadata_document") {
      throw new Refusal("invalid_request", `${id} is a public client, which has no secret`);
    }
    const { secret, secretHash } = newCredentials(settings, true);
    const kept =
      keepOldFor > 0 && before.secretHash
        ? { hash: before.secretHash, until: secondsFromNow(keepOldFor) }
        : undefined;
    const previous = { previousSecretHash: kept?.hash ?? null, previousSecretUntil: kept?.until ?? null };
    const data = { ...previous, secretHash, jwks: Prisma.DbNull, jwksUri: null };
    await endWithSecrets(tx, id, kept);
    await audit(tx, actor, { action: "client.secret_rotated", clientId: id, details: { keepOldFor } });
    return { client: await tx.client.update({ where: { id }, data }), secret };
  });
}

export function listClients(db: Queries): Promise<Client[]> {
  return db.client.findMany({ orderBy: { createdAt: "asc" } });
}

export async function requireClient(db: Queries, id: string): Promise<Client> {
  const client = await db.client.findUnique({ where: { id } });
  if (client) return client;
  throw new Refusal("not_found", "there is no client with that id; check it against the list of apps", {
    status: 404,
  });
}

export function newCredentials(
  { tokenPrefix }: Settings,
  withSecret: boolean,
): Pick<Client, "id" | "secretHash"> & { secret: string | undefined } {
  const secret = withSecret ? randomSecret(`${tokenPrefix}_secret_`) : undefined;
  const id = `${tokenPrefix}_client_${randomBytes(16).toString("hex")}`;
  return { id, secret, secretHash: secret ? hashSecret(secret) : null };
}

/** The settings that come of laying what is given over what was there. */
export function settingsFrom(base: object, changes: object): ClientSettings {
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  return parseInput(clientSettings, { ...base, ...Object.fromEntries(given) });
}

export function toColumns(settings: ClientSettings): Omit<Prisma.ClientCreateManyInput, "id"> {
  return { ...settings, jwks: settings.jwks ?? Prisma.DbNull };
}

export function changesKeys(before: Client, { jwks, jwksUri }: ClientChanges): boolean {
  return !isDeepStrictEqual([before.jwks, before.jwksUri], [jwks ?? null, jwksUri ?? null]);
}

/** Reads a client that nobody else can change, and that gets no new token, until the transaction ends. */
export async function lockClient(tx: Queries, id: string): Promise<Client> {
  await pauseClient(tx, id);
  await tx.$executeRaw`SELECT FROM clients WHERE id = ${id} FOR NO KEY UPDATE`;
  return requireClient(tx, id);
}

/** A script's token must not yield credentials for the admin API, not even its own app's, which would outlast it. */
async function guardAdminApp(
  db: Queries,
  { scopes }: { scopes: string[] },
  actor: Actor,
  verb: string,
): Promise<void> {
  if (scopes.includes(ADMIN_SCOPE))
    await requireAdmin(db, actor, `${verb} an app with the ${ADMIN_SCOPE} scope`);
}

/** A script that holds the admin scope cannot hand it on. */
async function requireAdmin(db: Queries, { name }: Actor, deed: string): Promise<void> {
  if (name === COMMAND_LINE.name) return;
  const [, id] = /^user:(.+)$/.exec(name) ?? [];
  if (id && (await db.user.count({ where: { id, admin: true } })) > 0) return;
  const message = `only an admin, in the console or at the command line, can ${deed}`;
  throw new Refusal("access_denied", message, { status: 403 });
}

async function endTokens(db: Queries, clientId: string): Promise<void> {
  await db.tokenFamily.deleteMany({ where: { clientId } });
  await db.token.deleteMany({ where: { clientId } });
  await endLinks(db, clientId);
}

/** The invitations and reset links that a script made end with its admin scope. */
async function endLinks(db: Queries, clientId: string): Promise<void> {
  await db.oneTimeLink.deleteMany({ where: { issuedBy: `client:${clientId}` } });
}
