import { expect, test } from "vitest";
import { runCommand } from "../support/command.js";
import { cardStates, providersFile, signedInApp, useUpstream } from "../support/integrations.js";
import { useServer } from "../support/server.js";

const upstream = await useUpstream();
const endpoint = `${upstream.url}/token`;
const fields = [
  { name: "client_id", filled_by: "user" },
  { name: "client_secret", filled_by: "user", type: "secret" },
];
const noClient = { client_id: undefined, client_secret: undefined };
const PROVIDERS_FILE = providersFile([
  upstream.definition("brought", {
    ...noClient,
    fields,
    oauth2: { token_request: { endpoint, auth_method: "client_secret_basic" } },
  }),
  { id: "machine", fields, oauth2: { client_credentials_request: { endpoint } } },
  {
    id: "named",
    fields: [{ name: "app", filled_by: "user" }],
    oauth2: { client_credentials_request: { endpoint, params: { client_id: "{{app}}" } } },
  },
  {
    id: "login",
    oauth2: { login_request: { endpoint, params: { user: "{{username}}", pass: "{{password}}" } } },
  },
]);
const incomplete = providersFile([upstream.definition("incomplete", noClient)]);
const server = await useServer({
  PROVIDERS_FILE,
  BROUGHT_CLIENT_ID: "stray",
  BROUGHT_CLIENT_SECRET: "stray",
});

const OWN = { client_id: "mine", client_secret: "my-secret" };
const LOGIN = { type: "login", username: "ann", password: "her-password" };

test("a user's own client signs in and refreshes, and its secret reaches no app", async () => {
  const session = await signedInApp(server, upstream);
  const wizard = await session.openWizard([{ provider: "brought" }]);
  expect(wizard.text).toContain(`${server.issuer}/auth/integrations/callback/brought`);
  await session.connect("brought", undefined, {
    "field.client_id": "mine",
    "field.client_secret": "my-secret",
  });
  const { token } = (await session.token("brought")).body;
  const renewed = await session.token("brought", { rejected_token: token });
  expect(renewed.body.source).toBe("refreshed");
  expect(renewed.text).not.toContain("my-secret");
  expect(upstream.received("/authorize")[0].params.client_id).toBe("mine");
  const sent = upstream.received("/token").map(({ headers }) => headers.authorization);
  expect(sent).toEqual(Array(2).fill(`Basic ${btoa("mine:my-secret")}`));

  upstream.next("/token", { status: 401, body: { error: "invalid_client" } });
  const dead = await session.token("brought", { rejected_token: renewed.body.token });
  expect(dead.body.status).toBe("needs_consent");
});

test("a user's client credentials are tried as they are entered", async () => {
  const session = await signedInApp(server, upstream);
  expect((await session.token("machine")).body.status).toBe("needs_consent");
  const store = () =>
    session.api("/machine/credentials", { json: { type: "client_credentials", fields: OWN } });
  upstream.next("/token", { status: 401, body: { error: "invalid_client" } });
  expect((await store()).body.error).toBe("invalid_credential");
  await store();
  expect((await session.token("machine")).body).toMatchObject({ status: "ready", source: "cached" });
  expect(upstream.received("/token")[1].params).toMatchObject(OWN);
});

test("check and serve agree on whether a file needs the operator's client", { tags: "slow" }, async () => {
  const session = await signedInApp(server, upstream);
  expect((await session.api("/providers")).body.map(({ id }) => id)).toEqual([
    "brought",
    "login",
    "machine",
    "named",
  ]);
  const [fine, lacking] = await Promise.all(
    [PROVIDERS_FILE, incomplete].map((file) => runCommand(["provider", "check", file])),
  );
  expect([fine.code, fine.stderr]).toEqual([0, ""]);
  expect(lacking.stderr).toMatch(/serve would not start.*client_id is missing/);
});

test("a login is traded for a token, again when that is refused, and the password stays here", async () => {
  const session = await signedInApp(server, upstream);
  const wizard = await session.openWizard([{ provider: "login" }]);
  const saved = await wizard.submit({ save: "login", username: "ann", upstream_password: LOGIN.password });
  expect(cardStates(saved)).toEqual({ login: "connected" });
  await saved.submit({ decision: "allow" });
  const first = await session.token("login");
  expect(first.body.apply.value).toMatch(/^Bearer access-/);
  expect(first.text).not.toMatch(new RegExp(`${LOGIN.password}|${btoa(`ann:${LOGIN.password}`)}`));
  const second = await session.token("login", { rejected_token: first.body.token });
  expect(second.body.source).toBe("exchanged");
  expect(upstream.requests.map(({ params }) => params)).toEqual(
    Array(2).fill({ user: "ann", pass: LOGIN.password }),
  );
});

test("a wrong password is refused on the spot, and one that stops working is not tried again", async () => {
  const session = await signedInApp(server, upstream);
  const wrong = { status: 401, body: { message: `${LOGIN.password} is wrong` } };
  upstream.next("/token", wrong);
  const refused = await session.api("/login/credentials", { json: LOGIN });
  expect([refused.body.error, refused.text.includes(LOGIN.password)]).toEqual(["invalid_credential", false]);
  expect(refused.body.error_description).toContain("check what you entered");

  upstream.next("/token", { status: 503, body: {} });
  expect((await session.api("/login/credentials", { json: LOGIN })).status).toBe(201);
  upstream.next("/token", wrong);
  for (const _ of [1, 2]) expect((await session.token("login")).body.status).toBe("needs_consent");
  expect(upstream.requests).toHaveLength(3);
});
