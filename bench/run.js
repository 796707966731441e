// `npm run bench`: every server in turn, on one throwaway Postgres with durable commits. All traffic is to loopback.
import { execFileSync } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import pg from "pg";
import { openEmbeddedPostgres } from "../dist/platform/embedded/postgres.js";
import * as only from "./grantline-only.js";
import { CONNECTIONS, measure } from "./load.js";
import { here } from "./processes.js";
import { prepareScenarios } from "./scenarios.js";
import { startGrantline, startPeer, startStandIn } from "./servers.js";
import { reportUserImport } from "./user-import.js";
import { downloadGigabyte, handOutBesideIntrospection, proxyContenders } from "./vault.js";

const STARTERS = {
  grantline: startGrantline,
  stock: (place) => startPeer("stock", place),
  "better-auth": (place) => startPeer("better-auth", place),
  floor: (place) => startPeer("floor", place),
};

const REQUESTS = ["introspection", "me", "client credentials", "refresh", "returning user"];
const SCENARIOS = [
  "start",
  "peers",
  "hand-out",
  "proxy",
  "sign-in",
  "flood",
  "hang",
  "download",
  "sizes",
  "import",
];

const MIN_SHARE = 0.3;
const MAX_DOWNLOAD_MB = 50;

const { values: flags } = parseArgs({
  options: {
    seconds: { type: "string", default: "4" },
    runs: { type: "string", default: "3" },
    tokens: { type: "string", default: "500" },
    servers: { type: "string", default: Object.keys(STARTERS).join() },
    requests: { type: "string", default: REQUESTS.join() },
    only: { type: "string", default: SCENARIOS.join() },
    "compare-only": { type: "boolean" },
  },
});

function within(name, max) {
  const value = Number(flags[name]);
  if (!Number.isInteger(value) || value < 1 || value > max)
    throw new Error(`--${name} must be a whole number from 1 to ${max}`);
  return value;
}

function listed(name, known) {
  const given = flags[name].split(",");
  if (given.some((each) => !known.includes(each))) throw new Error(`--${name} takes ${known.join()}`);
  return given;
}

const timing = { seconds: within("seconds", 60), runs: within("runs", 9) };
const tokens = within("tokens", 20_000);
const requests = listed("requests", REQUESTS);
const servers = listed("servers", Object.keys(STARTERS));
const scenarios =
  flags["compare-only"] || !servers.includes("grantline") ? ["peers"] : listed("only", SCENARIOS);
const wants = (...some) => some.some((name) => scenarios.includes(name));
const names = wants("peers")
  ? servers
  : wants("hand-out", "proxy", "sign-in", "flood", "hang")
    ? ["grantline"]
    : [];

const whole = (value) => Math.round(value).toLocaleString("en");
const figures = ({ perSecond, p50, p99 }) => `${whole(perSecond)} | ${p50.toFixed(1)} | ${p99.toFixed(1)}`;
const quietly = { cwd: here("."), stdio: ["ignore", "ignore", "inherit"] };
if (names.includes("better-auth")) execFileSync("npm", ["install", "--no-save", "--ignore-scripts"], quietly);
if (names.includes("stock")) {
  // Generating needs no schema engine, and naming one stops Prisma from downloading it.
  const env = { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: process.execPath };
  execFileSync(here("../node_modules/.bin/prisma"), ["generate", "--schema", "peers/stock.prisma"], {
    ...quietly,
    env,
  });
}

const scratch = await mkdtemp(join(tmpdir(), "grantline-bench-"));
const postgres = await openEmbeddedPostgres(join(scratch, "data"));
const admin = new pg.Client(postgres.url);
const running = [];
const targets = [];
let busiestMb = 0;

async function start(name) {
  const database = `bench_${running.length}`;
  await admin.query(`CREATE DATABASE ${database}`);
  const databaseUrl = Object.assign(new URL(postgres.url), { pathname: database }).href;
  running.push({ name, ...(await STARTERS[name]({ scratch, tokens, databaseUrl })) });
  return running.at(-1);
}

async function compare(servers) {
  for (const connections of [CONNECTIONS, 1]) {
    console.log(`\n| Over ${connections} | Server | Per second | Median ms | p99 ms | Ratio to stock |`);
    console.log("| --- | --- | ---: | ---: | ---: | ---: |");
    for (const request of requests) await compareAt(servers, request, connections);
  }
  for (const { steps } of servers) await steps.checkOwners?.();
}

async function compareAt(servers, request, connections) {
  const able = servers.filter(({ steps }) => steps[request]);
  // A lone connection meets no queue, so its figures settle sooner. Those runs come second, and need no warm-up.
  const own = connections === 1 ? { ...timing, seconds: timing.seconds / 2, isWarm: true } : timing;
  const contenders = able.map(({ port, steps }) => ({ port, step: steps[request], connections }));
  const results = await measure(own, contenders);
  const stock = results[able.findIndex(({ name }) => name === "stock")];
  for (const [index, result] of results.entries()) {
    const ratio = stock ? (result.perSecond / stock.perSecond).toFixed(1) : "";
    console.log(`| ${request} | ${able[index].name} | ${figures(result)} | ${ratio} |`);
  }
}

