// Runs the server from src/, and restarts it whenever a file that it reads has changed.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, watch } from "node:fs";
import { join, relative } from "node:path";
import { root } from "./setup/command.js";

const FOLDERS = ["src", "views", "providers", "prisma"];
/** What the set-up writes itself, and what editors leave beside a file. */
const IGNORED = /^(src\/generated|views\/logos)(\/|$)|\/\.|~$/;
/** An editor or a checkout changes several files in a burst. */
const SETTLE_MS = 150;

let watchers = [];
let server;
let timer;
let turns = Promise.resolve();

/** Each folder by itself: on Linux a recursive watch loses a file once an editor has saved it by renaming. */
function watchFolders() {
  for (const watcher of watchers) watcher.close();
  const inner = FOLDERS.flatMap((top) =>
    readdirSync(join(root, top), { recursive: true, withFileTypes: true }),
  )
    .filter((entry) => entry.isDirectory())
    .map((entry) => relative(root, join(entry.parentPath, entry.name)));
  watchers = [...FOLDERS, ...inner].map((folder) =>
    watch(join(root, folder), (_, name) => changed(`${folder}/${name}`)),
  );
  watchers.push(watch(root, (_, name) => name === ".env" && changed(name)));
}

function start() {
  watchFolders();
  const options = { cwd: root, stdio: "inherit" };
  const waiting = () => console.error("Stopped. It starts again at the next change.");
  if (spawnSync(process.execPath, ["scripts/generate.js"], options).status !== 0) return waiting();
  server = spawn(process.execPath, ["src/cli/main.ts", "serve"], options);
  server.once("exit", (code) => {
    server = undefined;
    if (code) waiting();
  });
}

async function stop() {
  if (!server) return;
  server.kill();
  await once(server, "exit");
}

function changed(file) {
  if (IGNORED.test(file)) return;
  clearTimeout(timer);
  timer = setTimeout(() => {
    console.error(`Restarting, because ${file} has changed.`);
    turns = turns.then(stop).then(start);
  }, SETTLE_MS);
}

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(signal, () => {
    turns = turns.then(stop).then(() => process.exit());
  });
}
start();
