import type { Settings } from "../../platform/settings/settings.ts";

export const GATEWAY_PATH = "/mcp";
export const METADATA_PATH = "/.well-known/oauth-protected-resource";

/** What an MCP client is given, and the audience of its tokens. */
export function gatewayUrl({ issuer }: Settings, provider: string): string {
  return `${issuer}${GATEWAY_PATH}/${provider}`;
}

/** Below the issuer, because a reverse proxy in front of an issuer with a path may send us nothing else. */
export function metadataUrl({ issuer }: Settings, provider: string): string {
  return `${issuer}${METADATA_PATH}${GATEWAY_PATH}/${provider}`;
}
