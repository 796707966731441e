/** @module-tag slow */
import { randomBytes } from "node:crypto";
import { readdirSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { afterAll, afterEach, expect, onTestFinished, test, vi } from "vitest";
import { storeProvider } from "../../src/connections/stored-providers.ts";
import { checkUpAlone } from "../../src/doctor/checkup.ts";
import { configureEgress } from "../../src/platform/http/egress/connect.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { storedState } from "../console/lost-rights.js";
import { usePrivateCa } from "../support/certificates.js";
import { runCommand, scratchFolder } from "../support/command.js";
import { createDatabase } from "../support/database.js";
import { call } from "../support/http.js";
import { providersFile } from "../support/integrations.js";
import { useMailServer } from "../support/mail.js";
import { adminScript, signedIn } from "../support/people.js";
import { freePort } from "../support/ports.js";
import { useListening } from "../support/proxies.js";
import { useServer } from "../support/server.js";

const ca = usePrivateCa();
const mail = await useMailServer();
const newKey = () => randomBytes(32).toString("base64");

/** A reverse proxy with TLS. A test changes where it leads, what it adds to X-Forwarded-For, and what it answers itself. */
let route = {};
const frontPort = await useListening(
  https.createServer(ca.issue(), (request, response) => {
    const { to = server, adds = ["127.0.0.1"], answer } = route;
    const own = answer?.(request.url);
    if (own) return response.writeHead(own.status, own.headers).end(own.body);
    const chain = [request.headers["x-forwarded-for"], ...adds].filter(Boolean).join(", ");
    const headers = { ...request.headers, "x-forwarded-for": chain };
    http.get(to.origin + request.url, { headers }, (onward) =>
      onward.pipe(response.writeHead(onward.statusCode, onward.headers)),
    );
  }),
);
const ISSUER = `https://127.0.0.1:${frontPort}/sso`;
const direct = await useServer({ SMTP_URL: mail.url, MAIL_FROM: "login@example.com" });
const twin = await useServer({
  ISSUER,
  TRUST_PROXY: "2",
  ENCRYPTION_KEY: randomBytes(32).toString("base64"),
});
const server = await useServer({ ISSUER, TRUST_PROXY: "1", EXTRA_CA_FILE: ca.file });
afterAll(() => configureEgress(parseSettings({})));
afterEach(() => {
  route = {};
  vi.restoreAllMocks();
});

/** The findings of one check as `status: message`, with the settings of a server changed by `env`. */
async function found(check, env = {}, { on = server, ...options } = {}) {
  const { findings } = await checkUpAlone(
    parseSettings({ ...on.env, EXTRA_CA_FILE: ca.file, ...env }),
    options,
  );
  return findings.filter((one) => one.check === check).map(({ status, message }) => `${status}: ${message}`);
}
const like = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

async function doctor(env, ...flags) {
  const cwd = scratchFolder();
  const { code, stdout, stderr } = await runCommand(["doctor", "--json", ...flags], { env, cwd });
  const { ok, findings } = JSON.parse(stdout);
  const lines = findings.map(({ check, status, message }) => `${check} ${status}: ${message}`);
  return { code, ok, lines, stderr, made: readdirSync(cwd) };
}

test("a sound deployment passes every check, a test mail arrives, and nothing is stored", async () => {
  const before = await storedState(direct);
  const { code, ok, lines, stderr } = await doctor(direct.env, "--strict", "--send-mail", "ops@example.com");
  expect({ code, ok, stderr }).toEqual({ code: 0, ok: true, stderr: "" });
  expect(lines.map((line) => line.split(":")[0]).join()).toBe(
    "settings ok,database ok,keys ok,keys ok,clock ok,mail ok,issuer ok,issuer ok,providers skipped,mail ok",
  );
  await mail.take("ops@example.com", "Test mail");
  expect(await storedState(direct)).toEqual(before);
});

test("with the database down it names the cause, checks the rest, and shows no password", async () => {
  const DATABASE_URL = `postgres://me:hunter2@127.0.0.1:${await freePort()}/db`;
  const { code, ok, lines } = await doctor({ ...direct.env, DATABASE_URL });
  expect([code, ok]).toEqual([1, false]);
  expect(lines).toEqual(
    expect.arrayContaining(like(/^database error.*ECONNREFUSED.*DATABASE_URL/, /^mail ok/)),
  );
  expect(lines.join()).not.toContain("hunter2");
});

test("before the first start it makes no database, and only --strict fails", async () => {
  const env = { PORT: String(await freePort()) };
  const { code, lines, made } = await doctor(env);
  expect([code, made]).toEqual([0, []]);
  expect(lines).toEqual(
    expect.arrayContaining(like(/^database warning: there is no/, /^issuer warning.*start the server/)),
  );
  expect((await doctor(env, "--strict")).code).toBe(1);
});

test("an empty database is not migrated", async () => {
  const database = await createDatabase();
  onTestFinished(() => database.drop());
  const env = { DATABASE_URL: database.url, ENCRYPTION_KEY: newKey() };
  const first = await doctor(env, "--offline");
  expect(first.lines).toEqual(expect.arrayContaining(like(/^database warning.*migrat/, /^keys ok: nothing/)));
  expect(await doctor(env, "--offline")).toEqual({ ...first, code: 0 });
});

test("an invalid setting is a finding too, as text", async () => {
  expect(await runCommand(["doctor"], { env: { PORT: "none" } })).toMatchObject({
    code: 1,
    stdout: "error    settings   PORT must be a whole number from 1 to 65535\n",
  });
});

test.each([
  [
    "a wrong key",
    () => newKey(),
    /^error: \d+ stored values need the encryption key \w{8}.*put that key back/,
  ],
  ["no key", () => "", /^error: ENCRYPTION_KEY is required/],
  ["a rotation half done", (own) => `${newKey()},${own}`, /^warning.*encryption-key rotate/],
  [
    "a key that is no longer needed",
    (own) => `${own},${newKey()}`,
    /^warning.*take it out of ENCRYPTION_KEY/,
  ],
  [
    "a key that is a phrase",
    (own) => `${btoa("correct horse battery staple 123")},${own}`,
    /^warning.*not 32 random/,
  ],
])("%s is found", async (_name, keys, finding) => {
  const [first] = await found("keys", { ENCRYPTION_KEY: keys(server.env.ENCRYPTION_KEY) }, { offline: true });
  expect(first).toMatch(finding);
});

test.each([
  [20, /^warning.* s ahead of the database.*NTP/],
  [-120, /^error.* s behind the database/],
])("a clock that is %i s off is found", async (seconds, finding) => {
  const now = Date.now;
  vi.spyOn(Date, "now").mockImplementation(() => now() + seconds * 1000);
  expect(await found("clock", {}, { offline: true })).toEqual(like(finding));
});

test("mail's cause is named, and so is a sender that will be refused", async () => {
  const SMTP_URL = mail.url.replace("p%40ss", "other");
  expect(await found("mail", { SMTP_URL })).toEqual(like(/^error.*refused the user name or password/));
  expect(await found("mail", { SMTP_URL: mail.url })).toEqual(like(/^warning.*set MAIL_FROM/));
  expect(await found("mail", { SMTP_URL }, { offline: true })).toEqual(like(/^skipped/));
});

test("behind a sound reverse proxy with a path, it finds this server and the caller's address", async () => {
  expect(await found("issuer")).toEqual(like(/^ok.*leads to this server/, /^ok.*come from 127\.0\.0\.1$/));
});

const only = (pattern, reply) => (url) => pattern.test(url) && reply;
const moved = (location) => () => ({ status: 301, headers: { location } });
test.each([
  ["leads to a twin with another database", { to: twin }, /^error.*another database/],
  ["cannot reach the server", { answer: () => ({ status: 502 }) }, /^error.*answers 502.*reaches it at 127/],
  ["does not route the path", { answer: () => ({ status: 404 }) }, /^error.*pass all of \/sso\/ on/],
  [
    "serves another site",
    { answer: () => ({ status: 200, body: "<html>" }) },
    /^error.*not with a discovery/,
  ],
  [
    "redirects to another host",
    { answer: moved("https://www.example/.well-known/openid-configuration") },
    /set ISSUER=https:\/\/www.example$/,
  ],
  ["demands a sign-in", { answer: moved("/login?secret=1") }, /^error.*\/login; let the reverse proxy/],
  [
    "leads to a server with an http issuer",
    { answer: () => ({ status: 200, body: JSON.stringify({ issuer: ISSUER.replace("https", "http") }) }) },
    /^error.*another scheme/,
  ],
  ["routes only the issuer's path", { answer: only(/^\/\.well/, { status: 404 }) }, /^warning: MCP clients/],
  ["blocks the probe", { answer: only(/probe/, { status: 403 }) }, /^warning.*grantline-probe answers 403/],
  [
    "passes on the caller's own header",
    { adds: [] },
    /^error.*choose its own address; make the reverse proxy append/,
  ],
  ["is one of two", { adds: ["127.0.0.1", "127.0.0.2"] }, /^warning.*share one address.*set TRUST_PROXY=2$/],
])("a reverse proxy that %s is found", async (_name, how, finding) => {
  route = how;
  expect((await found("issuer")).filter((line) => !line.startsWith("ok"))).toEqual(like(finding));
});

test("trusting more proxies than there are is an error", async () => {
  route = { to: twin };
  expect((await found("issuer", {}, { on: twin }))[1]).toMatch(
    /^error.*choose its own address; set TRUST_PROXY=1$/,
  );
});

test("the probe tells a stranger nothing", async () => {
  for (const headers of [{}, { "grantline-probe": `nonce.${"a".repeat(43)}` }]) {
    const { status, body } = await call(`${direct.issuer}/.well-known/grantline-probe`, { headers });
    expect([status, body.error]).toEqual([404, "not_found"]);
  }
});

test("the command trusts the CAs in its settings", async () => {
  const issuer = async (env) => (await doctor(env)).lines.find((line) => line.startsWith("issuer"));
  expect(await issuer(server.env)).toMatch(/^issuer ok/);
  expect(await issuer({ ...server.env, EXTRA_CA_FILE: "" })).toMatch(/^issuer error.*EXTRA_CA_FILE$/);
});

test("each provider gets a finding, and none gets a credential", async () => {
  const asked = [];
  route.answer = (url) =>
    !url.includes("/sso") &&
    asked.push(url) && { status: 404, headers: { date: new Date(Date.now() - 3600_000).toUTCString() } };
  const origin = new URL(ISSUER).origin;
  const at = (base) => ({
    authorize_request: { endpoint: `${base}/a` },
    token_request: { endpoint: `${base}/t` },
  });
  const client = { client_id: "id", client_secret: "hunter2" };
  const PROVIDERS_FILE = providersFile([
    { id: "sound", ...client, oauth2: at(origin) },
    { id: "quoted", ...client, client_secret: '"hunter2"', oauth2: at(origin) },
    { id: "down", ...client, oauth2: at(`http://127.0.0.1:${await freePort()}`) },
    { id: "lost", ...client, oauth2: { discovery_url: `${origin}/.well-known/openid-configuration` } },
  ]);
  const definition = { id: "bare", oauth2: at(origin) };
  await storeProvider(server.platform, { id: "bare", definition, enabled: true, values: { fields: {} } });
  onTestFinished(() => server.db.storedProvider.deleteMany());
  const lines = await found("providers", { PROVIDERS_FILE, SLACK_CLIENT_SECERT: "x" });
  expect(lines).toEqual(
    like(
      /^warning: SLACK_CLIENT_SECERT is not a setting/,
      /^warning: bare is not offered: it has no client id; complete it/,
      /^ok: sound .*\/sso\/auth\/integrations\/callback\/sound$/,
      /^error: the client secret of quoted is wrapped in quotes/,
      /^warning: down: .*ECONNREFUSED.*firewall/,
      /^warning: lost answered 404; check its discovery_url/,
    ),
  );
  expect([...lines, ...asked].join()).not.toContain("hunter2");
  expect(await found("clock", { PROVIDERS_FILE })).toEqual(like(/^warning.*ahead of 127\.0\.0\.1/));
  expect(await found("providers", { PROVIDERS_FILE: "no-such-file" })).toEqual(
    like(/^error: no-such-file does not exist/),
  );
});

test("the admin API runs the checks and sends a test mail, ten times in ten minutes", async () => {
  const { api } = await adminScript(direct);
  const { body } = await api("GET", "/doctor?offline=true");
  expect([body.ok, body.findings.find(({ check }) => check === "issuer").status]).toEqual([true, "skipped"]);
  const send = (to) => api("POST", "/doctor/test-mail", { to });
  expect((await send("a@example.com, b@example.com")).status).toBe(400);
  expect((await send("bounce@example.com")).body.error_description).toMatch(/refused the recipient/);
  const answers = await Promise.all(Array.from({ length: 10 }, () => send("api@example.com")));
  expect(answers.map(({ status }) => status).sort()).toEqual([...Array(9).fill(200), 429]);
  expect(await direct.db.auditEvent.count({ where: { action: "mail.tested" } })).toBe(10);
});

test("someone who is not an admin gets neither the checks nor a test mail", async () => {
  const person = await signedIn(direct);
  const answers = [
    await person.open("/admin/doctor"),
    await person.post("/admin/doctor/test-mail", { to: "me@example.com" }),
  ];
  expect(answers.map(({ status }) => status)).toEqual([403, 403]);
  expect(mail.emails.flatMap(({ to }) => to)).not.toContain("me@example.com");
});
