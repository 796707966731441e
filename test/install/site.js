import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, inject, onTestFinished } from "vitest";
import { CALLBACK, guideApp } from "../support/app.js";
import { freePort } from "../support/ports.js";
import { run, userEnv } from "./shell.js";

/** An empty folder that others cannot enter, with a space in its name. It goes when the test ends. */
export function newHome() {
  const home = mkdtempSync(join(tmpdir(), "grantline home "));
  onTestFinished(() => rmSync(home, { recursive: true, maxRetries: 5 }));
  return home;
}

/** Runs `npm install` in a new project under `home`, and returns the command that it provides. */
export async function installInto(home, ...args) {
  const project = join(home, "project");
  mkdirSync(project);
  await run(["npm", "install", "--prefix", project, ...args], { cwd: project });
  return join(project, "node_modules/.bin/grantline");
}

/** Grantline as an operator has it: a command, a working folder, and the default settings but for the port. */
export async function newSite({
  bin = join(inject("installed"), "bin/grantline"),
  cwd = newHome(),
  env,
  ...account
} = {}) {
  const port = await freePort();
  const issuer = `http://localhost:${port}`;
  const options = { cwd, env: { ...userEnv, ...env, PORT: String(port) }, ...account };
  const command = async (args, input) =>
    JSON.parse(await run([bin, ...args, "--json"], { ...options, input }));

  async function addUser(email) {
    const password = "correct horse battery";
    await command(["user", "create", "--email", email, "--name", "Ada", "--password-stdin"], password);
    return { email, password };
  }

  /** Registers a user and an app, takes them through the guide's flow, and returns a check of the token. */
  async function signIn() {
    const user = await addUser("ada@example.com");
    const client = await command([
      "client",
      "create",
      "--name",
      "App",
      "--redirect-uri",
      CALLBACK,
      "--scope",
      "IDENTITY",
    ]);
    const app = guideApp(issuer, { id: client.client_id, secret: client.client_secret });
    const tokens = await app.signIn(user, { scope: "IDENTITY" });
    const expectSignedIn = async () =>
      expect((await app.me(tokens.access_token)).body.email).toBe(user.email);
    await expectSignedIn();
    return expectSignedIn;
  }

  const serve = (argv = [bin, "serve"]) => start(argv, options);
  return { issuer, dataDir: join(cwd, "data"), serve, command, addUser, signIn };
}

/** Starts a server as the leader of a process group, as a terminal would, and waits until it is ready. */
async function start([command, ...args], options) {
  const child = spawn(command, args, { ...options, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  const closed = once(child, "close");
  const server = { pid: child.pid, output: "", closed, stop };
  function stop(signal = "SIGTERM") {
    child.kill(signal);
    return closed;
  }
  onTestFinished(() => stop());

  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => {
        server.output += chunk;
        if (server.output.includes("Grantline is ready")) resolve();
      });
    }
    closed.then(() => reject(new Error(`the server ended before it was ready:\n${server.output}`)), reject);
  });
  return server;
}
