import { insertSignedIn } from "../console/lost-rights.js";
import { APP_USER, agentToken, EXCHANGING_GRANTS, rulesAt } from "../support/agent-tokens.js";
import { API_KEY, callingApp } from "../support/api.js";
import { bearer, call } from "../support/http.js";
import { providersFile } from "../support/integrations.js";

const SCOPES = ["CALL_INTEGRATIONS", "MANAGE_INTEGRATIONS"];
const RULES = {
  authorization_details: rulesAt("acme", { allow: ["GET /**"], ask: ["POST /**", "PUT /**"] }),
};

export const acmeAt = (api) => ({
  PROVIDERS_FILE: providersFile([
    { id: "acme", display_name: "Acme", api: { base_url: api.url }, api_key: {} },
  ]),
});

export const addAgentApp = (server, name = "Triage") =>
  server.addApp({ name, scopes: SCOPES, grants: EXCHANGING_GRANTS });

/** An agent that may read at Acme and must ask before it writes. */
function agentWith(server, token) {
  const send = (
    path = "/issues",
    { at = server.origin, headers, ...options } = { json: { title: "Hello" } },
  ) => call(`${at}/proxy/acme${path}`, { headers: { ...bearer(token), ...headers }, ...options });
  return {
    token,
    send,
    /** Makes a call that must be held, and returns the refusal's JSON. */
    async ask(...request) {
      const { body, text } = await send(...request);
      if (body.error !== "approval_required") throw new Error(`the call was not held: ${text}`);
      return body;
    },
    poll: ({ id }, query = "", at = server.origin) =>
      call(`${at}/v1/approvals/${id}${query}`, { headers: bearer(token) }),
  };
}

/** Such an agent for a signed-in user, a new one unless given, who has shared a key with its app. */
export async function accountAgent(server, { app, person } = {}) {
  app ??= await addAgentApp(server);
  person ??= await insertSignedIn(server);
  const session = await callingApp(server, [], { app, user: person.user, browser: person.browser });
  const credential = await session.storeKey("acme", { title: "Work key" });
  const newToken = () => agentToken(app, session.accessToken, RULES);
  return {
    ...agentWith(server, await newToken()),
    ...{ app, person, session, credential },
    withNewToken: async () => agentWith(server, await newToken()),
    answer: ({ id }, decision, by = person) => by.post(`/account/approvals/${id}/decide`, { decision }),
  };
}

/** Such an agent for one of an app's own users. */
export async function ownUserAgent(server, app, userId) {
  const headers = bearer(app.secret);
  const json = { type: "api_key", api_key: API_KEY };
  await call(`${server.issuer}/v1/integrations/acme/credentials?user_id=${userId}`, { json, headers });
  return {
    ...agentWith(server, await agentToken(app, userId, { ...RULES, subject_token_type: APP_USER })),
    answer: ({ status_url }, decision, key = app.secret) =>
      call(status_url, { json: { decision }, headers: bearer(key) }),
  };
}
