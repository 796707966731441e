import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { CALLBACK } from "../support/app.js";
import { passThrough } from "../support/browser.js";
import { bearer, call } from "../support/http.js";
import { providersFile } from "../support/integrations.js";
import { shown, signedIn } from "../support/people.js";
import { useServer } from "../support/server.js";
import { installed, useFolder } from "./programs.js";

const KEY = "the-key-that-the-user-typed";
const provider = createServer(({ headers, url }, response) => {
  response.writeHead(headers.authorization === `Bearer ${KEY}` ? 200 : 401, {
    "content-type": "application/json",
  });
  response.end(JSON.stringify({ answered: url }));
}).listen(0, "127.0.0.1");
await once(provider, "listening");
afterAll(() => provider.close());

const api = { base_url: `http://127.0.0.1:${provider.address().port}` };
const server = await useServer({
  DYNAMIC_REGISTRATION: "true",
  PROVIDERS_FILE: providersFile([{ id: "keyed", api, api_key: { verify_request: { endpoint: "/v1/me" } } }]),
});
const admin = await signedIn(server, { admin: true });
const folder = useFolder();
installed("/usr/bin/curl", "curl");

const PROGRAMS = {
  curl: ["/bin/sh", "try.sh"],
  node: [process.execPath, "try.mjs"],
  python: [installed("/usr/bin/python3", "python3"), "try.py"],
};

/** Registers an app in the console, and opens its page again, now that the secret is no longer shown. */
async function register(kind, fields) {
  const first = await admin.act(`/admin/apps/new?kind=${kind}`, "register", { name: "Notes", ...fields });
  expect(first.text).toContain("The app is registered");
  const secret = shown(first, "Client secret");
  const page = await admin.open(first.url.href);
  expect(page.html).not.toContain(secret ?? "_secret_");
  return { page, id: shown(page, "Client ID"), env: secret ? { CLIENT_SECRET: secret } : {} };
}

async function registerApi(fields) {
  const [url, scope] = [`https://api.example/${randomUUID()}?it's=$HOME`, `notes:${randomUUID()}`];
  return { url, scope, ...(await register("api", { resourceUrl: url, resourceScopes: scope, ...fields })) };
}

/** Does what a person would at an address that a snippet shows, and returns what they would then type. */
async function visit(address) {
  let page = await admin.open(address);
  if (page.has?.("api_key"))
    page = await page.submit({
      api_key: KEY,
      [page.has("save") ? "save" : "decision"]: page.has("save") ? "keyed" : "allow",
    });
  page = await passThrough(page);
  return page.left ? page.url.href : "";
}

/** Runs a snippet as its page shows it, and returns the JSON answers that it printed. */
async function runIn(language, { page, env }, more = {}) {
  const [program, file] = PROGRAMS[language];
  const pre = page.document.querySelector(`pre[data-language="${language}"]`);
  writeFileSync(join(folder, file), pre.text);
  const child = spawn(program, [file], { cwd: folder, env: { PATH: "/usr/bin:/bin", ...env, ...more } });
  onTestFinished(() => child.kill());
  const [ended, errors, answers] = [once(child, "close"), child.stderr.toArray(), []];
  for await (const line of createInterface({ input: child.stdout })) {
    if (line.startsWith("Open ")) child.stdin.write(`${await visit(line.slice("Open ".length))}\n`);
    if (line.startsWith("{")) answers.push(JSON.parse(line));
  }
  const [status] = await ended;
  return { status, errors: (await errors).join(""), answers, last: answers.at(-1) };
}

