import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, inject, test } from "vitest";
import { run } from "./shell.js";
import { installInto, newHome, newSite } from "./site.js";

test("installed from a tarball, it signs a user in", async () => {
  const site = await newSite();
  await site.serve();

  await site.signIn();
});

test("installed from a git URL, it signs a user in", async () => {
  const bin = await installInto(newHome(), `git+${pathToFileURL(inject("repository"))}`);
  const site = await newSite({ bin });
  await site.serve();

  await site.signIn();
});

test("a global install from git names the flag that npm needs for it, and works with that flag", async () => {
  const cwd = newHome();
  const install = [
    "npm",
    "install",
    "--global",
    "--prefix",
    cwd,
    `git+${pathToFileURL(inject("repository"))}`,
  ];
  await expect(run(install, { cwd })).rejects.toThrow("add --install-links");

  await run([...install, "--install-links"], { cwd });

  const site = await newSite({ bin: join(cwd, "bin/grantline") });
  expect(await site.command(["user", "list"])).toEqual([]);
});

test("the tarball holds what the server reads, the docs and the examples, and no source, test or setting", async () => {
  const paths = (await run(["tar", "-tzf", inject("tarball")])).trim().split("\n");

  const folders = new Set(paths.map((path) => /^package\/([^/]+)\//.exec(path)?.[1]).filter(Boolean));
  expect([...folders].sort()).toEqual([
    "dist",
    "docs",
    "examples",
    "prisma",
    "providers",
    "schemas",
    "views",
  ]);
  expect(paths.filter((path) => path.includes("/."))).toEqual([]);
});

test("every link and picture in the installed README leads to a file of the package", () => {
  const folder = join(inject("installed"), "lib/node_modules/grantline");
  const links = readFileSync(join(folder, "README.md"), "utf8").matchAll(
    /(?:\]\(|src=")(?!https?:)([^)"#]+)/g,
  );
  const paths = [...links].map(([, path]) => path);

  expect(paths).toContain("LICENSE");
  expect(paths.filter((path) => !existsSync(join(folder, path)))).toEqual([]);
});

test("the installed package brings neither Prisma's engines nor a compiler", async () => {
  const cwd = join(inject("installed"), "lib/node_modules/grantline/node_modules");
  const packages = (await run(["sh", "-c", "ls -d * @*/*"], { cwd })).split("\n");

  expect(packages).toContain("@prisma/client");
  expect(packages.filter((name) => ["prisma", "@prisma/engines", "typescript"].includes(name))).toEqual([]);
});
