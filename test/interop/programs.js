import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import tls from "node:tls";
import { afterAll } from "vitest";

/** The path of a file from a Debian package, which must be installed. */
export function installed(path, debianPackage) {
  if (!existsSync(path)) throw new Error(`${path} is missing; run: apt-get install ${debianPackage}`);
  return path;
}

/** The block in this language from docs/guides/clients.md, with the test's values in place of the page's. */
export function recipe(language, values = {}) {
  return fillBlock(readDoc("clients.md"), language, values);
}

/** Like `recipe`, for the block under this heading of docs/guides/recipes.md. */
export function appRecipe(heading, language, values = {}) {
  const section = readDoc("recipes.md")
    .split("\n## ")
    .find((text) => text.startsWith(`${heading}\n`));
  if (!section) throw new Error(`docs/guides/recipes.md no longer has the heading ${heading}`);
  return fillBlock(section, language, values);
}

const readDoc = (name) => readFileSync(new URL(`../../docs/guides/${name}`, import.meta.url), "utf8");

function fillBlock(text, language, values) {
  let block = text.split(`\`\`\`${language}\n`)[1].split("```")[0];
  for (const [written, value] of Object.entries(values)) {
    if (!block.includes(written)) throw new Error(`the ${language} recipe no longer has ${written}`);
    block = block.replaceAll(written, value);
  }
  return block;
}

/** A folder for a whole test file. A server started as root serves as another user, who must be able to enter. */
export function useFolder() {
  const folder = mkdtempSync(join(tmpdir(), "grantline-interop-"));
  chmodSync(folder, 0o755);
  afterAll(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Makes `certificate.pem` and `key.pem` for 127.0.0.1, which this process trusts for a whole test file. */
export function useCertificate(folder) {
  const request = [
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 2",
    "-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1 -out certificate.pem -keyout key.pem",
  ];
  const openssl = installed("/usr/bin/openssl", "openssl");
  execFileSync(openssl, request.join(" ").split(" "), { cwd: folder, stdio: "pipe" });
  const [cert, key] = ["certificate.pem", "key.pem"].map((name) => readFileSync(join(folder, name), "utf8"));
  const trusted = tls.getCACertificates();
  tls.setDefaultCACertificates([cert]);
  afterAll(() => tls.setDefaultCACertificates(trusted));
  return { cert, key };
}

/** Runs a server in the foreground for a whole test file, and resolves once it listens on the loopback port. */
export async function useDaemon(program, args, port, { env } = {}) {
  // In a process group of its own, because Apache signals its whole group when it stops.
  const child = spawn(program, args, { env, detached: true, stdio: ["ignore", "inherit", "inherit"] });
  const ended = once(child, "exit");
  afterAll(async () => {
    child.kill();
    await ended;
  });
  while (!(await accepts(port))) {
    if (child.exitCode !== null || child.signalCode) throw new Error(`${program} ended before it listened`);
    await setTimeout(25);
  }
}

async function accepts(port) {
  const socket = connect(port, "127.0.0.1");
  try {
    await once(socket, "connect");
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}