async function standIn(name, env) {
  running.push({ name, ...(await startStandIn(name, scratch, env)) });
  return running.at(-1);
}

function note(what, result) {
  console.log(`| ${what} | ${figures(result)} | ${whole(result.max)} |`);
}

function noteShare([what, yardstick], [ours, theirs]) {
  note(what, ours);
  note(yardstick, theirs);
  const share = ours.perSecond / theirs.perSecond;
  targets.push([`${what} ÷ ${yardstick}`, share.toFixed(2), `at least ${MIN_SHARE}`, share >= MIN_SHARE]);
}

async function measureAlone(server, api) {
  if (wants("hand-out"))
    noteShare(
      ["Handing out a vault token", "Introspection"],
      await handOutBesideIntrospection(server, timing),
    );
  if (wants("proxy")) {
    const passThrough = await standIn("pass-through", { API_PORT: api.port });
    const contenders = await proxyContenders(server, api, passThrough);
    // The proxy's code is loaded by its first call, and V8 takes some seconds more to optimise it.
    await measure({ seconds: 5, runs: 1, isWarm: true }, contenders);
    const results = await measure(timing, contenders);
    noteShare(["A call through the proxy", "A bare pass-through"], results);
  }
  const { introspection } = server.steps;
  if (wants("sign-in")) note("The whole sign-in flow, 8 at a time", await only.signInFlow(server, timing));
  if (wants("flood"))
    note(
      "Introspection during a password flood",
      await only.duringPasswordFlood(server, timing, introspection),
    );
  if (wants("hang"))
    note(
      "Introspection while a provider hangs",
      await only.duringProviderHang(server, timing, introspection),
    );
}

async function measureDownload(api) {
  const addedMb = await downloadGigabyte(await start("grantline"), api);
  targets.push([
    "MB of memory added by a 1 GB download",
    whole(addedMb),
    `at most ${MAX_DOWNLOAD_MB}`,
    addedMb <= MAX_DOWNLOAD_MB,
  ]);
}

async function measureSizes() {
  const filled = [];
  for (const size of [100_000, 1_000_000]) {
    const sized = await start("grantline");
    filled.push({ ...sized, size, steps: await only.withStoredTokens(sized, size) });
  }
  for (const scenario of ["introspection", "client credentials"]) {
    const results = await measure(
      timing,
      filled.map(({ port, steps }) => ({ port, step: steps[scenario] })),
    );
    for (const [index, result] of results.entries())
      note(`With ${whole(filled[index].size)} tokens stored: ${scenario}`, result);
  }
  note(
    "Introspection while 200,000 are swept",
    await only.duringSweep(filled[1], filled[1].steps.introspection),
  );
}

/** A target that is missed fails the run. */
function reportTargets() {
  console.log("\n| Target | Measured | Wanted | Met |\n| --- | ---: | --- | --- |");
  for (const [what, measured, wanted, isMet] of targets) {
    console.log(`| ${what} | ${measured} | ${wanted} | ${isMet ? "yes" : "NO"} |`);
    if (!isMet) process.exitCode = 1;
  }
}

const sampler = setInterval(() => {
  const ours = running.filter(({ name }) => name === "grantline");
  busiestMb = Math.max(busiestMb, ...ours.map((server) => server.memory()));
}, 2000);
try {
  await admin.connect();
  const show = async (setting) => `${setting} ${(await admin.query(`SHOW ${setting}`)).rows[0][setting]}`;
  const facts = [await show("server_version"), await show("fsync"), await show("synchronous_commit")];
  console.log(`${cpus().length} × ${cpus()[0].model}; Node ${process.version}; Postgres ${facts.join(", ")}`);
  console.log(`${tokens} tokens, medians of ${timing.runs} runs of ${timing.seconds} s`);

  const warm = wants("start") && (await only.warmStart(scratch));
  for (const name of names) await start(name);
  for (const server of running) server.steps = await prepareScenarios(server, tokens);
  if (wants("peers")) await compare(running);

  const grantline = running.find(({ name }) => name === "grantline");
  const api = wants("proxy", "download") && (await standIn("api"));
  if (wants("hand-out", "proxy", "sign-in", "flood", "hang", "sizes"))
    console.log(
      "\n| Grantline | Per second | Median ms | p99 ms | Slowest ms |\n| --- | ---: | ---: | ---: | ---: |",
    );
  if (grantline) await measureAlone(grantline, api);
  // The rest is measured on other processes.
  const restedMb = grantline && warm && sleep(60_000).then(grantline.memory);
  if (wants("download")) await measureDownload(api);
  if (wants("sizes")) await measureSizes();

  if (targets.length > 0) reportTargets();
  if (warm) console.log(`\nReady ${whole(warm.readyMs)} ms after a warm start, in ${whole(warm.idleMb)} MB.`);
  if (restedMb)
    console.log(
      `${whole(busiestMb)} MB at most under load, and ${whole(await restedMb)} MB a minute after it.`,
    );
  if (wants("import")) await reportUserImport(scratch);
} finally {
  clearInterval(sampler);
  await Promise.all(running.map((server) => server.stop()));
  await admin.end();
  await postgres.close();
  await rm(scratch, { recursive: true, force: true });
}
