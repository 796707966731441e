import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { connectMcp } from "../interop/mcp-client.js";
import { createBrowser, passThrough } from "../support/browser.js";
import { freePort } from "../support/ports.js";
import { run } from "./shell.js";
import { readTutorial } from "./tutorial-reader.js";

const ADMIN = { name: "First Admin", email: "admin@example.com", password: "plum kettle orbit window" };

const ports = {};
for (const port of [3000, 4000, 4100, 8080]) ports[port] = await freePort();
const withPorts = (text) => text.replace(/\b(3000|4000|4100|8080)\b/g, (port) => ports[port]);
const at = (port, path = "") => `http://localhost:${ports[port]}${path}`;
const newBrowser = () => createBrowser([at(3000), at(4100), at(8080)]);

const cwd = mkdtempSync(join(tmpdir(), "grantline-tutorials-"));
afterAll(() => rmSync(cwd, { recursive: true, maxRetries: 5 }));
beforeAll(async () => {
  await run(["git", "clone", inject("repository"), cwd]);
  for (const kind of ["js", "yaml"]) edit(`examples/local-provider.${kind}`, /.+/gs, withPorts);
});

function edit(file, from, to) {
  writeFileSync(join(cwd, file), readFileSync(join(cwd, file), "utf8").replace(from, to));
}

/** The code in the agent tutorial's table of changes, from the row that starts with these words. */
function tableCell(start) {
  const lines = readFileSync("docs/tutorials/agent.md", "utf8").split("\n");
  return /`([^`]+)` \|$/.exec(lines.find((line) => line.startsWith(`| ${start}`)))[1];
}

/** Takes a tutorial's first step. Only the build is kept from the one before, so each must stand alone. */
async function begin(name) {
  for (const folder of ["data", "playground"]) rmSync(join(cwd, folder), { recursive: true, force: true });
  writeFileSync(join(cwd, ".env"), `PORT=${ports[3000]}\n`);
  const tutorial = readTutorial(name, { cwd, withPorts });
  const server = await tutorial.start();
  const browser = newBrowser();
  await (await browser.open(/http\S+\/setup\S+/.exec(server.output)[0])).submit(ADMIN);
  return { tutorial, server, browser };
}

test("every tutorial is followed here", () => {
  expect(readdirSync("docs/tutorials").sort()).toEqual(["agent.md", "protect-an-api.md", "sign-in.md"]);
});

test("the sign-in tutorial ends with two users signed in to the reader's app", async () => {
  const { tutorial, browser } = await begin("sign-in.md");
  await tutorial.run();
  tutorial.save();
  const app = await tutorial.start();
  const askToSignIn = async (who) => (await who.open(app.link())).click("Sign in with Grantline");

  const denied = await (await askToSignIn(browser)).submit({ decision: "deny" });
  expect(denied.text).toContain("Sign in with Grantline");
  const home = await passThrough(await askToSignIn(browser), ADMIN);
  tutorial.sees(home);
  expect(home.text).toContain(`Hello, ${ADMIN.name}\nEmail: ${ADMIN.email}`);
  expect((await browser.open(at(3000, "/account/apps"))).text).toContain("My app");

  const invitation = await tutorial.run();
  const privateWindow = newBrowser();
  const colleague = { name: "A Colleague", password: "maple anchor violet drum" };
  await (await privateWindow.open(invitation.link())).submit(colleague);
  tutorial.sees(await passThrough(await askToSignIn(privateWindow), colleague));
});

test("the agent tutorial ends with an agent that reads, asks before it writes, and is refused elsewhere", async () => {
  const { tutorial, server, browser } = await begin("agent.md");
  await tutorial.start();
  await tutorial.run();
  await tutorial.run();

  tutorial.save();
  const assistant = await tutorial.start();
  await (await browser.open(assistant.link())).submit({ decision: "allow" });
  await tutorial.finish(assistant);

  tutorial.save();
  const wizard = await browser.open((await tutorial.run()).link());
  expect(wizard.text).toContain("will not see your credential");
  const connected = await (await wizard.submit({ connect: "notes" })).click("Allow as personal");
  await connected.submit({ decision: "allow" });
  await tutorial.run();

  const writer = await tutorial.start();
  const approval = await browser.open(writer.link());
  expect(approval.text).toContain("Buy milk");
  await approval.submit({ decision: "allow" });
  await tutorial.finish(writer);

  await tutorial.run();
  await tutorial.run();
  const calls = async () => (await browser.open(at(3000, "/account/calls"))).text;
  await expect.poll(calls).toMatch(/DELETE\s+\/notes\/1/);

  // The last section, as far as it goes without GitHub itself.
  await server.pressCtrlC();
  await tutorial.start();
  edit("playground/assistant.js", /\{ provider: "notes".*\}/, tableCell("The rules"));
  edit("playground/agent.js", 'provider: "notes"', tableCell("`provider"));
  edit("playground/agent.js", /\/notes/g, tableCell("`/notes`"));
  const again = tutorial.type("node playground/assistant.js");
  await expect.poll(() => again.output, { timeout: 60_000 }).toMatch(/Sign in: .*\n/);
  await (await browser.open(again.link())).submit({ decision: "allow" });
  await again.closed;
  const reader = tutorial.type("node playground/agent.js list");
  await reader.closed;
  expect((await browser.open(reader.link())).text).toContain("Personal access token");
});

test("the API tutorial ends with a server that takes only its own tokens, and that an MCP client signs in to", async () => {
  const { tutorial, server } = await begin("protect-an-api.md");
  await tutorial.run();
  await tutorial.run();
  tutorial.save();
  await tutorial.start();
  // No token; the job's registration; reading; deleting; the wrong and the right token for MCP; revocation.
  for (let step = 0; step < 7; step++) await tutorial.run();

  await server.pressCtrlC();
  await tutorial.start();
  const { use } = await connectMcp(at(4000, "/mcp"), ADMIN);
  expect(await use("list_reports")).toEqual({ text: "Sales, Costs", isError: false });
});
