import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import * as client from "openid-client";
import { afterAll, expect, test } from "vitest";
import { saveGateway } from "../../src/proxy/mcp/setup.ts";
import { getCredential, wizardUrl } from "../../src/sdk/index.ts";
import { gatewayUser, readUntil } from "../proxy/mcp/clients.js";
import { callingApp, useApi } from "../support/api.js";
import { createBrowser, passThrough } from "../support/browser.js";
import { fillSignIn, useChromium } from "../support/chromium.js";
import { bearer, call } from "../support/http.js";
import { providersFile, useUpstream } from "../support/integrations.js";
import { useKeyedMcpServer } from "../support/keyed-mcp-server.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";
import { installed, recipe, useCertificate, useDaemon, useFolder } from "./programs.js";

const nginx = installed("/usr/sbin/nginx", "nginx");
const [upstream, port, folder] = [await useUpstream(), await freePort(), useFolder()];
const [api, remote] = [await useApi(), await useKeyedMcpServer()];
const issuer = `https://127.0.0.1:${port}/sso`;
const server = await useServer({
  ISSUER: issuer,
  TRUST_PROXY: "1",
  DYNAMIC_REGISTRATION: "true",
  PROVIDERS_FILE: providersFile([
    upstream.definition("local"),
    remote.definition("desk"),
    { id: "acme", api: { base_url: api.url }, api_key: {} },
  ]),
});
const { newPage } = await useChromium();

useCertificate(folder);
const spools = ["client_body", "proxy", "fastcgi", "scgi", "uwsgi"];
const virtualHost = recipe("nginx", {
  "listen 443": `listen 127.0.0.1:${port}`,
  "/etc/ssl/login.example": folder,
  "http://127.0.0.1:3000": server.origin,
});
writeFileSync(
  join(folder, "nginx.conf"),
  `daemon off;
  pid nginx.pid;
  events {}
  http {
    access_log off;
    ${spools.map((name) => `${name}_temp_path ${name};`).join("\n")}
    ${virtualHost}
  }`,
);
await useDaemon(nginx, ["-p", folder, "-c", "nginx.conf", "-e", "stderr"], port);

const site = createServer((_request, response) => response.end("At the app"));
await once(site.listen(0, "127.0.0.1"), "listening");
afterAll(() => site.close());
const redirectUri = `http://localhost:${site.address().port}/callback`;

test("in Chromium, a user signs in and finishes the wizard, and nothing leaves https or the prefix", async () => {
  const scope = "IDENTITY USE_INTEGRATIONS";
  const app = await server.addApp({ redirectUris: [redirectUri], scopes: scope.split(" ") });
  const [user, page] = [await server.addUser(), await newPage({ ignoreHTTPSErrors: true })];
  const answers = [];
  page.on("response", (response) => answers.push({ url: response.url(), status: response.status() }));
  async function leaveBy(name) {
    await page.getByRole("button", { name }).click();
    await page.waitForURL(`${redirectUri}?*`);
    return Object.fromEntries(new URL(page.url()).searchParams);
  }

  const request = app.request({ scope });
  await page.goto(request.url);
  await fillSignIn(page, user);
  const { code, iss } = await leaveBy("Allow");
  expect(iss).toBe(issuer);
  const { body: tokens } = await app.exchange({ code, code_verifier: request.verifier });
  const { access_token: accessToken } = (await app.refresh(tokens.refresh_token)).body;
  expect((await app.me(accessToken)).body.id).toBe(user.id);

  const providers = [{ provider: "local" }];
  await page.goto(wizardUrl({ issuer, clientId: app.id, redirectUri, state: "s1", providers }));
  await page.getByRole("button", { name: "Connect" }).click();
  await page.getByText("Connected as octo").waitFor();
  expect(await leaveBy("Continue")).toMatchObject({ success: "true", state: "s1" });
  const { token } = await getCredential({ issuer }, { user: { accessToken }, provider: "local" });
  expect(upstream.accessTokens.get(token).redirect_uri).toBe(`${issuer}/auth/integrations/callback/local`);

  const places = [`${issuer}/`, upstream.url, redirectUri];
  const isStray = ({ url, status }) => status >= 400 || !places.some((place) => url.startsWith(place));
  expect(answers.filter(isStray)).toEqual([]);
  const cookies = await page.context().cookies();
  expect(cookies.map(({ name }) => name)).toContain("__Secure-grantline_sign_in");
  expect(cookies.filter(({ path, secure }) => !secure || !path.startsWith("/sso"))).toEqual([]);

  await app.revoke(accessToken);
  expect((await app.me(accessToken)).status).toBe(401);
});

