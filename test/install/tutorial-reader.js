import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { codeBlocks } from "../support/markdown.js";
import { userEnv } from "./shell.js";

/** Variables pass from one block to the next through this file, as they would in one terminal. */
const VARIABLES = ".git/shell-variables";

/**
 * Follows a tutorial in the clone at `cwd`. Each method takes the page's next code block, which must be of its kind,
 * and the test fails if any block is left over.
 *
 * @param withPorts replaces the page's ports with free ones
 */
export function readTutorial(name, { cwd, withPorts }) {
  const blocks = codeBlocks(withPorts(readFileSync(join(cwd, "docs/tutorials", name), "utf8")));
  writeFileSync(join(cwd, VARIABLES), "");
  onTestFinished(({ task }) => {
    if (task.result.state !== "fail") expect(blocks, `blocks of ${name} that were not run`).toEqual([]);
  });

  function take(language) {
    expect(blocks[0], `the next block of ${name}`).toMatchObject({ language });
    return blocks.shift().code;
  }

  /** Starts a command, and waits for the output that the page shows next, if it shows any. */
  async function start() {
    const terminal = openTerminal(take("sh"), cwd);
    if (blocks[0]?.language === "text") await printed(terminal);
    return terminal;
  }

  async function printed(terminal) {
    const shown = asPattern(take("text"));
    await expect.poll(() => terminal.ended || shown.test(terminal.output), { timeout: 480_000 }).toBe(true);
    expect(terminal.output).toMatch(shown);
  }

  async function finished(terminal) {
    expect(await terminal.closed, terminal.output).toEqual([0, null]);
    return terminal;
  }

  return {
    start,
    run: async () => finished(await start()),
    /** Waits for a command that was left waiting to print the rest and succeed. */
    finish: (terminal) => printed(terminal).then(() => finished(terminal)),
    /** Saves a program under the name in its first line. */
    save() {
      const code = take("js");
      writeFileSync(join(cwd, /^\/\/ (playground\/\S+)\n/.exec(code)[1]), code);
    },
    /** Starts a command that the page gives in its running text. */
    type: (command) => openTerminal(command, cwd),
    sees: (page) => expect(page.text).toMatch(asPattern(take("text"))),
  };
}

/** A `…` stands for any text in its line, and by itself for any lines. Columns may be of any width. */
function asPattern(shown) {
  const escaped = shown.trim().replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return new RegExp(escaped.replace(/^ *…$/gm, "[^]*").replaceAll("…", ".+").replace(/ {2,}/g, " +"));
}

function openTerminal(commands, cwd) {
  const script = `set -aeo pipefail\n. ${VARIABLES}\n${commands}\nexport -p > ${VARIABLES}`;
  const options = { cwd, env: userEnv, detached: true, stdio: ["ignore", "pipe", "pipe"] };
  const child = spawn("bash", ["-c", script], options);
  const terminal = {
    output: "",
    ended: false,
    closed: once(child, "close").finally(() => {
      terminal.ended = true;
    }),
    /** The last address that it printed. */
    link: () => terminal.output.match(/http:\/\/\S+/g).at(-1),
    pressCtrlC() {
      if (!terminal.ended) process.kill(-child.pid, "SIGINT");
      return terminal.closed;
    },
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      terminal.output += text;
    });
  }
  onTestFinished(terminal.pressCtrlC);
  return terminal;
}
