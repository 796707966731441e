/** @module-tag slow */
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { query } from "../support/database.js";
import { newDataDir, open, openElsewhere } from "./postgres-folder.js";

test("only the generated password gets in, and not as a superuser", async () => {
  const { url } = await open(newDataDir());
  const as = (credentials) => Object.assign(new URL(url), credentials).href;

  await expect(query(as({ password: "postgres" }), "SELECT 1")).rejects.toThrow(
    "password authentication failed",
  );
  await expect(query(as({ username: "postgres" }), "SELECT 1")).rejects.toThrow("no pg_hba.conf entry");
  expect(
    await query(url, "SELECT system_user, rolsuper, rolcreatedb FROM pg_roles WHERE rolname = user"),
  ).toEqual([{ system_user: "scram-sha-256:grantline", rolsuper: false, rolcreatedb: true }]);
});

test("it listens on the loopback address and nowhere else", async () => {
  const dataDir = newDataDir();
  const { url } = await open(dataDir);

  const listeners = readFileSync(join(dataDir, "postgres.log"), "utf8").match(/listening on .*/g);
  expect(listeners).toEqual([`listening on IPv4 address "127.0.0.1", port ${new URL(url).port}`]);
});

test("the password is in one private file and on no command line, and the log holds no data", async () => {
  const dataDir = newDataDir();
  const { url } = await open(dataDir);
  const { password } = new URL(url);
  await query(url, "CREATE TABLE secrets (value text UNIQUE)");
  await expect(query(url, "INSERT INTO secrets VALUES ('hunter2'), ('hunter2')")).rejects.toThrow(
    "duplicate key",
  );

  const holders = readdirSync(dataDir, { recursive: true }).filter((name) => {
    const path = join(dataDir, name);
    return statSync(path, { throwIfNoEntry: false })?.isFile() && readFileSync(path).includes(password);
  });
  expect(holders).toEqual(["postgres-password"]);
  expect(statSync(join(dataDir, "postgres-password")).mode & 0o777).toBe(0o600);
  expect(execFileSync("ps", ["-A", "-ww", "-o", "args="], { encoding: "utf8" })).not.toContain(password);
  expect(readFileSync(join(dataDir, "postgres.log"), "utf8")).not.toContain("hunter2");
});

test("commits are durable and text is Unicode, whatever the environment says", async () => {
  const hostile = { LC_ALL: "xx_XX.ISO-8859-1", PGDATA: "/nonexistent", PGPORT: "1", TZ: "Asia/Tokyo" };
  const url = await openElsewhere(newDataDir(), hostile).url;

  const settings = ["fsync", "synchronous_commit", "full_page_writes", "server_encoding", "TimeZone"];
  const values = await query(url, `SELECT current_setting(name) FROM unnest('{${settings}}'::text[]) name`);
  expect(values.map((row) => row.current_setting)).toEqual(["on", "on", "on", "UTF8", "UTC"]);
  expect(await query(url, "SELECT lower('ÉЖ'), length('🔑')")).toEqual([{ lower: "éж", length: 1 }]);
});

test.each([
  ["spaces and quotes", [`my "own" $HOME's földer`]],
  ["600 characters", Array(3).fill("long".repeat(50))],
])("it works in a closed folder whose path has %s, and leaves it closed", async (_, names) => {
  const dataDir = newDataDir(...names);
  const { url } = await open(dataDir);
  await query(url, "CREATE TABLE kept ()");

  const [{ file }] = await query(url, "SELECT pg_relation_filepath('kept') AS file");
  expect(statSync(join(dataDir, "postgres", file)).uid).not.toBe(0);
  expect([dataDir, dirname(dataDir)].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o700]);
});
