// Runs Grantline, the example app with its agent, a local provider and a local sign-in source on throwaway data.
// It ignores .env, so it can never touch real data.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createGroup } from "../dist/accounts/groups/groups.js";
import { createSource } from "../dist/accounts/sources/sources.js";
import { createUser } from "../dist/accounts/users/users.js";
import { createClient } from "../dist/clients/clients.js";
import { createLog } from "../dist/platform/log.js";
import { parseSettings } from "../dist/platform/settings/settings.js";
import { startServer } from "../dist/server.js";
import { createExampleApp } from "./example-app.js";
import { createLocalProvider, DEFINITION_FILE } from "./local-provider.js";
import { createLocalSource } from "./local-source.js";

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

const stopRequested = new Promise((resolve) => {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, resolve);
});
const dataDir = await mkdtemp(join(tmpdir(), "grantline-demo-"));
const sites = [];
let server;

async function listen(site, url) {
  sites.push(site);
  await once(site.listen(new URL(url).port, "127.0.0.1"), "listening");
}

try {
  const [issuer, providerUrl, sourceUrl, appUrl] = (await Promise.all([1, 2, 3, 4].map(freePort))).map(
    (port) => `http://localhost:${port}`,
  );
  await listen(createLocalProvider({ issuer }), providerUrl);

  const providers = { PROVIDERS_FILE: DEFINITION_FILE, NOTES_URL: providerUrl };
  const env = { PORT: new URL(issuer).port, DATA_DIR: join(dataDir, "data"), ...providers };
  server = await startServer(parseSettings(env), createLog("error"));
  const user = { email: "demo@example.com", name: "Demo User", password: randomBytes(6).toString("hex") };
  await createUser(server.platform.db, { ...user, admin: true });
  const company = createLocalSource({
    url: sourceUrl,
    callbackUrl: `${issuer}/auth/sign-in/callback/company`,
  });
  await listen(company.server, sourceUrl);
  await createGroup(server.platform.db, { name: "staff" });
  await createSource(server.platform, company.source);
  const { client, secret } = await createClient(server.platform, {
    name: "Example app",
    redirectUris: [`${appUrl}/callback`],
    scopes: ["IDENTITY", "CALL_INTEGRATIONS"],
    grants: ["authorization_code", "refresh_token", "token_exchange"],
  });

  const hint = `Sign in as ${user.email} with the password ${user.password}`;
  await listen(createExampleApp({ issuer, appUrl, clientId: client.id, clientSecret: secret, hint }), appUrl);
  console.log(`\nOpen ${appUrl}\n${hint}\nCtrl-C stops the demo and deletes its data.`);
  await stopRequested;
} finally {
  for (const site of sites) site.close().closeAllConnections();
  await server?.stop();
  await rm(dataDir, { recursive: true, force: true });
}
