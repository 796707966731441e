import { EventEmitter, once } from "node:events";
import type { Queries } from "../../platform/database/database.ts";
import { subscribe } from "../../platform/database/notifications.ts";
import type { Platform } from "../../platform/platform.ts";

const CHANNEL = "grantline_links";
/** A notification can be lost with its connection, so a waiter also looks for itself. */
const LOOK_AGAIN_MS = 5000;
/** How often a waiter looks when no notification can come, as behind a pooler. */
const POLL_MS = 1000;

/** Wakes the requests that wait for a link or an approval, in every process, over one database connection for each process. */
export interface LinkSignals {
  /** Checks now and whenever the link may have changed, until the time is up, the caller hangs up or the server stops. */
  waitUntil(id: string, seconds: number, gone: AbortSignal, isOver: () => Promise<boolean>): Promise<void>;
  close(): Promise<void>;
}

/** Postgres delivers it when the transaction commits. */
export async function signalChange(tx: Queries, id: string): Promise<void> {
  await tx.$executeRaw`SELECT pg_notify(${CHANNEL}, ${id})`;
}

export function createLinkSignals({ pool, log }: Platform, stopping: AbortSignal): LinkSignals {
  const changes = new EventEmitter().setMaxListeners(0);
  const STOP = Symbol("stop");
  stopping.addEventListener("abort", () => changes.emit(STOP));
  const subscription = subscribe(pool, log, CHANNEL, (id) => changes.emit(`link ${id}`));

  return {
    async waitUntil(id, seconds, gone, isOver) {
      const deadline = performance.now() + seconds * 1000;
      while (!stopping.aborted && !gone.aborted && performance.now() < deadline) {
        const pause = (await subscription.isListening()) ? LOOK_AGAIN_MS : POLL_MS;
        // Subscribed before looking, so that a change in between is not missed.
        const woken = new AbortController();
        const wake = (): void => woken.abort();
        const timer = setTimeout(wake, Math.max(0, Math.min(pause, deadline - performance.now())));
        changes.on(`link ${id}`, wake).on(STOP, wake);
        try {
          if (await isOver()) return;
          if (!woken.signal.aborted && !stopping.aborted) await once(woken.signal, "abort");
        } finally {
          clearTimeout(timer);
          changes.off(`link ${id}`, wake).off(STOP, wake);
        }
      }
    },
    close: subscription.close,
  };
}
