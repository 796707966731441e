import { once } from "node:events";
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from "node:http";
import { errorCode, Refusal } from "../errors.ts";

const DRAIN_MS = 20_000;
const BODY_MS = 30_000;

const slowBodies = new WeakSet<IncomingMessage>();

const LISTEN_PROBLEMS: Record<string, string> = {
  EADDRINUSE: "the port is already in use; stop what holds it, or set PORT",
  EACCES: "this user may not open that port; set PORT to 1024 or above",
  EADDRNOTAVAIL: "HOST is not an address of this machine",
  ENOTFOUND: "HOST is not a name that resolves",
};

export interface Listener {
  /** Starts answering, beginning with the requests that came early. A later call replaces the handler. */
  serve(handler: RequestListener): void;
  /** Takes no more connections and waits, for a limited time, for the requests in flight. */
  drain(): Promise<void>;
}

/** Lets a body take as long as it needs until it has been answered. The route must set limits of its own. */
export function allowSlowBody(request: IncomingMessage): void {
  slowBodies.add(request);
}

/** Does the work of Node's `requestTimeout`, which allows no exceptions. */
function limitBodyTime(request: IncomingMessage, response: ServerResponse): void {
  const { headers, socket } = request;
  if (!headers["content-length"] && !headers["transfer-encoding"]) return;
  const timer = setTimeout(() => {
    if (request.complete || socket.destroyed) return;
    if (slowBodies.has(request) && !response.writableEnded) return void timer.refresh();
    if (!response.headersSent) socket.write(timeoutAnswer());
    socket.destroy();
  }, BODY_MS).unref();
  request.once("close", () => clearTimeout(timer));
}

function timeoutAnswer(): string {
  const error = "request_timeout";
  const body = JSON.stringify({
    error,
    error_description: `the body did not arrive within ${BODY_MS / 1000} s`,
  });
  const headers = ["Connection: close", "Content-Type: application/json", `Content-Length: ${body.length}`];
  return ["HTTP/1.1 408 Request Timeout", ...headers, `Grantline-Error: ${error}`, "", body].join("\r\n");
}

interface InFlight {
  response: ServerResponse;
  index: number;
}

/**
 * Adds a response to the list, and returns what takes it out again. A Set would do that too, but its outgrown tables
 * keep finished requests alive until a full collection, which doubles the cost of collecting garbage under load.
 */
function track(list: InFlight[], response: ServerResponse): () => void {
  const entry = { response, index: list.length };
  list.push(entry);
  return () => {
    const last = list.pop() as InFlight;
    if (last === entry) return;
    last.index = entry.index;
    list[entry.index] = last;
  };
}

/** Takes the port before there is anything to serve, so that a taken port is the first thing to fail. */
export async function listen(host: string, port: number): Promise<Listener> {
  const inFlight: InFlight[] = [];
  let handler: RequestListener | undefined;
  let draining = false;

  // The keep-alive outlasts the 60 s after which common proxies drop an idle connection.
  const limits = { headersTimeout: 20_000, requestTimeout: 0, keepAliveTimeout: 65_000 };
  const server = createServer(limits, (request, response) => {
    // A connection that was between two requests when draining began must not be kept alive either.
    if (draining) response.setHeader("Connection", "close");
    const finish = track(inFlight, response);
    limitBodyTime(request, response);
    response.once("close", () => {
      finish();
      if (draining && inFlight.length === 0) server.closeAllConnections();
    });
    handler?.(request, response);
  });

  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    const problem = LISTEN_PROBLEMS[errorCode(cause) ?? ""] ?? (cause as Error).message;
    throw new Refusal("cannot_listen", `cannot listen on ${host}:${port}: ${problem}`, { cause });
  }

  return {
    serve(ready) {
      handler = ready;
      for (const { response } of [...inFlight]) if (!response.writableEnded) ready(response.req, response);
    },
    async drain() {
      draining = true;
      const closed = once(server.close(), "close");
      for (const { response } of inFlight) {
        if (!response.headersSent) response.setHeader("Connection", "close");
      }
      const deadline = setTimeout(
        () => server.closeAllConnections(),
        handler && inFlight.length > 0 ? DRAIN_MS : 0,
      );
      await closed;
      clearTimeout(deadline);
    },
  };
}
