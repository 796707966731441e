import { globSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const withPostgres = {
  globalSetup: "test/support/global-setup.js",
  setupFiles: "test/support/local-names.js",
  // Each file has a database of its own, and the server keeps no state in its modules, so they load once.
  isolate: false,
  // Optimising Prisma's WebAssembly for each of hundreds of servers would cost more than it saves.
  execArgv: ["--liftoff-only"],
  // Node runs the source as it is, which is quicker than through Vite.
  server: { deps: { external: [/\/src\/.*\.ts$/] } },
  testTimeout: 60_000,
  hookTimeout: 60_000,
  tags: [{ name: "slow", description: "Starts processes of its own, or tries a great many cases or bytes." }],
};

// These tests spend much of their time waiting for Postgres, so there are more workers than cores.
const onEveryCore = { maxWorkers: availableParallelism() + 1 };

/** The files in which every test would be skipped. Loading one would start its server, and no hook would stop it. */
function filesWithNothingFor(mode) {
  return globSync("test/**/*.test.js", { exclude: ["**/node_modules"] }).filter((file) => {
    const source = readFileSync(file, "utf8");
    if (mode === "quick") return source.includes("@module-tag slow");
    return mode === "slow" && !/@module-tag slow|tags: "slow"/.test(source);
  });
}

export default defineConfig(({ mode }) => ({
  test: {
    projects: [
      {
        test: {
          ...withPostgres,
          ...onEveryCore,
          name: "server",
          include: ["test/**/*.test.js"],
          exclude: ["test/{browser,install,interop,faults,pooler}/**", ...filesWithNothingFor(mode)],
        },
      },
      {
        test: {
          ...withPostgres,
          ...onEveryCore,
          name: "pooler",
          include: [
            "test/{pooler,oauth,connections,approvals,webhooks}/**/*.test.js",
            "test/platform/queue.test.js",
          ],
          globalSetup: [withPostgres.globalSetup, "test/support/pooler-setup.js"],
        },
      },
      { test: { ...withPostgres, name: "browser", include: ["test/browser/**/*.test.js"] } },
      {
        test: {
          ...withPostgres,
          name: "interop",
          include: ["test/interop/*.test.js"],
          globalSetup: ["test/interop/install-tools.js", withPostgres.globalSetup],
        },
      },
      {
        test: {
          ...withPostgres,
          name: "faults",
          include: ["test/faults/**/*.test.js"],
          fileParallelism: false,
        },
      },
      {
        test: {
          name: "install",
          include: ["test/install/**/*.test.js"],
          globalSetup: "test/install/global-setup.js",
          fileParallelism: false,
          testTimeout: 600_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
}));
