import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** `ps` holds up the load generator, so it is only for systems that have no /proc. */
function residentKb(pid) {
  if (process.platform !== "linux") return Number(execFileSync("ps", ["-o", "rss=", "-p", String(pid)]));
  return Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
}

/** Starts a server in the scratch folder, with its log in a file there, and waits for its first line of output. */
export async function startProcess(scratch, args, env) {
  const logFile = join(scratch, `server-${env.PORT}.log`);
  const log = openSync(logFile, "w");
  const began = performance.now();
  const child = spawn(process.execPath, args, {
    cwd: scratch,
    env: { NODE_ENV: "production", ...env },
    stdio: ["ignore", "pipe", log],
  });
  closeSync(log);
  const ended = once(child, "close");
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), ended.then(() => [])]);
  if (!line) throw new Error(`${args[0]} did not start: ${readFileSync(logFile, "utf8").slice(-2000)}`);
  return {
    line,
    pid: child.pid,
    readyMs: performance.now() - began,
    /** Resident memory in MB. */
    memory: () => residentKb(child.pid) / 1024,
    async stop() {
      child.kill();
      await ended;
    },
  };
}
