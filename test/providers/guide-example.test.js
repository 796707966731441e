import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCommand, scratchFolder } from "../support/command.js";

test("the guide's provider file passes the guide's check command with no warning", {
  tags: "slow",
}, async () => {
  const [, section] = readFileSync("docs/guides/providers.md", "utf8").split("## Writing a provider");
  const [, file] = /```yaml\n(.*?)```/s.exec(section);
  const [, command] = /```sh\nnpx grantline (.*)/.exec(section);
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "providers.yaml"), file);
  const args = command.match(/(?:"[^"]*"|\S)+/g).map((word) => word.replaceAll('"', ""));
  const { code, stdout, stderr } = await runCommand(args, { cwd });
  expect([code, stderr]).toEqual([0, ""]);
  expect(stdout).toMatch(/https:\/\/hooli\.example\/oauth\/authorize\?.*scope=profile(\+|%20)files/);
});
