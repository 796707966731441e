// An MCP server that takes Grantline's access tokens, with a tool that calls GitHub as the user. It never holds the
// user's GitHub token: it trades its caller's token for one that can make a single call through the proxy.
//
//   npx grantline client create --name "Example tools" --resource-server --grant token_exchange --scope CALL_INTEGRATIONS
//   npx grantline resource create http://127.0.0.1:4000/mcp --name "Example tools" --scope tools:call --client CLIENT_ID
//   ISSUER=http://localhost:3000 CLIENT_ID=... CLIENT_SECRET=... node examples/mcp-server.js
//
// Grantline needs GitHub turned on, and DYNAMIC_REGISTRATION or CLIENT_METADATA_HOSTS for MCP clients.
import Router from "@koa/router";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { requireBearer, serveResourceMetadata } from "grantline/sdk";
import Koa from "koa";

const { ISSUER, CLIENT_ID, CLIENT_SECRET, PORT = "4000" } = process.env;
const { PROVIDER = "github", API_PATH = "/user" } = process.env;
const resource = `http://127.0.0.1:${PORT}/mcp`;
const scopes = ["tools:call"];
const grantline = { issuer: ISSUER, clientId: CLIENT_ID, clientSecret: CLIENT_SECRET, resource };

/** Trades the caller's token for a short-lived one that can make only these calls. */
async function agentToken(callersToken, allow) {
  const response = await fetch(`${ISSUER}/api/oauth/token`, {
    method: "POST",
    body: new URLSearchParams({
      grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
      client_id: CLIENT_ID,
      client_secret: CLIENT_SECRET,
      subject_token: callersToken,
      subject_token_type: "urn:ietf:params:oauth:token-type:access_token",
      authorization_details: JSON.stringify([{ type: "integration", provider: PROVIDER, allow }]),
      expires_in: "60",
    }),
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error_description);
  return answer.access_token;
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
    const token = await getAgentToken([`GET ${API_PATH}`]);
    const response = await fetch(`${ISSUER}/proxy/${PROVIDER}${API_PATH}`, {
      headers: { Authorization: `Bearer ${token}`, "Grantline-Scopes": "read:user" },
    });
    // Only Grantline can set this header, so a provider cannot make up a link for the user.
    if (response.headers.has("Grantline-Error")) {
      const { error, error_description, url } = await response.json();
      if (error !== "needs_consent") return fail(error_description);
      return fail(`Ask the user to connect ${PROVIDER}, then call this tool again: ${url}`);
    }
    return response.ok ? say((await response.json()).login) : fail(`${PROVIDER} answered ${response.status}`);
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
