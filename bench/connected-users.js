import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { storeProvider } from "../dist/connections/stored-providers.js";
import { codeFlow, USERS } from "./flows.js";
import { drive, expectAnswer } from "./load.js";

/**
 * Stores a provider on loopback, as an admin would, and gives each user a connection to it. Returns each user's
 * access token and upstream credential, and the step that asks for that credential.
 */
export async function connectUsers(server, id, { lifetime = 3600, apiPort } = {}) {
  const upstream = { hanging: false };
  const provider = createServer(async (request, response) => {
    const seed = new URLSearchParams(await text(request)).get("refresh_token");
    if (!upstream.hanging)
      response.end(JSON.stringify({ access_token: `for-${seed}`, expires_in: lifetime }));
  }).listen(0, "127.0.0.1");
  await once(provider.unref(), "listening");
  const oauth2 = {
    token_request: { endpoint: `http://127.0.0.1:${provider.address().port}/oauth/token` },
    refresh_token_request: {},
  };
  await storeProvider(server.platform, {
    id,
    definition: { id, oauth2, api: apiPort && { base_url: `http://127.0.0.1:${apiPort}` } },
    values: { clientId: "c", fields: {} },
    enabled: true,
  });

  const path = `/external-api/v1/integrations/${id}`;
  const users = [];
  const connect = async (connection, index) => {
    const { access_token } = await codeFlow(
      connection,
      server,
      server.browsers[index],
      "USE_INTEGRATIONS MANAGE_INTEGRATIONS",
    );
    await fetch(`http://127.0.0.1:${server.port}${path}/credentials`, {
      method: "POST",
      headers: { authorization: `Bearer ${access_token}`, "content-type": "application/json" },
      body: JSON.stringify({ type: "oauth2", refresh_token: `${id}-${index}` }),
    });
    users.push({ accessToken: access_token, credential: `for-${id}-${index}` });
  };
  await drive(server.port, connect, (started) => started === USERS.length, 1);

  async function handOut(connection, index) {
    const { accessToken, credential } = users[index % users.length];
    const answer = await connection.send(`${path}/token`, `authorization: Bearer ${accessToken}\r\n`, "");
    expectAnswer(answer, ({ token }) => token === credential);
  }
  await drive(server.port, handOut, (started) => started === USERS.length);
  return { users, handOut, upstream };
}
