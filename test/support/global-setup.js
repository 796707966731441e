import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openEmbeddedPostgres } from "../../src/platform/embedded/postgres.ts";
import { createTemplate } from "./template.js";

/** Gives the tests one Postgres, as `inject("postgresUrl")`, and a `template` in it. Its role may create databases. */
export default async function providePostgres(project) {
  const url = process.env.TEST_DATABASE_URL;
  const postgres = url ? { url, close: async () => {} } : await throwawayPostgres();
  const { drop, ...template } = await createTemplate(postgres.url).catch(async (error) => {
    await postgres.close();
    throw error;
  });
  project.provide("postgresUrl", postgres.url);
  project.provide("template", template);
  return () => drop().finally(postgres.close);
}

async function throwawayPostgres() {
  const dataDir = await mkdtemp(join(tmpdir(), "grantline-test-"));
  const { url, close } = await openEmbeddedPostgres(dataDir);
  return { url, close: () => close().then(() => rm(dataDir, { recursive: true })) };
}
