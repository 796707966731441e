import { describe, expect, test } from "vitest";
import { withCredential } from "../../src/connections/hand-out/api-call.ts";
import { openSecrets } from "../../src/connections/store/secrets.ts";
import { authorizedFetch } from "../../src/sdk/authorized-fetch.ts";
import { call } from "../support/http.js";
import { cardStates, providersFile, signedInApp, useUpstream } from "../support/integrations.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";

const upstream = await useUpstream();
const api = { base_url: `${upstream.url}/v1`, headers: { "X-Version": "7" } };
const verify_request = {
  endpoint: "/whoami",
  account_name: "$.user.email",
  refused: { statuses: [400], code: "$.error", codes: ["invalid_auth"] },
};
const more_values = [
  { field: "app_key", label: "Application key", name: "X-App-Key" },
  { field: "team", secret: false, required: false, in: "query", name: "team" },
];
const server = await useServer({
  OPENAI_API_KEY: "stray-key",
  KEYED_API_KEY: "stray-key",
  PROVIDERS_FILE: providersFile([
    { id: "keyed", logo: "github", api, api_key: { verify_request }, http_basic: { verify_request } },
    { id: "pair", api, api_key: { name: "X-Key", more_values, verify_request } },
    { id: "down", api: { base_url: `http://127.0.0.1:${await freePort()}` }, api_key: { verify_request } },
    upstream.definition("sited", {
      api: { base_url: "{{instance_url}}/data" },
      oauth2: {
        metadata: { instance_url: { token: "$.instance_url", format: "url", hosts: ["127.0.0.1"] } },
      },
    }),
  ]),
});

const ANN = { body: { user: { email: "ann@example.com" } } };
const storeKey = (session, id, more) =>
  session.api(`/${id}/credentials`, { json: { type: "api_key", api_key: "k-1", ...more } });

describe("a key is tried as it is entered", () => {
  test("a good one is saved under the name of its account", async () => {
    upstream.next("/v1/whoami", ANN);
    const { status, body } = await storeKey(await signedInApp(server, upstream), "keyed");
    expect([status, body.username]).toEqual([201, "ann@example.com"]);
    expect(upstream.requests).toMatchObject([
      { method: "GET", headers: { authorization: "Bearer k-1", "x-version": "7" } },
    ]);
  });

  test.each([
    [{ status: 401, body: { message: "k-1 is wrong" } }],
    [{ status: 400, body: "" }],
    [{ body: { ok: false, error: "invalid_auth" } }],
  ])("one that gets %j is refused, and not kept", async (answer) => {
    const session = await signedInApp(server, upstream);
    upstream.next("/v1/whoami", answer);
    const refused = await storeKey(session, "keyed");
    expect([refused.status, refused.body.error]).toEqual([400, "invalid_credential"]);
    expect(refused.text).not.toContain("k-1");
    expect((await session.api("/credentials")).body).toEqual([]);
  });

  test("a provider that is down, busy or unsure does not block saving", async () => {
    const session = await signedInApp(server, upstream);
    for (const status of [403, 404, 429, 500, 302]) {
      upstream.next("/v1/whoami", { ...ANN, status, headers: { location: "/elsewhere" } });
      expect(await storeKey(session, "keyed")).toMatchObject({ status: 201, body: { username: null } });
    }
    expect(upstream.received("/elsewhere")).toEqual([]);
    expect((await storeKey(session, "down")).status).toBe(201);
  });

  test("a second key for the same account does not replace the first, and a name never repeats the key", async () => {
    const session = await signedInApp(server, upstream);
    for (const answer of [ANN, ANN, { body: { user: { email: "key k-1" } } }]) {
      upstream.next("/v1/whoami", answer);
      await storeKey(session, "keyed");
    }
    const names = (await session.api("/credentials")).body.map(({ username }) => username);
    expect(names.sort()).toEqual(["ann@example.com", "ann@example.com", null]);
  });

  test("a password keeps its user name, and takes the account's name as its title", async () => {
    upstream.next("/v1/whoami", ANN);
    const json = { type: "user_password", username: "AC1", password: "p-1" };
    const { body } = await (await signedInApp(server, upstream)).api("/keyed/credentials", { json });
    expect(body).toMatchObject({ username: "AC1", title: "ann@example.com" });
  });

  test("the wizard says that a key is wrong, and lets the user try again", async () => {
    const wizard = await (await signedInApp(server, upstream)).openWizard([{ provider: "pair" }]);
    const typed = { save: "pair", api_key: "k-1", "field.app_key": "a-1" };
    upstream.next("/v1/whoami", { status: 401, body: {} });
    const refused = await wizard.submit(typed);
    expect(refused.text).toContain("does not accept this key");
    expect(refused.html).not.toContain('a-1"');
    upstream.next("/v1/whoami", ANN);
    const saved = await refused.submit(typed);
    expect(cardStates(saved)).toEqual({ pair: "connected" });
    expect(saved.text).toContain("ann@example.com");
  });
});

test("a key of several values needs them all, and the SDK sends them all", async () => {
  const session = await signedInApp(server, upstream);
  expect((await storeKey(session, "pair")).text).toContain("Application key is required");
  await storeKey(session, "pair", { fields: { app_key: "a-1", team: "t 1" } });
  const { body } = await session.token("pair");
  expect(body.apply).toEqual({ in: "header", name: "X-Key", value: "k-1" });
  await authorizedFetch(fetch, { current: () => body })(`${upstream.url}/v1/things`);
  expect(upstream.requests).toHaveLength(2);
  for (const request of upstream.requests)
    expect(request).toMatchObject({
      headers: { "x-key": "k-1", "x-app-key": "a-1" },
      params: { team: "t 1" },
    });
});

test("a key in the environment turns nothing on, and reaches no app", async () => {
  const session = await signedInApp(server, upstream);
  const offered = (await session.api("/providers")).body.map(({ id }) => id);
  expect(offered).toEqual(["down", "keyed", "pair", "sited"]);
  expect((await session.token("keyed")).body.status).toBe("needs_consent");
});

test("the API follows the token's instance_url, but only to the hosts that are allowed", async () => {
  async function callAfter(instance_url) {
    const session = await signedInApp(server, upstream);
    upstream.reshape((tokens) => ({ ...tokens, instance_url }));
    await session.connect("sited");
    const connection = await server.db.connection.findFirstOrThrow({ where: { userId: session.user.id } });
    const held = { connection, secrets: openSecrets(server.platform, connection) };
    const provider = await server.app.vault.registry.find("sited");
    return withCredential(server.platform, provider, held, { target: "/rows" });
  }
  expect(await callAfter(upstream.url)).toMatchObject({
    url: `${upstream.url}/data/rows`,
    untrustedAddress: false,
  });
  await expect(callAfter("https://other.example")).rejects.toThrow(/instance_url must be/);
});

test("logos come from our own origin, and nothing else does by that path", async () => {
  const wizard = await (await signedInApp(server, upstream)).openWizard([{ provider: "keyed" }]);
  const logo = await call(server.issuer + wizard.document.querySelector(".provider img").getAttribute("src"));
  expect(logo.headers.get("content-type")).toContain("image/svg+xml");
  for (const name of ["none.svg", "4a154b-3c.svg", "..%2Fstyle.css", ".inputs"])
    expect((await call(`${server.issuer}/assets/providers/${name}`)).status).toBe(404);
});
