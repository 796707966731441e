/** @module-tag slow */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findStoredProvider } from "../../src/connections/stored-providers.ts";
import { runCommand, scratchFolder } from "../support/command.js";
import { useServer } from "../support/server.js";
import { definitionOf, manifest, plugin } from "./files.js";
import { CLIENT, startJourneys, startProvider } from "./journey.js";

const server = await useServer();
const { journeyTo } = await startJourneys(server);
// Nothing here can be opened as a database, so a command that tried would fail.
const NO_DATABASE = { DATA_DIR: join(import.meta.filename, "data") };

const provider = (args, env = server.env) => runCommand(["provider", ...args], { env });

function saved(data) {
  const file = join(scratchFolder(), "source-hooli.json");
  writeFileSync(file, JSON.stringify(data, null, 2));
  return file;
}

test("a running server offers an import once it has its client, and until it is removed", async () => {
  const upstream = await startProvider({ "/token": { access_token: "A1" } });
  const file = saved(manifest({ at: upstream.at }));
  const journey = journeyTo("source-hooli");

  const first = await provider(["import", file]);
  expect(first.stdout).toContain(journey.callback);
  expect(first.stdout).toMatch(/client_id is missing.*SOURCE_HOOLI_CLIENT_ID/);
  expect(first.stderr).toMatch(
    /source-hooli.json:\d+: .*access_token_url puts the secret client_secret in a URL/,
  );
  expect(JSON.parse((await provider(["list", "--json"])).stdout)).toMatchObject([
    { id: journey.id, source: "database", enabled: false, missing: ["client_id", "client_secret"] },
  ]);

  const env = { ...server.env, SOURCE_HOOLI_CLIENT_SECRET: CLIENT.client_secret };
  const second = await provider(["import", file, "--json", "--set", `client_id=${CLIENT.client_id}`], env);
  expect(JSON.parse(second.stdout)).toMatchObject([{ id: journey.id, replaced: true, missing: [] }]);
  expect(second.stdout + second.stderr).not.toContain(CLIENT.client_secret);
  await journey.connect(upstream);
  expect(upstream.sentTo("/token")[0].query).toMatchObject(CLIENT);

  expect((await provider(["remove", journey.id])).code).toBe(0);
  expect((await journey.credential()).error).toBe("unknown_provider");
  const events = await server.db.auditEvent.findMany({ where: { action: { startsWith: "provider." } } });
  expect(events).toHaveLength(3);
});

test("a misspelt --set stores nothing", async () => {
  const { code, stderr } = await provider([
    "import",
    saved(manifest()),
    "--id",
    "typo",
    "--set",
    "clientid=x",
  ]);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^grantline: clientid .* client_id, client_secret\n$/),
  ]);
  expect(await findStoredProvider(server.platform, "typo")).toBeUndefined();
});

test("--print writes our own format, with no database", async () => {
  const { stdout } = await provider(["import", saved(manifest()), "--id", "hooli", "--print"], NO_DATABASE);
  expect(definitionOf(stdout)).toEqual(definitionOf(manifest()));
});

test("check takes a Dify plugin's endpoints from flags, with no database", async () => {
  const flags = [
    "--authorize-url",
    "https://{{org}}.hooli.example/a",
    "--token-url",
    "https://hooli.example/t",
  ];
  const file = saved(plugin({ operator: [{ name: "org", type: "text-input" }] }));
  const { stdout } = await provider(
    ["check", file, ...flags, "--scope", "a b", "--set", "org=acme", "--json"],
    NO_DATABASE,
  );
  expect(JSON.parse(stdout)).toMatchObject([
    {
      id: "hooli_tool",
      authorization_url: expect.stringMatching(/^https:\/\/acme\.hooli\.example\/a\?.*scope=a%20b/),
      token_request: { url: "https://hooli.example/t" },
    },
  ]);
});
