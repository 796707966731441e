import { cpSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { run } from "./shell.js";

/** Provides the working tree as a git `repository`, its `tarball`, an `installed` global copy of that, and the `sdkTarball`. */
export default async function providePackage(project) {
  const folder = mkdtempSync(join(tmpdir(), "grantline-package-"));
  const [repository, clone, installed] = ["repository", "clone", "installed"].map((name) =>
    join(folder, name),
  );

  await commitWorkingTree(repository);
  await run(["git", "clone", repository, clone]);
  const [{ filename }] = JSON.parse(await run(["npm", "pack", "--json"], { cwd: clone }));
  const tarball = join(clone, filename);
  await run(["npm", "install", "--global", "--prefix", installed, tarball], { cwd: folder });
  const sdkTarball = (await run(["npm", "run", "--silent", "pack:sdk"], { cwd: clone })).trim();

  project.provide("sdkTarball", sdkTarball);
  project.provide("repository", repository);
  project.provide("tarball", tarball);
  project.provide("installed", installed);
  console.log(`Installed for the system's Node ${await run(["node", "--version"])}`);
  return () => rmSync(folder, { recursive: true });
}

async function commitWorkingTree(cwd) {
  const files = await run(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const file of files.split("\0").filter(existsSync)) cpSync(file, join(cwd, file));
  const settings = [
    "-c",
    "user.name=Test",
    "-c",
    "user.email=test@example.com",
    "-c",
    "commit.gpgsign=false",
  ];
  await run(["git", "init"], { cwd });
  await run(["git", "add", "."], { cwd });
  await run(["git", ...settings, "commit", "--message", "The working tree"], { cwd });
}
