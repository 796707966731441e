import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test, vi } from "vitest";
import { runCommand, scratchFolder } from "../support/command.js";
import { allowOnlyLocalNames } from "../support/local-names.js";

test("only a local name reaches the resolver", async () => {
  const resolve = vi.fn(async () => "127.0.0.1");
  const resolver = {
    lookup: (name, done) => resolve(name).then((address) => done(null, address)),
    promises: { lookup: resolve },
  };
  allowOnlyLocalNames(resolver);
  for (const lookup of [promisify(resolver.lookup), resolver.promises.lookup]) {
    for (const name of ["api.hooli.example", "localhost.example", "notlocalhost"])
      await expect(lookup(name)).rejects.toMatchObject({ code: "ENOTFOUND" });
    expect(await lookup("localhost")).toBe("127.0.0.1");
  }
  expect(resolve.mock.calls.map(([name]) => name)).toEqual(["localhost", "localhost"]);
});

test("a command that a test starts is held to local names too", { tags: "slow" }, async () => {
  const script = join(scratchFolder(), "ask.cjs");
  writeFileSync(script, 'console.log(require("node:dns").allowsOnlyLocalNames)');
  expect((await runCommand([], { script })).stdout).toBe("true\n");
});
