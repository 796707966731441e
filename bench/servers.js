import { randomBytes } from "node:crypto";
import { createUser } from "../dist/accounts/users/users.js";
import { createClient } from "../dist/clients/clients.js";
import { createLog } from "../dist/platform/log.js";
import { openPlatform } from "../dist/platform/platform.js";
import { parseSettings } from "../dist/platform/settings/settings.js";
import { freePort } from "../test/support/ports.js";
import { browse, PASSWORD, REDIRECT_URI, USERS } from "./flows.js";
import { here, startProcess } from "./processes.js";

/** Fills in and posts the form on a sign-in or consent page, of Grantline's or of oidc-provider's own. */
export function answerPage(connection, cookies, { body }, email, more) {
  const plain = (text) => text.replaceAll("&amp;", "&");
  const last = body.slice(body.includes('name="password"') ? 0 : body.lastIndexOf("<form"));
  const [, action, form] = /<form[^>]* action="([^"]*)"(.*?)<\/form>/s.exec(last);
  const hidden = [...form.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map(([, name, value]) => [
    name,
    plain(value),
  ]);
  const typed = { email, login: email, password: PASSWORD, decision: "allow", ...more };
  return browse(connection, cookies, plain(action), { ...Object.fromEntries(hidden), ...typed });
}

/** A peer sets itself up, and prints its paths and its client. */
export async function startPeer(name, { scratch, databaseUrl, tokens }) {
  const port = await freePort();
  const running = await startProcess(scratch, [here(`peers/${name}.js`)], {
    PORT: port,
    DATABASE_URL: databaseUrl,
    TOKENS: tokens,
  });
  const described = JSON.parse(running.line);
  const browsers = USERS.map((email) => ({ email, cookies: new Map(described.cookies?.[email]) }));
  return { ...running, ...described, port, browsers, answerPage };
}

/** A program in peers/ that needs no database. */
export async function startStandIn(name, scratch, env) {
  const port = await freePort();
  return { port, ...(await startProcess(scratch, [here(`peers/${name}.js`)], { ...env, PORT: port })) };
}

export function serve(scratch, env) {
  return startProcess(scratch, [here("../dist/cli/main.js"), "serve"], env);
}

/** The built `grantline serve`, with every setting at its default but the port and the database. */
export async function startGrantline({ scratch, databaseUrl }) {
  const port = await freePort();
  const env = {
    PORT: String(port),
    DATABASE_URL: databaseUrl,
    ENCRYPTION_KEY: randomBytes(32).toString("base64"),
  };
  const platform = await openPlatform(parseSettings(env), createLog("silent"));
  for (const email of USERS) await createUser(platform.db, { email, name: "Bench User", password: PASSWORD });
  const { client, secret } = await createClient(platform, {
    name: "Bench",
    redirectUris: [REDIRECT_URI],
    scopes: ["IDENTITY", "READ_GRAPH", "USE_INTEGRATIONS", "MANAGE_INTEGRATIONS"],
    grants: ["authorization_code", "refresh_token", "client_credentials", "token_exchange"],
  });
  const running = await serve(scratch, env);
  return {
    ...running,
    port,
    platform,
    answerPage,
    client: { id: client.id, secret },
    paths: {
      authorize: "/auth/authorize",
      token: "/api/oauth/token",
      introspect: "/api/oauth/introspect",
      me: "/external-api/v1/me",
    },
    scopes: { identity: "IDENTITY", api: "READ_GRAPH" },
    browsers: USERS.map((email) => ({ email, cookies: new Map() })),
    async stop() {
      await running.stop();
      await platform.close();
    },
  };
}
