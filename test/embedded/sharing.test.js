/** @module-tag slow */
import { once } from "node:events";
import { expect, test } from "vitest";
import { query } from "../support/database.js";
import { eventually, isRunning, newDataDir, open, openElsewhere, postmasterPid } from "./postgres-folder.js";

test("Postgres runs until the last process closes it, whichever one started it", async () => {
  const dataDir = newDataDir();
  const first = openElsewhere(dataDir);
  await first.url;
  const second = await open(dataDir);
  const pid = postmasterPid(dataDir);

  first.child.stdin.end();
  await first.exited;
  expect(await query(second.url, "SELECT 1 AS alive")).toEqual([{ alive: 1 }]);

  await second.close();
  expect(isRunning(pid)).toBe(false);
});

test("processes that meet on a new folder make one database between them", async () => {
  const dataDir = newDataDir();
  const urls = await Promise.all(Array.from({ length: 5 }, () => openElsewhere(dataDir).url));

  expect(new Set(urls).size).toBe(1);
  expect(await query(urls[0], "SELECT current_database()")).toEqual([{ current_database: "grantline" }]);
});

test("an open that meets a close gets a working database", async () => {
  const dataDir = newDataDir();
  let postgres = await open(dataDir);
  await query(postgres.url, "CREATE TABLE visits ()");

  for (let round = 0; round < 5; round++) {
    [, postgres] = await Promise.all([postgres.close(), open(dataDir)]);
    await query(postgres.url, "INSERT INTO visits DEFAULT VALUES");
  }
  expect(await query(postgres.url, "SELECT count(*)::int FROM visits")).toEqual([{ count: 5 }]);
});

test("Ctrl-C in the terminal leaves Postgres running while the server drains", async () => {
  const dataDir = newDataDir();
  const { child, url } = openElsewhere(dataDir);
  await url;
  const pid = postmasterPid(dataDir);

  process.kill(-child.pid, "SIGINT");
  await once(child.stdout, "data");

  expect(await query(await url, "SELECT 1 AS alive")).toEqual([{ alive: 1 }]);
  expect(postmasterPid(dataDir)).toBe(pid);
});

test("Postgres stops when its only user is killed", async () => {
  const dataDir = newDataDir();
  const { child, url } = openElsewhere(dataDir);
  await url;
  const pid = postmasterPid(dataDir);

  child.kill("SIGKILL");

  await eventually(() => isRunning(pid)).toBe(false);
});
