/** @module-tag slow */
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { runCommand, scratchFolder, startCommand } from "../support/command.js";
import { call } from "../support/http.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";

const server = await useServer();
const { DATABASE_URL, ENCRYPTION_KEY } = server.env;
const settings = async () => ({ DATABASE_URL, ENCRYPTION_KEY, PORT: String(await freePort()) });
const wrongLogin = Object.assign(new URL(DATABASE_URL), { username: "nobody", password: "hunter2" }).href;

test.each([
  ["a bad setting", { ACCESS_TOKEN_TTL: "1h" }, "ACCESS_TOKEN_TTL must be a whole number"],
  ["a taken port", { PORT: server.env.PORT }, "already in use"],
  [
    "an unreachable database",
    { DATABASE_URL: `postgres://u:hunter2@127.0.0.1:${await freePort()}/x`, DATABASE_WAIT: "0" },
    "ECONNREFUSED",
  ],
  ["a refused database login", { DATABASE_URL: wrongLogin }, "cannot use the database"],
  ["no key with DATABASE_URL", { ENCRYPTION_KEY: "" }, "ENCRYPTION_KEY is required"],
  [
    "the wrong key",
    { ENCRYPTION_KEY: randomBytes(32).toString("base64") },
    "ENCRYPTION_KEY does not hold the key",
  ],
])("%s stops the start with one line", async (_name, changes, cause) => {
  const { code, stdout, stderr } = await runCommand(["serve"], {
    env: { ...(await settings()), ...changes },
  });
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/^grantline: [^\n]+\n$/);
  expect(stderr).toContain(cause);
  expect(stderr).not.toContain("hunter2");
});

test("it reads a .env saved on Windows, prints the setup link, and logs only JSON without that link", async () => {
  const [cwd, { PORT, ...rest }] = [scratchFolder(), await settings()];
  const lines = Object.entries({ ...rest, PORT: "1" }).map(([name, value]) => `${name} = ${value} \r\n`);
  writeFileSync(join(cwd, ".env"), `\uFEFF${lines.join("")}`, "utf16le");
  const running = startCommand(["serve"], { cwd, env: { PORT } });
  const link = new URL(await running.printed(/http:\S+setup\S+(?=\n)/));
  expect([link.origin, (await call(link)).status]).toEqual([`http://localhost:${PORT}`, 200]);
  running.child.kill("SIGTERM");
  const { stderr } = await running.ended;
  expect(
    stderr
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toContainEqual(
    expect.objectContaining({ msg: "request", route: "/setup", status: 200, requestId: expect.any(String) }),
  );
  expect(stderr).not.toContain(link.searchParams.get("token"));
});

test("SIGTERM lets a request in flight finish, takes no new one, and exits 0", async () => {
  const [env, app] = [await settings(), await server.addApp()];
  const running = startCommand(["serve"], { env });
  await running.printed(/ready/);
  const origin = `http://127.0.0.1:${env.PORT}`;
  const headers = { "content-type": "application/json", expect: "100-continue" };
  const halfway = connect(env.PORT, "127.0.0.1");
  await once(halfway, "connect");
  halfway.write("GET /healthz HTTP/1.1\r\nhost: 127.0.0.1\r\n");
  const slow = request(`${origin}/api/oauth/introspect`, { method: "POST", headers });
  await once(slow, "continue");

  running.child.kill("SIGTERM");
  await vi.waitFor(() => expect(call(`${origin}/healthz`)).rejects.toThrow(), { timeout: 10_000 });
  halfway.write("\r\n");
  expect(String(await once(halfway, "data"))).toContain("Connection: close");
  slow.end(JSON.stringify({ client_id: app.id, client_secret: app.secret, token: "unknown" }));
  const [response] = await once(slow, "response");
  expect([response.resume().statusCode, (await running.ended).code]).toEqual([200, 0]);
});
