// An MCP server that takes Grantline's access tokens, with a tool that calls GitHub as the user. It never holds the
// user's GitHub token: it trades its caller's token for one that can make a single call through the proxy.
//
//   npx grantline client create --name "Example tools" --resource-server --grant token_exchange --scope CALL_INTEGRATIONS
//   npx grantline resource create http://127.0.0.1:4000/mcp --name "Example tools" --scope tools:call --client CLIENT_ID
//   ISSUER=http://localhost:3000 CLIENT_ID=... CLIENT_SECRET=... node examples/mcp-server.js
//
// Grantline needs GitHub turned on, and DYNAMIC_REGISTRATION or CLIENT_METADATA_HOSTS for MCP clients.
// In a project of your own, import from "@grantline/sdk", which is the same code without the server.
import Router from "@koa/router";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { createAgentToken, proxyFetch, requireBearer, serveResourceMetadata } from "grantline/sdk";
import Koa from "koa";

const { ISSUER, CLIENT_ID, CLIENT_SECRET, PORT = "4000" } = process.env;
const { PROVIDER = "github", API_PATH = "/user" } = process.env;
const resource = `http://127.0.0.1:${PORT}/mcp`;
const scopes = ["tools:call"];
const grantline = { issuer: ISSUER, clientId: CLIENT_ID, clientSecret: CLIENT_SECRET, resource };

/** Trades the caller's token for a short-lived one that can make only these calls. */
function agentToken(accessToken, allow) {
  const rules = [{ provider: PROVIDER, allow }];
  return createAgentToken(grantline, { user: { accessToken }, rules, expiresIn: 60 });
}

const say = (text) => ({ content: [{ type: "text", text }] });
const fail = (text) => ({ ...say(text), isError: true });

/** The tools learn who is calling and can get an agent token. They never see the caller's own, so cannot pass it on. */
function toolsFor({ userId, clientId }, getAgentToken) {
  const server = new McpServer({ name: "example-tools", version: "1.0.0" });
  server.registerTool("who_am_i", { description: "The caller's id at Grantline" }, () =>
    say(userId ?? clientId),
  );
  server.registerTool("provider_login", { description: `The user's login at ${PROVIDER}` }, async () => {
    if (!userId) return fail("This tool acts for a user, and the access token has none.");
    const user = await getAgentToken([`GET ${API_PATH}`]);
    const callProvider = proxyFetch(grantline, { provider: PROVIDER, user, scopes: ["read:user"] });
    try {
      const response = await callProvider(API_PATH);
      if (!response.ok) return fail(`${PROVIDER} answered ${response.status}`);
      return say((await response.json()).login);
    } catch (error) {
      // Only Grantline's own answers are thrown, so a provider cannot make up a link for the user.
      if (error.code !== "needs_consent") throw error;
      return fail(`Ask the user to connect ${PROVIDER}, then call this tool again: ${error.url}`);
    }
  });
  return server;
}

const router = new Router().post("/mcp", requireBearer(grantline, scopes), async (ctx) => {
  const callersToken = ctx.get("Authorization").split(" ").at(-1);
  // No sessions: each request has a server of its own, so nothing passes from one user to the next.
  const server = toolsFor(ctx.state.access, (allow) => agentToken(callersToken, allow));
  const transport = new StreamableHTTPServerTransport({ enableJsonResponse: true });
  ctx.res.once("close", () => server.close());
  await server.connect(transport);
  ctx.respond = false;
  await transport.handleRequest(ctx.req, ctx.res);
});

new Koa()
  .use(serveResourceMetadata({ issuer: ISSUER, resource, scopes, name: "Example tools" }))
  .use(router.routes())
  .use(router.allowedMethods())
  .listen(Number(PORT), "127.0.0.1", () => console.log(`Listening at ${resource}`));
