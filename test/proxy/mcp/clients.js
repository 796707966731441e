import { guideApp } from "../../support/app.js";
import { createBrowser } from "../../support/browser.js";
import { bearer, call } from "../../support/http.js";
import { TEAM_KEY } from "../../support/keyed-mcp-server.js";

const ACCEPT = { accept: "application/json, text/event-stream", "mcp-protocol-version": "2025-11-25" };
const HELLO = { protocolVersion: "2025-11-25", capabilities: {}, clientInfo: { name: "test", version: "1" } };

/** A client that registers itself, as MCP clients do. */
export async function registerClient(server, changes = {}) {
  const redirectUri = "https://agent.example/callback";
  const json = {
    client_name: "Desk Agent",
    redirect_uris: [redirectUri],
    token_endpoint_auth_method: "none",
    ...changes,
  };
  const { body } = await call(`${server.issuer}/api/oauth/register`, { json });
  return guideApp(server.issuer, { id: body.client_id, redirectUri });
}

/** Opens an app's request for a gateway, and signs the user in. `finish` trades the code that the last page has. */
export async function openConsent(server, provider, { app, user, sites = [], ...changes }) {
  const browser = createBrowser([server.issuer, ...sites]);
  const { url, verifier, redirectUri } = app.request({
    scope: undefined,
    resource: `${server.issuer}/mcp/${provider}`,
    ...changes,
  });
  const page = await (await browser.open(url)).submit({ email: user.email, password: user.password });
  const finish = async ({ query }) =>
    (await app.exchange({ code: query.code, code_verifier: verifier, redirect_uri: redirectUri })).body;
  return { page, browser, finish };
}

/** A user whose MCP client has signed in to a gateway, entering a key on the way if they have none yet. */
export async function gatewayUser(server, provider, { app, user, key = TEAM_KEY } = {}) {
  app ??= await registerClient(server);
  user ??= await server.addUser();
  let { page, browser, finish } = await openConsent(server, provider, { app, user });
  if (page.document.querySelector("[data-state=not_connected]"))
    page = await page.submit({ save: provider, api_key: key });
  const tokens = await finish(await page.submit({ decision: "allow" }));
  return { app, user, browser, tokens, ...speaker(server, provider, tokens.access_token) };
}

/** Speaks Streamable HTTP by hand. After `initialize`, every request names the session. */
export function speaker(server, provider, token) {
  const url = `${server.issuer}/mcp/${provider}`;
  const headers = { ...ACCEPT, ...bearer(token) };
  let serial = 0;
  const send = (options) => call(url, { ...options, headers: { ...headers, ...options.headers } });
  async function rpc(method, params, more) {
    const answer = await send({ json: { jsonrpc: "2.0", id: ++serial, method, params }, headers: more });
    return { ...answer, ...(answer.body ?? messagesIn(answer.text).at(-1)) };
  }
  return {
    headers,
    send,
    rpc,
    use: (name, args, more) => rpc("tools/call", { name, arguments: args }, more),
    listen: (more) => fetch(url, { headers: { ...headers, ...more } }),
    async initialize() {
      headers["mcp-session-id"] = (await rpc("initialize", HELLO)).headers.get("mcp-session-id");
      return headers["mcp-session-id"];
    },
  };
}

export const messagesIn = (stream) =>
  [...stream.matchAll(/^data: (.+)$/gm)].map(([, data]) => JSON.parse(data));

/** Reads an open stream until it has this text, and hangs up. */
export async function readUntil({ body }, wanted) {
  let seen = "";
  for await (const text of body.pipeThrough(new TextDecoderStream())) {
    seen += text;
    if (seen.includes(wanted) && seen.endsWith("\n\n")) return seen;
  }
  throw new Error(`the stream ended without ${wanted}: ${seen}`);
}
