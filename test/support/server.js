import { randomBytes } from "node:crypto";
import { afterAll, inject, onTestFinished } from "vitest";
import { hashPassword } from "../../src/accounts/passwords/passwords.ts";
import { createUser, insertUser, userInput } from "../../src/accounts/users/users.ts";
import { createClient } from "../../src/clients/clients.ts";
import { COMMAND_LINE } from "../../src/platform/actors.ts";
import { createLog } from "../../src/platform/log.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { startServer } from "../../src/server.ts";
import { CALLBACK, guideApp } from "./app.js";
import { createDatabase } from "./database.js";
import { freePort } from "./ports.js";

export const PASSWORD = "correct horse battery";
const passwordHash = await hashPassword(PASSWORD);

/** As `createUser`, but users with the usual password share its hash, which takes long to make. */
function createTestUser(db, input) {
  if (input.password !== PASSWORD) return createUser(db, input);
  const { password: _, emailVerified, ...given } = userInput.parse(input);
  const emailVerifiedAt = emailVerified ? new Date() : null;
  return insertUser(db, { ...given, passwordHash, emailVerifiedAt, emailChosenBy: "admin" }, COMMAND_LINE);
}

/**
 * Starts the real server in this process, on a database of its own unless `env` names one.
 * Servers share their keys, as copies of one template do, unless `env` has an `ENCRYPTION_KEY`.
 * `origin` is where it listens; `issuer` is the same unless `env` sets another.
 */
export async function startTestServer(env = {}) {
  const template = "DATABASE_URL" in env || "ENCRYPTION_KEY" in env ? undefined : inject("template");
  const database =
    "DATABASE_URL" in env ? undefined : await createDatabase(template && `TEMPLATE ${template.name}`);
  const port = env.PORT ?? (await freePort());
  const origin = `http://127.0.0.1:${port}`;
  const allEnv = {
    ISSUER: origin,
    DATABASE_URL: database?.url,
    ENCRYPTION_KEY: template?.encryptionKey ?? randomBytes(32).toString("base64"),
    ...env,
    PORT: String(port),
  };
  const logLines = [];
  const log = createLog("debug", { write: (line) => logLines.push(line) });
  const running = await startServer(parseSettings(allEnv), log);
  const { platform } = running;
  const { issuer } = platform.settings;

  return {
    ...running,
    db: platform.db,
    env: allEnv,
    origin,
    issuer,
    logLines,
    async addUser(fields = {}) {
      const email = `user-${randomBytes(4).toString("hex")}@example.com`;
      const input = { email, name: "Test User", timezone: "Europe/Amsterdam", password: PASSWORD, ...fields };
      return { ...(await createTestUser(platform.db, input)), password: input.password };
    },
    /** Registers a client, and returns an app that calls the server as the guide says. */
    async addApp(fields = {}) {
      const { client, secret } = await createClient(platform, {
        name: "Test App",
        redirectUris: [CALLBACK],
        scopes: ["IDENTITY", "READ_GRAPH", "EXECUTE_GRAPH"],
        ...fields,
      });
      return guideApp(issuer, { id: client.id, secret, redirectUri: client.redirectUris[0] });
    },
    async stop() {
      await running.stop();
      await database?.drop();
    },
  };
}

/** A server that stops when the test ends. */
export async function serverForTest(env) {
  const server = await startTestServer(env);
  onTestFinished(() => server.stop());
  return server;
}

/** A server for a whole test file: `const server = await useServer()`, at the top. */
export async function useServer(env) {
  const server = await startTestServer(env);
  afterAll(() => server.stop());
  return server;
}
