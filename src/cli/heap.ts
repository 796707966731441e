import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from "node:v8";
import { collectGarbage } from "../platform/garbage.ts";

/** With less, the objects of requests in flight outlive two collections and end up in the old generation. */
const YOUNG_BYTES = 32 * 1024 * 1024;
const CHECK_MS = 1000;
const QUIET_CHECKS = 20;
const WORTH_COLLECTING_BYTES = 16 * 1024 * 1024;

/**
 * V8 sizes its heap by the machine's memory, and on a large one lets a busy server hold hundreds of megabytes
 * of garbage. This makes it collect sooner. It sets no ceiling, and any heap flag of the operator's turns it off.
 * @returns what to call once the server has started
 */
export function keepHeapSmall(): () => void {
  if (/semi.space|old.space|heap/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`)) return () => {};
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--heap-growing-percent=50");
  // Optimising Prisma's WebAssembly takes more memory than the rest of the server, for queries that it caches anyway.
  setFlagsFromString("--liftoff-only");
  return () => {
    // Loading the code leaves garbage that an idle server would never collect.
    setImmediate(collectGarbage);
    for (const check of [steerYoungGeneration(), collectWhenQuiet()]) setInterval(check, CHECK_MS).unref();
  };
}

/** A running process cannot set the young generation's largest size, but it can stop and start its growth. */
function steerYoungGeneration(): () => void {
  let growth = 1;
  return () => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space");
    const wanted = young && young.space_size < YOUNG_BYTES ? 2 : 1;
    if (wanted !== growth) setFlagsFromString(`--semi-space-growth-factor=${wanted}`);
    growth = wanted;
  };
}

/** V8 collects only when it needs room, so what a busy spell left behind would stay for as long as the quiet lasts. */
function collectWhenQuiet(): () => void {
  const heapBytes = (): number => getHeapStatistics().total_physical_size;
  let [quiet, settledBytes, since] = [0, heapBytes(), performance.eventLoopUtilization()];
  return () => {
    quiet = performance.eventLoopUtilization(since).utilization < 0.05 ? quiet + 1 : 0;
    since = performance.eventLoopUtilization();
    if (quiet < QUIET_CHECKS || heapBytes() < settledBytes + WORTH_COLLECTING_BYTES) return;
    collectGarbage();
    [quiet, settledBytes] = [0, heapBytes()];
  };
}
