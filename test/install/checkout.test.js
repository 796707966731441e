import { appendFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { isRunning, postmasterPid } from "../embedded/postgres-folder.js";
import { run } from "./shell.js";
import { newHome, newSite } from "./site.js";

const SET_UP_STEPS = /^(Installing|Generating|Building)/gm;

async function freshClone() {
  const cwd = newHome();
  await run(["git", "clone", inject("repository"), cwd]);
  return cwd;
}

test("npm start sets a fresh clone up, and afterwards redoes only what has changed", async () => {
  const cwd = await freshClone();
  const site = await newSite({ cwd, bin: join(cwd, "dist/cli/main.js"), env: { NODE_ENV: "production" } });

  const first = await site.serve(["npm", "start"]);
  const expectSignedIn = await site.signIn();
  const postgres = postmasterPid(site.dataDir);
  expect(first.output.match(SET_UP_STEPS)).toEqual(["Installing", "Generating", "Building"]);
  expect(await first.stop()).toEqual([0, null]);
  expect(isRunning(postgres)).toBe(false);
  expect(await run(["git", "status", "--porcelain"], { cwd })).toBe("");

  async function stepsOfNextStart() {
    const server = await site.serve(["npm", "start"]);
    await expectSignedIn();
    await server.stop();
    return server.output.match(SET_UP_STEPS) ?? [];
  }
  expect(await stepsOfNextStart()).toEqual([]);

  appendFileSync(join(cwd, "src/cli/main.ts"), "// changed\n");
  expect(await stepsOfNextStart()).toEqual(["Building"]);

  rmSync(join(cwd, "node_modules/koa"), { recursive: true });
  expect(await stepsOfNextStart()).toEqual(["Installing"]);
});

test("npm run dev restarts at a change, and outlives a mistake", async () => {
  const cwd = await freshClone();
  const site = await newSite({ cwd });
  const server = await site.serve(["npm", "run", "dev"]);
  const page = () =>
    fetch(`${site.issuer}/auth/goodbye`).then(
      (answer) => answer.text(),
      () => "",
    );
  const patiently = { timeout: 60_000, interval: 200 };

  appendFileSync(join(cwd, "views/goodbye.eta"), "<p>A first change</p>\n");
  await expect.poll(page, patiently).toContain("A first change");

  const main = join(cwd, "src/cli/main.ts");
  const source = readFileSync(main);
  writeFileSync(main, "const = ;\n");
  await expect.poll(() => server.output, patiently).toContain("It starts again at the next change");
  writeFileSync(main, source);
  await expect.poll(page, patiently).toContain("A first change");

  writeFileSync(join(cwd, ".env"), "BRAND_NAME=Another name\n");
  await expect.poll(page, patiently).toContain("Another name");

  const postgres = postmasterPid(site.dataDir);
  await server.stop();
  expect(isRunning(postgres)).toBe(false);
});

test("npm test runs in a fresh clone, even where npm is told to skip install scripts", async () => {
  const options = { cwd: await freshClone(), env: { npm_config_ignore_scripts: "true", NO_COLOR: "1" } };

  const output = await run(
    ["npm", "test", "--", "test/oauth/userinfo", "test/oauth/grants/token.test"],
    options,
  );

  expect(output).toMatch(/Test Files +2 passed/);
});