test.each(["oidc", "oauth2"])(
  "openid-client finds the issuer by %s discovery, and uses the device flow with DPoP",
  async (algorithm) => {
    const app = await server.addApp({ public: true, redirectUris: [], grants: ["device_code"] });
    const config = await client.discovery(new URL(issuer), app.id, undefined, client.None(), { algorithm });
    const device = await client.initiateDeviceAuthorization(config, { scope: "openid" });
    const user = await server.addUser();
    await passThrough(await createBrowser(issuer).open(device.verification_uri_complete), user);

    const DPoP = client.getDPoPHandle(config, await client.randomDPoPKeyPair());
    const tokens = await client.pollDeviceAuthorizationGrant(
      config,
      { ...device, interval: 0.1 },
      {},
      { DPoP },
    );
    expect(tokens.token_type).toBe("dpop");
    expect((await client.fetchUserInfo(config, tokens.access_token, user.id, { DPoP })).sub).toBe(user.id);
  },
);

test("an authorization request near the longest allowed fits nginx's buffers", async () => {
  const [app, state] = [await server.addApp(), "s".repeat(4600)];
  const start = await createBrowser(issuer).open(app.request({ state }).url);
  expect((await passThrough(start, await server.addUser())).query).toMatchObject({
    code: expect.any(String),
    state,
  });
});

test("the audit log has the address that nginx saw, and not one that the caller claims", async () => {
  const [app, user] = [await server.addApp(), await server.addUser()];
  await app.signIn(user, { browser: createBrowser(issuer, { headers: { "x-forwarded-for": "192.0.2.7" } }) });
  const events = await server.db.auditEvent.findMany({ where: { userId: user.id, ip: { not: null } } });
  expect(new Set(events.map(({ ip }) => ip))).toEqual(new Set(["127.0.0.1"]));
});

test("the proxy gets a path as it was written and a large body, and streams both ways", async () => {
  const session = await callingApp(server);
  await session.storeKey("acme");
  const [path, body] = ["/projects/a%2Fb//c%20d?q=%26", "x".repeat(3 * 2 ** 20)];
  expect((await session.proxy(`/acme${path}`, { body })).status).toBe(200);
  expect([api.requests[0].url, api.requests[0].body.length]).toEqual([path, body.length]);

  const [taken, upload] = [api.take(), new PassThrough()];
  upload.write("first");
  const options = { method: "POST", headers: bearer(session.accessToken), body: upload, duplex: "half" };
  const answer = fetch(`${issuer}/proxy/acme/x`, options);
  const [request, response] = await taken;
  expect(String((await once(request, "data"))[0])).toBe("first");
  upload.end();
  await once(request, "end");
  response.write("not finished\n\n");
  expect(await readUntil(await answer, "not finished")).toBe("not finished\n\n");
});

test("an MCP client finds the gateway's metadata outside the prefix, and calls a tool with a large message", async () => {
  await saveGateway(server.app.vault, "desk", {});
  const metadata = await call(new URL("/.well-known/oauth-protected-resource/sso/mcp/desk", issuer));
  expect(metadata.body.resource).toBe(`${issuer}/mcp/desk`);
  const desk = await gatewayUser(server, "desk");
  await desk.initialize();
  const { result } = await desk.use("add_note", { text: "x".repeat(2 * 2 ** 20) });
  expect(result.content[0].text).toBe("1 notes");
});
