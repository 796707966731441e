import { once } from "node:events";
import { createServer } from "node:https";
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { afterAll, expect, onTestFinished } from "vitest";
import { createBrowser, passThrough } from "../support/browser.js";
import { useCertificate, useFolder } from "./programs.js";

export const CLIENT_METADATA = {
  client_name: "Desk Agent",
  redirect_uris: ["http://localhost/callback"],
  grant_types: ["authorization_code", "refresh_token"],
  response_types: ["code"],
  token_endpoint_auth_method: "none",
};

/** The storage that the MCP SDK asks of its host. All of the protocol is the SDK's own. */
function memoryProvider(kept, changes) {
  const keep = (name) => (value) => {
    kept[name] = value;
  };
  return {
    redirectUrl: "http://localhost:53124/callback",
    clientMetadata: CLIENT_METADATA,
    clientInformation: () => kept.client,
    saveClientInformation: keep("client"),
    tokens: () => kept.tokens,
    saveTokens: keep("tokens"),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: keep("verifier"),
    redirectToAuthorization: keep("authorizationUrl"),
    invalidateCredentials: () => keep("tokens")(undefined),
    ...changes,
  };
}

/** Publishes the client's metadata document for a test file. The SDK uses one only at an https address. */
export async function useClientDocument() {
  const site = createServer(useCertificate(useFolder()), (_request, response) => {
    response.setHeader("content-type", "application/json");
    response.end(JSON.stringify({ ...CLIENT_METADATA, client_id: url }));
  });
  await once(site.listen(0, "127.0.0.1"), "listening");
  afterAll(() => site.close());
  const url = `https://127.0.0.1:${site.address().port}/client.json`;
  return url;
}

/**
 * Connects the MCP SDK's client knowing only the server's URL, and takes the user through what it opens.
 * At a gateway the user first submits `form` on the consent page, which may lead through other `sites`.
 */
export async function connectMcp(url, user, changes, { sites = [], form } = {}) {
  const kept = {};
  const authProvider = memoryProvider(kept, changes);
  const newTransport = () => new StreamableHTTPClientTransport(new URL(url), { authProvider });
  const client = new Client({ name: "desk-agent", version: "1.0.0" });
  onTestFinished(() => client.close());

  const first = newTransport();
  await expect(client.connect(first)).rejects.toThrow(UnauthorizedError);
  const signIn = await createBrowser([kept.authorizationUrl, ...sites]).open(kept.authorizationUrl);
  const consent = await signIn.submit({ email: user.email, password: user.password });
  await first.finishAuth((await passThrough(form ? await consent.submit(form) : consent, user)).query.code);
  await client.connect(newTransport());

  async function use(name) {
    const { content, isError = false } = await client.callTool({ name });
    return { text: content[0].text, isError };
  }
  return { client, kept, consent, use };
}
