import type { Agent, ServerResponse } from "node:http";
import type { Context } from "koa";
import type { Caller } from "../../connections/connections.ts";
import type { Vault } from "../../connections/vault.ts";
import { Refusal } from "../../platform/errors.ts";
import { closeKeptSockets, createAgent } from "../../platform/http/egress/kept-sockets.ts";

/** What one server process knows of the calls that are passing through it. */
interface Traffic {
  /** The address is checked when a socket is opened, so a socket that was not checked must not serve a call that needs it. */
  agents: { trusted: Agent; untrusted: Agent };
  calls: number;
  callsByApp: Map<string, number>;
  callsByAccount: Map<string, number>;
  /** Event streams that only listen. They never finish by themselves, so a stop does not wait for them. */
  listeners: Set<ServerResponse>;
  /** By connection, the 401s that have lately been followed up. */
  rejections: Map<string, { count: number; version: number }>;
}

const traffics = new WeakMap<Vault, Traffic>();

export function trafficOf(vault: Vault): Traffic {
  const known = traffics.get(vault);
  if (known) return known;
  const connectMs = vault.settings.upstreamTimeout * 1000;
  const traffic: Traffic = {
    agents: { trusted: createAgent(false, connectMs), untrusted: createAgent(true, connectMs) },
    calls: 0,
    callsByApp: new Map(),
    callsByAccount: new Map(),
    listeners: new Set(),
    rejections: new Map(),
  };
  vault.stopping.addEventListener("abort", () => {
    for (const response of traffic.listeners) breakOff(response);
    for (const agent of Object.values(traffic.agents)) closeKeptSockets(agent);
  });
  traffics.set(vault, traffic);
  return traffic;
}

/** Counts a call as in flight until its answer has ended, or refuses it at once. A call is counted only once. */
export function admitCall(vault: Vault, { res, state }: Context, { appId, owner }: Caller): void {
  const traffic = trafficOf(vault);
  const { callsByApp, callsByAccount, listeners } = traffic;
  if (res.destroyed) throw callerGone();
  if (state.isAdmitted) return;
  const { maxCalls, maxCallsPerApp } = vault.settings.proxy;
  const parties = [{ name: "app", counts: callsByApp, id: appId }];
  // A user can register any number of MCP clients, and must not fill the server through them.
  if ("userId" in owner) parties.push({ name: "user", counts: callsByAccount, id: owner.userId });
  const full = parties.find(({ counts, id }) => (counts.get(id) ?? 0) >= maxCallsPerApp);
  if (full) throw busy(429, `this ${full.name} already has ${maxCallsPerApp} calls in flight`);
  if (traffic.calls >= maxCalls) throw busy(503, `this server already has ${maxCalls} calls in flight`);
  state.isAdmitted = true;
  traffic.calls++;
  for (const { counts, id } of parties) counts.set(id, (counts.get(id) ?? 0) + 1);
  res.once("close", () => {
    traffic.calls--;
    listeners.delete(res);
    for (const { counts, id } of parties) {
      const left = (counts.get(id) ?? 1) - 1;
      if (left > 0) counts.set(id, left);
      else counts.delete(id);
    }
  });
}

/** Ends an answer so that it looks incomplete. In HTTP/1.0, which nginx speaks by default, only a reset does that. */
export function breakOff(res: ServerResponse): void {
  if (res.req.httpVersion === "1.0" && !res.destroyed) res.socket?.resetAndDestroy();
  res.destroy();
}

/** Nobody receives this. It gives the log and the call's record the status that nginx made customary. */
export function callerGone(): Refusal {
  return new Refusal("caller_gone", "the caller hung up", { status: 499 });
}

function busy(status: number, problem: string): Refusal {
  return new Refusal("too_many_calls", `${problem}; try again shortly`, {
    status,
    headers: { "Retry-After": "1" },
  });
}
