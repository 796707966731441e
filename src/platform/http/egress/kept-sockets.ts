import { Agent, type ClientRequestArgs, type RequestOptions } from "node:http";
import type { Socket } from "node:net";
import { connectTo } from "./connect.ts";

/** Shorter than load balancers and NAT gateways wait. A server that announces less is believed. */
const IDLE_MS = 15_000;

/** Options for `http.request` that name the origin, whether it is http or https. The caller sets `Host`. */
export interface KeptRequest extends RequestOptions {
  origin: string;
}

type Connected = (error: Error | null, socket?: Socket) => void;

/** Keeps the sockets that `connectTo` opens, by origin. One agent serves only trusted or only untrusted addresses. */
export function createAgent(untrustedAddress: boolean, connectMs: number): Agent {
  return Object.assign(new Agent({ keepAlive: true, timeout: IDLE_MS }), {
    getName: ({ origin }: KeptRequest): string => origin,
    createConnection({ origin }: KeptRequest, done: Connected): void {
      connectTo(new URL(origin), untrustedAddress, AbortSignal.timeout(connectMs)).then(
        (socket) => done(null, socket),
        done,
      );
    },
  });
}

/** Options for a request that opens a socket as the agent would, and closes it afterwards. */
export function onNewSocket(agent: Agent): Pick<ClientRequestArgs, "createConnection"> {
  const { createConnection } = agent as Agent & Pick<ClientRequestArgs, "createConnection">;
  return { createConnection };
}

/** Closes the idle sockets now, and the busy ones when they are done. */
export function closeKeptSockets(agent: Agent): void {
  agent.maxFreeSockets = 0;
  for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
}
