import { urlOf } from "./request.ts";

export interface ResourceOptions {
  issuer: string;
  resource: string;
  scopes?: string[];
  name?: string;
}

/** The document that tells a client, such as an MCP client, where to get a token for this API (RFC 9728 §2). */
export function resourceMetadata({
  issuer,
  resource,
  scopes,
  name,
}: ResourceOptions): Record<string, unknown> {
  return {
    resource,
    authorization_servers: [urlOf({ issuer }, "")],
    bearer_methods_supported: ["header"],
    ...(scopes?.length && { scopes_supported: scopes }),
    ...(name && { resource_name: name }),
  };
}

/** Where that document is served: the well-known part goes before the resource's path (RFC 9728 §3.1). */
export function resourceMetadataUrl(resource: string): string {
  const { origin, pathname } = new URL(resource);
  return `${origin}/.well-known/oauth-protected-resource${pathname.replace(/\/$/, "")}`;
}

/** An MCP client in a browser reads the document from another origin. */
export const METADATA_HEADERS = { "Access-Control-Allow-Origin": "*", "Access-Control-Allow-Headers": "*" };

/** Makes the test of whether a request is for the document, or is a browser's preflight for it. */
export function asksForMetadata({ resource }: ResourceOptions): (method: string, path: string) => boolean {
  const { pathname } = new URL(resourceMetadataUrl(resource));
  return (method, path) => path === pathname && ["GET", "HEAD", "OPTIONS"].includes(method);
}

/** Ignores what Grantline ignores: the case of the scheme and host, a default port and a trailing slash. */
export function sameResource(first: string, second: string): boolean {
  const plain = (text: string): string =>
    URL.canParse(text) ? new URL(text).href.replace(/\/+(?=\?|$)/, "") : text;
  return plain(first) === plain(second);
}
