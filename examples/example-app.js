// A small app that offers "Sign in with Grantline", and lets an agent use a connected account. `npm run demo` runs it.
// The sign-in is written with nothing but Node, to show each call. The agent is in notes-agent.js.
import { createHash, randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { proxyFetch } from "grantline/sdk";
import { homePage, navigation, problemPage, welcomePage } from "./example-pages.js";
import { RULES, startAgent } from "./notes-agent.js";
import { sendPage } from "./page.js";

/** @param options.appUrl this app's own address; `${appUrl}/callback` must be a registered redirect URI */
export function createExampleApp({ issuer, appUrl, clientId, clientSecret, hint = "" }) {
  const redirectUri = `${appUrl}/callback`;
  const { provider } = RULES;
  const sessions = new Map();

  async function callGrantline(endpoint, fields) {
    const response = await fetch(`${issuer}/api/oauth/${endpoint}`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ ...fields, client_id: clientId, client_secret: clientSecret }),
    });
    const body = await response.json();
    if (!response.ok) throw new Error(`${body.error}: ${body.error_description}`);
    return body;
  }

  /** The user's name at the provider, if they have shared an account with this app. */
  async function connectedLogin(accessToken) {
    try {
      const response = await proxyFetch({ issuer }, { provider, user: { accessToken } })("/me");
      return (await response.json()).login;
    } catch (error) {
      if (error.code !== "needs_consent") throw error;
    }
  }

  function agentFor({ tokens }) {
    if (!tokens) throw new Error("Sign in first.");
    return startAgent({ issuer, clientId, clientSecret }, tokens.access_token);
  }

  const giveTask = (task) => async (session, form) => {
    const outcome = await (await agentFor(session)).call(task, Object.fromEntries(form));
    session.last = { task, outcome };
    return `/#${task}`;
  };

  const pauseOf = ({ last }) => (last?.outcome.status === "needs_approval" ? last.outcome : undefined);

  // Each route returns a page to show, or an address to go to.
  const routes = {
    async "GET /"({ tokens, last }) {
      const headers = { authorization: `Bearer ${tokens?.access_token}` };
      const response = tokens && (await fetch(`${issuer}/external-api/v1/me`, { headers }));
      if (!response?.ok) return welcomePage(hint);
      return homePage({
        user: await response.json(),
        tokens,
        login: await connectedLogin(tokens.access_token),
        last,
      });
    },

    "POST /agent/read": giveTask("read"),
    "POST /agent/write": giveTask("write"),
    "POST /agent/delete": giveTask("delete"),

    async "GET /wait"(session, _query, signal) {
      const pause = pauseOf(session);
      if (pause) await (await agentFor(session)).wait(pause, signal);
      return "/";
    },

    async "POST /resume"(session) {
      const [pause, { last }] = [pauseOf(session), session];
      if (pause) last.outcome = await (await agentFor(session)).resume(pause);
      return "/#write";
    },

    "GET /sign-in"(session) {
      session.state = randomBytes(16).toString("hex");
      session.verifier = randomBytes(32).toString("hex");
      return `${issuer}/auth/authorize?${new URLSearchParams({
        client_id: clientId,
        redirect_uri: redirectUri,
        scope: "IDENTITY CALL_INTEGRATIONS",
        state: session.state,
        code_challenge: createHash("sha256").update(session.verifier).digest("base64url"),
        code_challenge_method: "S256",
        response_type: "code",
      })}`;
    },

    "GET /connect"(session) {
      session.state = randomBytes(16).toString("hex");
      return `${issuer}/auth/integrations/setup-wizard?${new URLSearchParams({
        client_id: clientId,
        providers: btoa(JSON.stringify([{ provider }])),
        redirect_uri: redirectUri,
        state: session.state,
      })}`;
    },

    async "GET /callback"(session, query) {
      if (query.get("state") !== session.state) throw new Error("state does not match this browser's");
      session.state = undefined;
      // Back from the wizard, whether it was finished or cancelled.
      if (query.has("success")) return "/";
      if (query.has("error")) throw new Error(`${query.get("error")}: ${query.get("error_description")}`);
      session.tokens = await callGrantline("token", {
        grant_type: "authorization_code",
        code: query.get("code"),
        redirect_uri: redirectUri,
        code_verifier: session.verifier,
      });
      return "/";
    },

    async "POST /refresh"(session) {
      const { refresh_token } = session.tokens ?? {};
      session.tokens = await callGrantline("token", { grant_type: "refresh_token", refresh_token });
      return "/";
    },

    async "POST /sign-out"(session) {
      if (session.tokens) await callGrantline("revoke", { token: session.tokens.refresh_token });
      session.tokens = session.last = undefined;
      return "/";
    },
  };

  function sessionOf(request, response) {
    const known = sessions.get(/\bexample_session=(\w+)/.exec(request.headers.cookie)?.[1]);
    if (known) return known;
    const id = randomBytes(32).toString("hex");
    response.setHeader("set-cookie", `example_session=${id}; Path=/; HttpOnly; SameSite=Lax`);
    return sessions.set(id, {}).get(id);
  }

  return createServer(async (request, response) => {
    const show = (status, page) => sendPage(response, status, page, "Example app", navigation(issuer));
    const browserLeft = new AbortController();
    response.once("close", () => browserLeft.abort());
    try {
      const url = new URL(request.url, appUrl);
      const route = routes[`${request.method} ${url.pathname}`];
      if (!route) return show(404, problemPage("Not found."));
      const fields = new URLSearchParams(request.method === "POST" ? await text(request) : url.search);
      const result = await route(sessionOf(request, response), fields, browserLeft.signal);
      if (typeof result === "string") response.writeHead(303, { location: result }).end();
      else show(200, result);
    } catch (error) {
      show(400, problemPage(error.message));
    }
  });
}
