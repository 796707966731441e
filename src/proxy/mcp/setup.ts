import { z } from "zod";
import { allowedGroups, endOutsidersTokens, resolveLimit } from "../../accounts/groups/limits.ts";
import { canonicalUrl } from "../../clients/resources.ts";
import { pauseResource, withdrawFromResource } from "../../clients/withdrawal.ts";
import { closeGateway } from "../../connections/mcp/gateway-closing.ts";
import type { OfferedProvider, Registry } from "../../connections/registry.ts";
import type { McpGateway, Resource } from "../../generated/client.ts";
import { ruleText } from "../../oauth/call-rules/details.ts";
import { type Actor, actAs, COMMAND_LINE } from "../../platform/actors.ts";
import { audit } from "../../platform/audit/audit.ts";
import { lock, type Queries } from "../../platform/database/database.ts";
import { excerpt, invalidRequest, Refusal } from "../../platform/errors.ts";
import { parseInput } from "../../platform/input.ts";
import type { Platform } from "../../platform/platform.ts";
import { gatewayUrl } from "./addresses.ts";
import { PLAIN_ID } from "./gateways.ts";

const MAX_RULES = 200;

const toolRules = z
  .array(
    z
      .string("must be text")
      .trim()
      .regex(/^(tool +)?[^\s,]+$/, "must be one tool's name, or *")
      .transform((text) => `tool ${text.replace(/^tool +/, "")}`)
      .pipe(ruleText),
    "must be a list",
  )
  .max(MAX_RULES, `must have at most ${MAX_RULES} entries`)
  .transform((rules) => [...new Set(rules)]);

export const gatewayChanges = z
  .object({
    allow: toolRules.describe(
      "The tools that clients may call, by name or as *. With no rules, all is allowed",
    ),
    ask: toolRules.describe("The tools whose calls the user must approve first. It wins over allow"),
    allowedGroups,
  })
  .partial();

export const gatewayDescription = z.object({
  provider: z.string(),
  url: z.string().describe("What users give their MCP client"),
  scope: z.string().describe("What an app that an admin registered needs in order to sign in"),
  allow: z.array(z.string()),
  ask: z.array(z.string()),
  allowed_groups: z.array(z.string()),
  warnings: z.array(z.string()).describe("Why some clients cannot use it"),
});

export type GatewayDescription = z.output<typeof gatewayDescription>;

type Setting = Platform & { registry: Registry };
type StoredGateway = McpGateway & { resource: Resource };

/** Turns a provider's gateway on, or changes what is given. A new limit ends the tokens of users outside it. */
export async function saveGateway(
  platform: Setting,
  id: string,
  input: z.input<typeof gatewayChanges>,
  actor: Actor = COMMAND_LINE,
): Promise<GatewayDescription> {
  const changes = parseInput(gatewayChanges, input);
  const provider = await requireMcpProvider(platform, id);
  const url = gatewayUrl(platform.settings, id);
  const saved = await actAs(platform.db, actor, async (tx) => {
    await lock(tx, "stored providers");
    if (!platform.registry.fromSettings.has(id) && !(await tx.storedProvider.count({ where: { id } })))
      throw notSetUp(id);
    await pauseResource(tx, url);
    const before = await tx.mcpGateway.findUnique({ where: { provider: id }, include: { resource: true } });
    const groups = await resolveLimit(tx, changes.allowedGroups ?? before?.resource.allowedGroups ?? []);
    if (before?.resourceUrl !== url) await addResource(tx, provider, url, before?.resourceUrl, actor);
    const resource = await tx.resource.update({ where: { url }, data: { allowedGroups: groups } });
    if (groups?.length) await endOutsidersTokens(tx, { resourceUrl: url });

    const rules = { allow: changes.allow ?? before?.allow ?? [], ask: changes.ask ?? before?.ask ?? [] };
    const details = { provider: id, url, ...rules, allowedGroups: groups };
    await audit(tx, actor, { action: before ? "gateway.updated" : "gateway.enabled", details });
    const create = { provider: id, resourceUrl: url, ...rules };
    return { ...(await tx.mcpGateway.upsert({ where: { provider: id }, create, update: rules })), resource };
  });
  return describe(platform, saved);
}

