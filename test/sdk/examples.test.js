/** @module-tag slow */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { proxyFetch } from "../../src/sdk/index.ts";
import { createBrowser } from "../support/browser.js";
import { runCommand, scratchFolder, startCommand } from "../support/command.js";
import { bearer, call } from "../support/http.js";
import { providersFile, useUpstream } from "../support/integrations.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";

const upstream = await useUpstream();
const server = await useServer({ PROVIDERS_FILE: providersFile([upstream.definition("local")]) });

/** The condition makes `grantline/sdk` mean the source, so that no build is needed. */
function runExample(name, env) {
  const script = fileURLToPath(new URL(`../../examples/${name}.js`, import.meta.url));
  return startCommand([], {
    script,
    env: { ISSUER: server.issuer, NODE_OPTIONS: "--conditions=grantline-source", ...env },
  });
}

test("the agent's tool pauses with a link, and answers once the user has connected", async () => {
  const { secret } = await server.addApp({ scopes: ["USE_INTEGRATIONS"] });
  const example = runExample("agent-tool", {
    CLIENT_SECRET: secret,
    PROVIDER: "local",
    API_URL: `${upstream.url}/me`,
  });
  const page = await createBrowser([server.issuer, upstream.url]).open(
    await example.printed(/http\S+(?=\n)/),
  );
  await page.submit({ decision: "allow" });
  expect(await example.ended).toMatchObject({ code: 0, stdout: expect.stringContaining("Hello, octo") });
});

test("the protected API answers a good token and refuses none", async () => {
  const [api, user] = [await server.addApp({ resourceServer: true, scopes: [] }), await server.addUser()];
  const example = runExample("protected-api", {
    CLIENT_ID: api.id,
    CLIENT_SECRET: api.secret,
    PORT: String(await freePort()),
  });
  const url = await example.printed(/http\S+(?=\n)/);
  const { access_token } = await (await server.addApp()).signIn(user);
  expect([(await call(url)).status, (await call(url, { headers: bearer(access_token) })).body.owner]).toEqual(
    [401, user.id],
  );
});

/** Starts the local provider, adds it with the command that it prints, and returns a way to finish one of its links. */
async function addLocalProvider() {
  const example = runExample("local-provider", { PORT: String(await freePort()) });
  const [file, ...flags] = (await example.printed(/(?<=npx grantline provider import ).*(?=\n)/)).split(" ");
  const url = await example.printed(/http\S+(?=\n)/);
  const imported = await runCommand(["provider", "import", file, ...flags], { env: server.env });
  expect(imported).toMatchObject({ code: 0, stderr: "" });
  async function connect(link) {
    const page = await createBrowser([server.issuer, url]).open(link);
    await (await page.submit({ decision: "allow" })).click("Allow as personal");
  }
  return { url, connect };
}

test("the local provider runs alone, and keeps notes behind OAuth", async () => {
  const { url, connect } = await addLocalProvider();
  const { secret } = await server.addApp({ scopes: ["CALL_INTEGRATIONS"] });
  const notes = proxyFetch(
    { issuer: server.issuer, clientSecret: secret },
    { provider: "notes", user: { userId: "user-1" } },
  );
  await connect((await notes("/notes").catch((error) => error)).url);

  const added = await notes("/notes", { method: "POST", body: '{"text":"Buy milk"}' });
  expect([added.status, (await notes("/notes", { method: "POST", body: "{" })).status]).toEqual([201, 400]);
  expect((await notes("/notes/1", { method: "DELETE" })).status).toBe(200);
  expect((await notes("/notes/1")).status).toBe(404);
  expect(await (await notes("/notes")).json()).toEqual([
    { id: 2, text: "Book the dentist" },
    await added.json(),
  ]);
  expect((await call(`${url}/api/notes`)).status).toBe(401);
  expect((await call(`${url}/authorize?redirect_uri=https://app.example/`)).status).toBe(400);
});

test("the program in the guide to tools connects, reads, is refused a delete, and writes once approved", async () => {
  const { connect } = await addLocalProvider();
  const guide = readFileSync(new URL("../../docs/guides/tools.md", import.meta.url), "utf8");
  const blocks = [...guide.matchAll(/```js\n(.*?)```/gs)].slice(0, 3).map(([, code]) => code);
  const script = join(scratchFolder(), "agent.mjs");
  writeFileSync(
    script,
    blocks.join("").replace("@grantline/sdk", new URL("../../src/sdk/index.ts", import.meta.url).href),
  );
  const flags = /client create --name "My agent" (.*)/.exec(guide)[1].split(" ");
  const created = await runCommand(["client", "create", "--name", "My agent", ...flags, "--json"], {
    env: server.env,
  });
  const { client_id, client_secret } = JSON.parse(created.stdout);

  const program = startCommand([], {
    script,
    env: { ISSUER: server.issuer, CLIENT_ID: client_id, CLIENT_SECRET: client_secret },
  });
  await connect(await program.printed(/http\S+(?=\n)/));

  const { code, stdout } = await program.ended;
  expect(code).toBe(0);
  expect(stdout).toMatch(/Water the plants.*refused not_allowed.*Buy milk/s);
});