describe.each(Object.keys(PROGRAMS))("the %s snippet", (language) => {
  const run = (app, env) => runIn(language, app, env);
  async function succeed(app, env) {
    const result = await run(app, env);
    expect([result.status, result.errors]).toEqual([0, ""]);
    return result;
  }

  test.each(["web", "native"])(
    "of a %s app gets a token that works at the page's user-info URL",
    async (kind) => {
      const app = await register(kind, { redirectUris: CALLBACK });
      const { answers, last } = await succeed(app);
      expect(last).toMatchObject({ sub: admin.user.id, email: admin.user.email });
      const headers = bearer(answers[0].access_token);
      expect((await call(shown(app.page, "User info"), { headers })).status).toBe(200);
    },
  );

  test("of an app with only the device code signs a user in", async () => {
    const device = "grant.urn:ietf:params:oauth:grant-type:device_code";
    const app = await register("native", { "grant.authorization_code": undefined, [device]: "on" });
    expect((await succeed(app)).last.sub).toBe(admin.user.id);
  });

  test("of a service gets a token for its API, whose own snippet accepts that token and no other", async () => {
    const [notes, other] = [await registerApi(), await registerApi()];
    const service = await register("service", { [`scope.${notes.scope}`]: "on" });
    expect(shown(service.page, "User info")).toBeUndefined();
    const ACCESS_TOKEN = (await succeed(service)).answers[0].access_token;
    expect((await succeed(notes, { ACCESS_TOKEN })).last).toMatchObject({
      aud: notes.url,
      client_id: service.id,
    });
    for (const refused of [await run(other, { ACCESS_TOKEN }), await run(notes, { ACCESS_TOKEN: "unknown" })])
      expect([refused.status, refused.errors]).toEqual([1, expect.stringContaining("Refuse this token")]);
  });

  test("of a service with ADMIN calls the admin API, and stops with the reason if the secret is wrong", async () => {
    const app = await register("service", { "scope.ADMIN": "on" });
    expect((await succeed(app)).last.clients).toBeGreaterThan(0);
    const { status, errors, last } = await run(app, { CLIENT_SECRET: "wrong" });
    expect([status, errors + JSON.stringify(last)]).toEqual([1, expect.stringContaining("invalid_client")]);
  });

  test.each([
    ["an account", { redirectUris: CALLBACK }],
    ["its own user", { "grant.authorization_code": undefined }],
  ])("of an agent calls a provider for %s, and never sees the key", async (_user, fields) => {
    const { answers, last } = await succeed(await register("agent", fields));
    expect(last).toEqual({ answered: "/v1/me" });
    expect(JSON.stringify(answers)).not.toContain(KEY);
  });

  test("of an MCP server trades the token of a web app's user, and calls a provider", async () => {
    const mcp = await registerApi({ "grant.urn:ietf:params:oauth:grant-type:token-exchange": "on" });
    const scopes = { "scope.IDENTITY": undefined, [`scope.${mcp.scope}`]: "on" };
    const { answers } = await succeed(await register("web", { redirectUris: CALLBACK, ...scopes }));
    expect((await succeed(mcp, { ACCESS_TOKEN: answers[0].access_token })).last).toEqual({
      answered: "/v1/me",
    });
  });

  test("keeps an id, a name and a redirect as text, whatever they hold", async () => {
    const clientId = `-${language}'"\\n\`touch a\` $(touch b) \${c} {d} </pre> @e &amp; %s !!`;
    const redirectUris = `${CALLBACK}?q='$(touch\${IFS}f)'\`g\`{h,i}&r=1`;
    const app = await register("web", { name: `"'; touch j #`, clientId, redirectUris });
    expect((await succeed(app)).last.sub).toBe(admin.user.id);
    expect(readdirSync(folder).filter((name) => !name.startsWith("try."))).toEqual([]);
  });

  test("of an app that registered itself with an API's scope still reaches user info", async () => {
    const { url, scope } = await registerApi();
    await admin.act(`/admin/resources/${encodeURIComponent(url)}`, "save", { implied: "on" });
    const json = { redirect_uris: [CALLBACK], scope: `openid ${scope}`, token_endpoint_auth_method: "none" };
    const { body } = await call(`${server.issuer}/api/oauth/register`, { json });
    expect((await succeed({ page: await admin.open(`/admin/apps/${body.client_id}`) })).last.sub).toBe(
      admin.user.id,
    );
  });
});
