import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { buffer } from "node:stream/consumers";
import { afterAll, beforeEach } from "vitest";
import { bearer, call } from "./http.js";
import { signedInApp } from "./integrations.js";

/**
 * A provider's API on loopback, for a whole test file. It notes each request in `requests` and answers `{ ok: true }`.
 * `next(answer)` queues `{ status, headers, body }`, or a function that is given the raw request and response.
 */
export async function useApi() {
  let queued = [];
  const server = createServer(async (incoming, response) => {
    const { method, url, headers, socket } = incoming;
    const noted = { method, url, headers, port: socket.remotePort };
    api.requests.push(noted);
    const answer = queued.shift() ?? api.usual(noted);
    if (typeof answer === "function") return answer(incoming, response);
    noted.body = await buffer(incoming).then(String, () => undefined);
    const { status = 200, body = { ok: true } } = answer;
    response.writeHead(status, { "content-type": "application/json", ...answer.headers });
    response.end(typeof body === "string" || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const host = `127.0.0.1:${server.address().port}`;
  const api = {
    host,
    url: `http://${host}`,
    next: (...answers) => queued.push(...answers),
    /** Leaves the next request to the test, and resolves to its `[request, response]` once it has come. */
    take: () => new Promise((resolve) => queued.push((...both) => resolve(both))),
    reset() {
      queued = [];
      Object.assign(api, { requests: [], usual: () => ({}) });
    },
  };
  api.reset();
  beforeEach(api.reset);
  afterAll(() => server.close().closeAllConnections());
  return api;
}

export const API_KEY = "the-users-api-key";
const SCOPES = ["CALL_INTEGRATIONS", "MANAGE_INTEGRATIONS"];

/** As `signedInApp`, for an app that may call providers and never see a credential. */
export async function callingApp(server, upstreams = [], { scopes = SCOPES, ...options } = {}) {
  const grants = ["authorization_code", "token_exchange"];
  const app = options.app ?? (await server.addApp({ scopes, grants }));
  const session = await signedInApp(server, upstreams, { ...options, app, scopes });
  return {
    ...session,
    async storeKey(provider, fields) {
      const json = { type: "api_key", api_key: API_KEY, ...fields };
      const { status, text, body } = await session.api(`/${provider}/credentials`, { json });
      if (status !== 201) throw new Error(`the key was not stored: ${text}`);
      return body;
    },
    /** Calls `/proxy` and this path, with the user's token unless given another. */
    proxy: (path, { token = session.accessToken, headers, ...more } = {}) =>
      call(`${server.issuer}/proxy${path}`, { headers: { ...bearer(token), ...headers }, ...more }),
    /** Starts such a call, and leaves its body and its answer to the test. */
    begin(path, { token = session.accessToken, headers, method } = {}) {
      const options = { method, headers: { ...bearer(token), ...headers }, agent: false };
      const sent = request(`${server.issuer}/proxy${path}`, options).on("error", () => {});
      sent.answer = new Promise((resolve) => sent.once("response", resolve));
      return sent;
    },
    async agentToken(provider, rules) {
      const { body, text } = await app.post("token", {
        grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
        subject_token: session.accessToken,
        subject_token_type: "urn:ietf:params:oauth:token-type:access_token",
        authorization_details: JSON.stringify([{ type: "integration", provider, ...rules }]),
      });
      if (!body.access_token) throw new Error(`no agent token: ${text}`);
      return body.access_token;
    },
  };
}

/** Sends these very bytes to the server, which no HTTP client would, and resolves to all that comes back. */
export async function sendRaw(server, line, headers, body = "") {
  const socket = connect(Number(server.env.PORT), "127.0.0.1");
  const length = body ? [`Content-Length: ${body.length}`] : [];
  socket.write([line, ...headers, ...length, "Connection: close", "", body].join("\r\n"), "latin1");
  const chunks = [];
  socket.on("data", (chunk) => chunks.push(chunk)).on("error", () => {});
  await new Promise((resolve) => socket.once("close", resolve));
  const text = Buffer.concat(chunks).toString("latin1");
  return { status: Number(text.slice(9, 12)), error: /^grantline-error: (\w+)/im.exec(text)?.[1], text };
}
