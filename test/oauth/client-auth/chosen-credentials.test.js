import { createHash, randomBytes } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { deleteClient, rotateSecret } from "../../../src/clients/clients.ts";
import { insertSignedIn } from "../../console/lost-rights.js";
import { CALLBACK, guideApp } from "../../support/app.js";
import { passTime } from "../../support/clock.js";
import { runCommand } from "../../support/command.js";
import { createDatabase } from "../../support/database.js";
import { basic, bearer, call } from "../../support/http.js";
import { adminScript, shown } from "../../support/people.js";
import { startTestServer, useServer } from "../../support/server.js";

const server = await useServer();
const { db, issuer } = server;
const { api } = await adminScript(server);
const { user, browser } = await insertSignedIn(server);
const service = { scopes: ["READ_GRAPH", "USE_INTEGRATIONS"], grants: ["client_credentials"] };
const formEncode = (text) => new URLSearchParams({ a: text }).toString().slice(2);
const askToken = (headers, form, at = issuer) =>
  call(`${at}/api/oauth/token`, { form: { grant_type: "client_credentials", ...form }, headers });
const create = (fields) => api("POST", "/clients", { name: "Moved", scopes: ["IDENTITY"], ...fields });

test.each([
  ["grafana", "plus+and/slash/in+base64=="],
  ["a+b c", "100% sure: %41 and spaces"],
  ["urn:example:app%41", "colons:in:both:halves"],
])(
  "the id %s and its secret work in the body, as an API key, and in Basic encoded or not",
  async (id, secret) => {
    await server.addApp({ ...service, clientId: id, clientSecret: secret });
    const inBody = { client_id: id, client_secret: secret };
    for (const encode of [String, formEncode, encodeURIComponent]) {
      const headers = basic(encode(id), encode(secret));
      const { access_token: token } = (await askToken(headers)).body;
      const { body } = await call(`${issuer}/api/oauth/introspect`, { form: { token }, headers });
      expect(body).toMatchObject({ active: true, client_id: id });
      expect((await askToken(headers, inBody)).status).toBe(200);
      expect((await askToken(basic(encode(id), encode(`${secret}x`)))).status).toBe(401);
    }
    expect((await askToken({}, inBody)).status).toBe(200);
    const asKey = (key) => call(`${issuer}/v1/auth/status?id=none`, { headers: bearer(key) });
    expect([(await asKey(secret)).status, (await asKey(`${secret}x`)).status]).toEqual([404, 401]);
  },
);

test("the command takes a secret as editors save it, and does not print it", { tags: "slow" }, async () => {
  const args = ["client", "create", "--name", "Wiki", "--scope", "IDENTITY", "--redirect-uri", CALLBACK];
  const secret = "the wiki's old secret";
  const { stdout } = await runCommand([...args, "--client-id", "wiki", "--secret-stdin", "--json"], {
    env: server.env,
    input: Buffer.from(`\uFEFF${secret} \r\n`, "utf16le"),
  });
  expect(JSON.parse(stdout).client_id).toBe("wiki");
  expect(stdout).not.toContain(secret);
  const tokens = await guideApp(issuer, { id: "wiki", secret }).signIn(user, { browser, scope: "IDENTITY" });
  expect(tokens.scope).toBe("IDENTITY");
});

test("the console keeps an id and a secret, for an admin who signed in recently", async () => {
  const admin = await insertSignedIn(server, { admin: true });
  const register = (clientId, clientSecret) =>
    admin.act("/admin/apps/new", "register", {
      name: "Moved",
      redirectUris: CALLBACK,
      clientId,
      clientSecret,
    });
  const page = await register("team/app?x", "typed into the console");
  expect(shown(page, "Client ID")).toBe("team/app?x");
  expect(page.html).not.toContain("typed into the console");
  const app = guideApp(issuer, { id: "team/app?x", secret: "typed into the console" });
  expect((await app.introspect("none")).status).toBe(200);
  passTime(2 * 86_400);
  await register("late");
  expect(await db.client.count({ where: { id: "late" } })).toBe(0);
});

test("an id or a secret that is unsafe or taken is refused by name", async () => {
  const made = await server.addApp();
  await create({ client_id: "taken", client_secret: "a secret that is taken" });
  for (const [fields, status, words] of [
    [{ client_secret: "fifteen letters" }, 400, "at least 16 characters"],
    [{ client_secret: "two lines\nof a long secret" }, 400, "one line"],
    [{ client_secret: "long enough to be kept", public: true }, 400, "has no secret"],
    [{ client_secret: "a secret that is taken" }, 409, "another app"],
    [{ client_secret: made.secret }, 409, "another app"],
    [{ client_id: "taken" }, 409, "another app"],
    [{ client_id: user.id }, 409, "a user has that id"],
    [{ client_id: "https://app.example/client.json" }, 400, "metadata document"],
    [{ client_id: "new" }, 400, "reserved"],
    [{ client_id: "a:b:c:d:e:f:g" }, 400, "at most 5 colons"],
    [{ client_id: "x".repeat(201) }, 400, "at most 200"],
  ]) {
    const answer = await create(fields);
    expect([answer.status, answer.body.error_description]).toEqual([status, expect.stringContaining(words)]);
  }
  const racing = await Promise.all([create({ client_id: "raced" }), create({ client_id: "raced" })]);
  expect(racing.map(({ status }) => status).sort()).toEqual([201, 409]);
});

test("an app that takes a deleted app's id gets none of its tokens, consents, waiting requests or refusals", async () => {
  const old = await server.addApp({ clientId: "reused" });
  const tokens = await old.signIn(user, { browser });
  const waiting = await browser.open(old.request({ prompt: "consent" }).url);
  await old.refresh("unknown");
  expect((await api("GET", "/clients/reused/refused-requests")).body.items).toHaveLength(1);
  await deleteClient(db, old.id);

  const app = await server.addApp({ clientId: "reused" });
  expect((await api("GET", "/clients/reused/refused-requests")).body.items).toEqual([]);
  expect(await app.isActive(tokens.refresh_token)).toBe(false);
  expect((await waiting.submit({ decision: "allow" })).text).toContain("has been deleted");
  expect((await browser.open(app.request().url)).has("decision")).toBe(true);
});

test("a chosen secret is stored under a key of the server's, and outlives a rotation of either kind", {
  tags: "slow",
}, async () => {
  const [secret, fresh] = ["correct horse battery", randomBytes(32).toString("base64")];
  const { url: DATABASE_URL, drop } = await createDatabase();
  onTestFinished(drop);
  const own = await startTestServer({ DATABASE_URL });
  onTestFinished(() => own.stop());
  const hashes = [createHash("sha256").update(secret).digest("hex")];
  for (const each of [server, own]) {
    await each.addApp({ ...service, clientId: "kept", clientSecret: secret });
    const { secretHash } = await each.db.client.findUnique({ where: { id: "kept" } });
    hashes.push(Buffer.from(secretHash).toString("hex"));
  }
  expect(new Set(hashes).size).toBe(3);

  await rotateSecret(own.platform, "kept", { keepOldFor: 3600 });
  await own.stop();
  const env = { DATABASE_URL, ENCRYPTION_KEY: `${fresh},${own.env.ENCRYPTION_KEY}` };
  expect((await runCommand(["encryption-key", "rotate"], { env })).code).toBe(0);
  const after = await startTestServer({ DATABASE_URL, ENCRYPTION_KEY: fresh });
  onTestFinished(() => after.stop());
  expect((await askToken(basic("kept", secret), {}, after.issuer)).status).toBe(200);
});
