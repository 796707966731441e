/** @module-tag slow */
// Takes every catalog file, with each kind of credential that it offers, through the real server. The provider
// is a stand-in that answers as the file expects. So this proves that a file works, not that its facts are right.
import { generateKeyPairSync } from "node:crypto";
import { afterAll, describe, expect, test } from "vitest";
import { apiUrlsOf, withCredential } from "../../src/connections/hand-out/api-call.ts";
import { openSecrets } from "../../src/connections/store/secrets.ts";
import { removeStoredProvider, storeProvider } from "../../src/connections/stored-providers.ts";
import { send } from "../../src/platform/http/outbound.ts";
import { isDiscoveredMcp, needsOperatorClient } from "../../src/providers/client.ts";
import { fieldsFilledBy, fieldValue, keyFields } from "../../src/providers/fields.ts";
import { loadCatalog } from "../../src/providers/load.ts";
import { standInKey, standIn as valueFor } from "../../src/providers/preview.ts";
import { callbackUrl, configureProvider } from "../../src/providers/provider.ts";
import { signedInApp } from "../support/integrations.js";
import { useServer } from "../support/server.js";
import { ACCOUNT, CLIENT, startStandIn, TYPED_SECRET } from "./catalog-stand-in.js";

const catalog = loadCatalog();
const standIn = await startStandIn();
afterAll(() => standIn.stop());
const server = await useServer();
const session = await signedInApp(server, standIn);

const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const key = {
  client_email: "robot@example.com",
  private_key: privateKey.export({ type: "pkcs8", format: "pem" }),
};
const ENTERED = {
  api_key: { type: "api_key", api_key: TYPED_SECRET },
  http_basic: { type: "user_password", username: "someone", password: TYPED_SECRET },
  login: { type: "login", username: "someone", password: TYPED_SECRET },
  client_credentials: { type: "client_credentials" },
  service_account: { type: "service_account", key },
};

const USERS_CLIENT = { client_id: CLIENT.clientId, client_secret: CLIENT.clientSecret };
const fill = (fields) =>
  Object.fromEntries(fields.map((field) => [field.name, fieldValue(field, USERS_CLIENT) ?? valueFor(field)]));

async function connect({ id, ...definition }, method) {
  const fields = fill(fieldsFilledBy(definition, "user"));
  if (method === "authorization_code") {
    const typed = Object.entries(fields).map(([name, value]) => [`field.${name}`, value]);
    return session.connect(id, undefined, Object.fromEntries(typed));
  }
  const json = { ...ENTERED[method], fields: { ...fields, ...fill(keyFields(definition)) } };
  const stored = await session.api(`/${id}/credentials`, { json });
  expect(stored.status, stored.text).toBe(201);
}

async function tokenAt(id, json) {
  const { body, text } = await session.token(id, json);
  expect(body.status, text).toBe("ready");
  return body;
}

describe.each(catalog.ids)("%s", (id) => {
  const original = catalog.get(id);
  const client = needsOperatorClient(original) ? CLIENT : {};
  const values = { ...client, fields: fill(fieldsFilledBy(original, "operator")) };
  if (original.oauth2?.signed_client) values.clientSecret = standInKey();
  const real = configureProvider(original, values);
  // A refresh token that an app brings takes the same requests as a user's grant.
  const methods = real.methods.filter((method) => method !== "refresh_token");

  test.each(methods)("connects by %s, refreshes where it can, and makes a call", async (method) => {
    const isTyped = method === "api_key" || method === "http_basic";
    const isMachine = !isTyped && method !== "authorization_code";
    const definition = standIn.play(original, { callback: callbackUrl(server.issuer, id), isMachine });
    await storeProvider(server.platform, { id, definition, values, enabled: true });
    await server.db.connection.deleteMany();

    await connect(original, method);
    const first = await tokenAt(id);
    if (
      !isTyped &&
      (isMachine ||
        isDiscoveredMcp(original) ||
        real.methods.includes("refresh_token") ||
        original.oauth2?.long_lived_token_request)
    ) {
      const renewed = await tokenAt(id, { rejected_token: first.token });
      expect(renewed.token).not.toBe(first.token);
    }

    const connection = await server.db.connection.findUniqueOrThrow({ where: { id: first.credential_id } });
    const held = { connection, secrets: openSecrets(server.platform, connection) };
    if (isMachine) held.secrets.accessToken = (await tokenAt(id)).token;
    const call = withCredential(server.platform, configureProvider(definition, values), held, {
      target: "/ping",
    });
    expect((await send({ method: "GET", ...call })).status).toBe(200);
    for (const value of Object.values(method === "api_key" ? fill(keyFields(original)) : {}))
      expect(standIn.seen.at(-1).sent).toContain(value);
    // The real base URL can be made from what this kind of connection knows.
    if (original.api) expect(apiUrlsOf(server.platform, real, held)[0].protocol).toBe("https:");

    const namesAccount = isTyped
      ? original[method].verify_request?.account_name
      : !isMachine && (original.oauth2?.account ?? original.oauth2?.user_info_request);
    if (namesAccount) expect(`${connection.username} ${connection.title}`).toContain(ACCOUNT);
    const removed = await session.api(`/${id}/credentials/${connection.id}`, { method: "DELETE" });
    expect(removed.body.revoked).toBe(
      method === "authorization_code" && Boolean(original.oauth2?.revocation_request),
    );
    // An MCP server's first answer is always a 401, which says where to sign in.
    expect(
      standIn.seen.slice(isDiscoveredMcp(original) && !isTyped ? 1 : 0).filter(({ status }) => status >= 400),
    ).toEqual([]);
    await removeStoredProvider(server.platform, id);
  });
});
