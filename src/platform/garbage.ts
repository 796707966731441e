import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

type Collect = (options: { type: "major" | "minor"; execution: "sync"; flavor?: "last-resort" }) => void;

const STREAMED_BYTES_PER_COLLECTION = 4 * 1024 * 1024;

let collect: Collect | undefined;
let streamedBytes = 0;

function collector(): Collect {
  if (collect) return collect;
  setFlagsFromString("--expose-gc");
  collect = runInNewContext("gc") as Collect;
  return collect;
}

/** Frees all that can be freed, and pauses the process while it does. */
export function collectGarbage(): void {
  collector()({ type: "major", execution: "sync", flavor: "last-resort" });
}

/**
 * Call this for each chunk of a body that passes through. Chunks lie outside V8's heap and barely fill it, so V8 would
 * let some 80 MB of spent ones pile up. Collecting the young generation frees them, and is quick.
 */
export function noteStreamed({ length }: Buffer): void {
  streamedBytes += length;
  if (streamedBytes < STREAMED_BYTES_PER_COLLECTION) return;
  streamedBytes = 0;
  collector()({ type: "minor", execution: "sync" });
}
