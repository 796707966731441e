/** @module-tag slow */
// Only root can mount a disk small enough to fill, so these tests change what the system reports as free.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { openEmbeddedPostgres } from "../../src/platform/embedded/postgres.ts";
import { diagnoseDatabase } from "../support/findings.js";
import { call } from "../support/http.js";
import { serverForTest } from "../support/server.js";
import { newDataDir } from "./postgres-folder.js";

test("a full disk is named, by a running server and by a start that fails", async () => {
  const DATA_DIR = newDataDir();
  const server = await serverForTest({ DATA_DIR, DATABASE_URL: "", ENCRYPTION_KEY: "" });
  expect((await call(`${server.issuer}/readyz`)).status).toBe(200);

  const full = vi.spyOn(fs, "statfsSync").mockReturnValue({ ...fs.statfsSync(DATA_DIR), bavail: 0 });
  syncBuiltinESMExports();
  onTestFinished(() => {
    full.mockRestore();
    syncBuiltinESMExports();
  });
  const named = `the disk that holds ${DATA_DIR} is full`;
  expect((await call(`${server.issuer}/readyz`)).status).toBe(503);
  expect(server.logLines.join()).toContain(named);
  expect((await diagnoseDatabase(server.platform.settings))[0].message).toContain(named);

  await server.stop();
  fs.writeFileSync(join(DATA_DIR, "postgres/global/pg_control"), "");
  await expect(openEmbeddedPostgres(DATA_DIR)).rejects.toThrow(named);
}, 180_000);
