import type { Vault } from "../../connections/vault.ts";
import type { Rules } from "../../oauth/call-rules/details.ts";
import { excerpt, Refusal } from "../../platform/errors.ts";
import { gatewayUrl } from "./addresses.ts";

/** An id that needs no escaping in a URL, a scope or a challenge. */
export const PLAIN_ID = /^[\w.-]{1,100}$/;

export interface Gateway extends Required<Rules> {
  provider: string;
  url: string;
  name: string;
  scopes: string[];
  allowedGroups: string[];
}

/** A gateway that is on. It is read for each request, so that a change holds at once in every process. */
export async function requireGateway({ pool, settings }: Vault, provider: string): Promise<Gateway> {
  const { rows } = await pool.query<Gateway>({
    name: "find gateway",
    text: `SELECT provider, allow, ask, url, name, scopes, allowed_groups AS "allowedGroups"
      FROM mcp_gateways JOIN resources ON url = resource_url WHERE provider = $1`,
    values: [PLAIN_ID.test(provider) ? provider : ""],
  });
  const [gateway] = rows;
  if (gateway?.url === gatewayUrl(settings, provider)) return gateway;
  const problem = gateway
    ? "was turned on under another ISSUER; an admin must turn it on again"
    : "is not on; an admin can turn it on";
  throw new Refusal("not_found", `the MCP gateway for ${excerpt(provider, 100)} ${problem}`, { status: 404 });
}