export function turnGatewayOff({ db }: Platform, id: string, actor: Actor = COMMAND_LINE): Promise<void> {
  return actAs(db, actor, async (tx) => {
    await lock(tx, "stored providers");
    if (!(await closeGateway(tx, id, actor)))
      throw new Refusal("not_found", `the gateway for ${excerpt(id, 100)} is not on`, { status: 404 });
  });
}

/** The gateways that are on, or only the one for a provider. */
export async function listGateways(platform: Setting, provider?: string): Promise<GatewayDescription[]> {
  const stored = await platform.db.mcpGateway.findMany({
    where: { provider },
    include: { resource: true },
    orderBy: { provider: "asc" },
  });
  return Promise.all(stored.map((gateway) => describe(platform, gateway)));
}

async function requireMcpProvider({ registry }: Setting, id: string): Promise<OfferedProvider> {
  const provider = await registry.find(id);
  if (provider?.id !== id) throw notSetUp(id);
  if (!provider.definition.mcp)
    throw invalidRequest(`${id} is not a remote MCP server; use the proxy for it`);
  if (PLAIN_ID.test(id)) return provider;
  throw invalidRequest("a gateway needs a provider whose id has only letters, digits, dots, _ and -");
}

function notSetUp(id: string): Refusal {
  const message = `${excerpt(id, 100)} is not set up on this server; add it or switch it on first`;
  return new Refusal("unknown_provider", message, { status: 404 });
}

/** @param formerUrl the gateway's address under an earlier ISSUER, whose tokens end */
async function addResource(
  tx: Queries,
  { id, displayName }: OfferedProvider,
  url: string,
  formerUrl: string | undefined,
  actor: Actor,
): Promise<void> {
  if (formerUrl) {
    await pauseResource(tx, formerUrl);
    await withdrawFromResource(tx, formerUrl, actor);
    await tx.resource.delete({ where: { url: formerUrl } });
  }
  const [scope, canonical] = [`mcp:${id}`, canonicalUrl(url)];
  if (!canonical) throw invalidRequest("MCP clients need an ISSUER that uses https, or http on loopback");
  const other = await tx.resource.findFirst({
    where: { OR: [{ canonicalUrl: canonical }, { scopes: { has: scope } }] },
  });
  if (other) {
    const message = `the resource ${other.url} already has this gateway's URL or its scope ${scope}; change or delete it first`;
    throw new Refusal("resource_exists", message, { status: 409 });
  }
  const name = excerpt(displayName, 97);
  const description = `Use the tools of ${name} with your account there`;
  await tx.scope.createMany({ data: { name: scope, description }, skipDuplicates: true });
  await tx.resource.create({
    // `implied` serves the clients that leave `resource` out of their request.
    data: {
      url,
      canonicalUrl: canonical,
      name,
      scopes: [scope],
      defaultScopes: [],
      implied: true,
      tokenFormat: "opaque",
    },
  });
}

async function describe(
  { settings, registry }: Setting,
  { provider, allow, ask, resource }: StoredGateway,
): Promise<GatewayDescription> {
  const warnings = [
    !(await registry.find(provider))?.definition.mcp &&
      "The provider is switched off, so no client can connect.",
    resource.url !== gatewayUrl(settings, provider) &&
      "ISSUER has changed. Turn the gateway on again to move it.",
    !settings.dynamicRegistration &&
      "MCP clients that register themselves cannot sign in until the server has DYNAMIC_REGISTRATION=true.",
    settings.clientMetadataHosts.length === 0 &&
      "MCP clients with a metadata document cannot use it until the server has CLIENT_METADATA_HOSTS.",
  ];
  return {
    ...{ provider, url: resource.url, scope: resource.scopes.join(" "), allow, ask },
    allowed_groups: resource.allowedGroups,
    warnings: warnings.filter((warning) => warning !== false),
  };
}
