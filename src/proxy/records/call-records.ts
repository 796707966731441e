import { randomInt } from "node:crypto";
import type { Caller } from "../../connections/connections.ts";
import { isDatabaseOutage, type Pool } from "../../platform/database/database.ts";
import type { Platform } from "../../platform/platform.ts";
import { shortPath, shortText } from "./short-text.ts";
import { type Row, storeRows } from "./storing.ts";

const GATHER_MS = 100;
const MAX_BATCH = 1000;
export const MAX_UNWRITTEN = 20_000;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

export interface Call {
  provider: string;
  connectionId?: string;
  method: string;
  path: string;
  tool?: string;
  status: number;
  /** The `Grantline-Error`, if the answer was ours. */
  error?: string;
}

/** The records that one server has yet to write. */
interface Backlog {
  rows: Row[];
  /** How many were given up since the log last said so. */
  dropped: number;
  timer?: NodeJS.Timeout;
  /** The last write. Each waits for the one before it, so records take at most one database connection. */
  writing: Promise<void>;
  closed?: boolean;
}

const backlogs = new WeakMap<Pool, Backlog>();
/** Starts anywhere, so that two servers' records of the same millisecond differ. */
let serial = randomInt(2 ** 47);

/** Notes a call, to be written with others a moment later. It never fails, and the call does not wait for it. */
export function recordCall(platform: Platform, { appId, owner }: Caller, call: Call): void {
  const backlog = backlogOf(platform);
  if (backlog.rows.length >= MAX_UNWRITTEN) backlog.dropped++;
  else {
    backlog.rows.push({
      at: new Date().toISOString(),
      serial: serial++,
      client_id: appId,
      user_id: "userId" in owner ? owner.userId : undefined,
      app_user_id: "userId" in owner ? undefined : owner.appUserId.replace(/\p{Cs}/gu, "\uFFFD"),
      provider: shortText(call.provider),
      connection_id: call.connectionId && UUID.test(call.connectionId) ? call.connectionId : undefined,
      method: call.method,
      path: shortPath(call.path),
      tool: call.tool && shortText(call.tool),
      status: call.status,
      error: call.error,
    });
  }
  writeSoon(platform, backlog);
}

/** Writes what has been noted so far. While the database is away, the records stay in memory for a later try. */
export function flushCallRecords(platform: Platform): Promise<void> {
  const backlog = backlogOf(platform);
  backlog.writing = backlog.writing.then(() => write(platform, backlog));
  return backlog.writing;
}

/** The last try, for a server that is stopping. */
export async function settleCallRecords(platform: Platform): Promise<void> {
  const backlog = backlogOf(platform);
  backlog.closed = true;
  clearTimeout(backlog.timer);
  await flushCallRecords(platform);
  backlog.dropped += backlog.rows.splice(0).length;
  reportDropped(platform, backlog);
}

function backlogOf({ pool }: Platform): Backlog {
  let backlog = backlogs.get(pool);
  if (!backlog) {
    backlog = { rows: [], dropped: 0, writing: Promise.resolve() };
    backlogs.set(pool, backlog);
  }
  return backlog;
}

function writeSoon(platform: Platform, backlog: Backlog): void {
  if (backlog.timer || backlog.closed) return;
  backlog.timer = setTimeout(async () => {
    await flushCallRecords(platform);
    backlog.timer = undefined;
    if (backlog.rows.length > 0) writeSoon(platform, backlog);
  }, GATHER_MS).unref();
}

async function write(platform: Platform, backlog: Backlog): Promise<void> {
  // Rows leave the backlog only once they are written, so that its limit counts them all.
  for (let left = backlog.rows.length; left > 0; left -= MAX_BATCH) {
    const batch = backlog.rows.slice(0, Math.min(left, MAX_BATCH));
    try {
      const postponed = await storeRows(platform.pool, batch);
      backlog.rows.push(...postponed);
    } catch (err) {
      if (isDatabaseOutage(err)) return;
      platform.log.error({ err }, "call records could not be written");
      backlog.dropped += batch.length;
    }
    backlog.rows.splice(0, batch.length);
  }
  reportDropped(platform, backlog);
}

function reportDropped({ log }: Platform, backlog: Backlog): void {
  if (backlog.dropped > 0) log.warn({ records: backlog.dropped }, "call records were lost");
  backlog.dropped = 0;
}
