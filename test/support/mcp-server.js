import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { InvalidGrantError, InvalidTokenError } from "@modelcontextprotocol/sdk/server/auth/errors.js";
import { requireBearerAuth } from "@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js";
import { mcpAuthRouter } from "@modelcontextprotocol/sdk/server/auth/router.js";
import { createMcpExpressApp } from "@modelcontextprotocol/sdk/server/express.js";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";

/**
 * A protected MCP server on loopback, built with the SDK, which is its own authorization server and approves at
 * once. It has one tool, `whoami`. It issues a token only for its own resource, and spends each refresh token.
 */
export async function startMcpServer() {
  const app = createMcpExpressApp();
  const listener = app.listen(0, "127.0.0.1");
  await once(listener, "listening");
  const origin = `http://127.0.0.1:${listener.address().port}`;
  const url = `${origin}/mcp`;
  const [clients, grants, accessTokens] = [new Map(), new Map(), new Map()];

  function redeem(client, secret, resource) {
    const grant = grants.get(secret);
    grants.delete(secret);
    if (grant?.clientId !== client.client_id || resource?.href !== url || grant.resource?.href !== url)
      throw new InvalidGrantError("no such grant for this client and resource");
    const tokens = { access_token: randomUUID(), refresh_token: randomUUID() };
    accessTokens.set(tokens.access_token, grant);
    grants.set(tokens.refresh_token, grant);
    return { ...tokens, token_type: "Bearer", expires_in: 3600, scope: grant.scopes.join(" ") };
  }

  function known(store, key, Failure) {
    if (!store.has(key)) throw new Failure("unknown");
    return store.get(key);
  }

  const provider = {
    clientsStore: {
      getClient: (id) => clients.get(id),
      registerClient: (client) => clients.set(client.client_id, client) && client,
    },
    async authorize(client, params, response) {
      const code = randomUUID();
      grants.set(code, { ...params, clientId: client.client_id });
      response.redirect(`${params.redirectUri}?${new URLSearchParams({ code, state: params.state })}`);
    },
    challengeForAuthorizationCode: async (_, code) => known(grants, code, InvalidGrantError).codeChallenge,
    exchangeAuthorizationCode: async (client, code, _verifier, _redirect, resource) =>
      redeem(client, code, resource),
    exchangeRefreshToken: async (client, token, _scopes, resource) => redeem(client, token, resource),
    revokeToken: async (_, { token }) => grants.delete(token),
    async verifyAccessToken(token) {
      const { clientId, scopes } = known(accessTokens, token, InvalidTokenError);
      return { token, clientId, scopes, expiresAt: Date.now() / 1000 + 3600 };
    },
  };
  const scopesSupported = ["notes:read", "notes:write"];
  app.use(
    mcpAuthRouter({ provider, issuerUrl: new URL(origin), resourceServerUrl: new URL(url), scopesSupported }),
  );

  const resourceMetadataUrl = `${origin}/.well-known/oauth-protected-resource/mcp`;
  app.post(
    "/mcp",
    requireBearerAuth({ verifier: provider, resourceMetadataUrl }),
    async (request, response) => {
      const server = new McpServer({ name: "notes", version: "1" });
      server.registerTool("whoami", {}, ({ authInfo }) => ({
        content: [{ type: "text", text: authInfo.scopes.join(" ") }],
      }));
      const transport = new StreamableHTTPServerTransport({ enableJsonResponse: true });
      await server.connect(transport);
      await transport.handleRequest(request, response, request.body);
    },
  );
  return { url, clients, grants, accessTokens, stop: () => listener.close().closeAllConnections() };
}
