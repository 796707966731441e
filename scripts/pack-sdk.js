// Packs src/sdk as @grantline/sdk, and prints the tarball's path. It goes into the checkout, or the folder that is named.
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { root, run } from "./setup/command.js";
import { ensureDependencies } from "./setup/dependencies.js";

const { version, license, engines } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const entry = { types: "./dist/index.d.ts", default: "./dist/index.js" };
const manifest = {
  name: "@grantline/sdk",
  version,
  description: "Call APIs for your users through a Grantline server, and check its tokens in your own API",
  license,
  engines,
  // One build serves `import` and `require()`, so a program never has two GrantlineError classes.
  type: "module",
  exports: { ".": entry, "./package.json": "./package.json" },
  main: entry.default,
  types: entry.types,
  sideEffects: false,
};

const destination = process.argv[2] ? resolve(process.env.INIT_CWD ?? ".", process.argv[2]) : root;
const folder = mkdtempSync(join(tmpdir(), "grantline-sdk-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

ensureDependencies();
// Its tsconfig.json knows web standards and not Node, so a use of anything that only Node has fails here.
run("node_modules/.bin/tsc", ["--project", "src/sdk", "--outDir", join(folder, "dist")]);
writeFileSync(join(folder, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
copyFileSync(join(root, "src/sdk/README.md"), join(folder, "README.md"));
copyFileSync(join(root, "LICENSE"), join(folder, "LICENSE"));
mkdirSync(destination, { recursive: true });
run("npm", ["pack", folder, "--pack-destination", destination, "--loglevel=warn"]);
console.log(join(destination, `grantline-sdk-${version}.tgz`));
