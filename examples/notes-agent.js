// The demo's agent: three tools for the local provider, and the rules that bind them. Buttons stand in for a model.
import { createAgentToken, defineProxyTool, waitForApproval } from "grantline/sdk";

/** No rule names DELETE, so Grantline refuses it, although the user's connection would allow it. */
export const RULES = { provider: "notes", allow: ["GET /**"], ask: ["POST /notes"] };

const TOOLS = {
  read: (_args, { fetch }) => fetch("/notes").then(readAnswer),
  write: ({ text }, { fetch }) =>
    fetch("/notes", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ text }),
    }).then(readAnswer),
  async delete(_args, { fetch }) {
    const [first] = await fetch("/notes").then(readAnswer);
    return fetch(`/notes/${first.id}`, { method: "DELETE" }).then(readAnswer);
  },
};

async function readAnswer(response) {
  const body = await response.json();
  if (!response.ok) throw new Error(`Local Notes answered ${response.status}: ${body.error}`);
  return body;
}

/** Trades the user's access token for an agent token. The tools get only that, and never the app's secret. */
export async function startAgent(app, accessToken) {
  const token = await createAgentToken(app, { user: { accessToken }, rules: [RULES] });
  const grantline = { issuer: app.issuer };
  const tool = (name) => defineProxyTool(grantline, { name, provider: RULES.provider, run: TOOLS[name] });
  return {
    call: (name, args) => tool(name).call(args, token),
    wait: (pause, signal) => waitForApproval(grantline, pause, token, { signal }),
    resume: (pause) => tool(pause.tool).resume(pause, token),
  };
}
