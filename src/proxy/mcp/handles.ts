import type { Caller } from "../../connections/connections.ts";
import type { Connection } from "../../generated/client.ts";
import { Refusal } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { type TaskIds, taskIdsFor } from "./task-ids.ts";

// A server may give a session or a stream's events to anyone who knows their id, or to anyone with the same key. So a
// client never sees those ids. It gets them encrypted for its own user, app and connection, and nothing is stored.

export interface Handles {
  /** The server's own ids for what the request named. */
  headers: Record<string, string>;
  /** The client's id for a session that the server named. */
  session(id: string): string;
  event(id: string): string;
  tasks: TaskIds;
}

export function openHandles(
  { keyring, browserKey }: Platform,
  { appId, owner }: Caller,
  { id, accountVersion }: Connection,
  sent: { session: string; event: string },
): Handles {
  const whose = JSON.stringify([appId, owner, id, accountVersion]);
  const [sessions, events] = [`mcp_session:${whose}`, `mcp_event:${whose}`];
  function open(sealed: string, row: string, refusal: () => Refusal): string {
    try {
      return sealed && keyring.open(sealed, row);
    } catch {
      throw refusal();
    }
  }
  const session = open(sent.session, sessions, unknownSession);
  const event = open(sent.event, events, unknownEvent);
  return {
    headers: { ...(session && { "mcp-session-id": session }), ...(event && { "last-event-id": event }) },
    session: (named) => (named === session ? sent.session : keyring.seal(named, sessions)),
    event: (named) => named && keyring.seal(named, events),
    tasks: taskIdsFor(browserKey, whose),
  };
}

/** On a 404 an MCP client starts a new session. */
function unknownSession(): Refusal {
  return new Refusal("unknown_session", "there is no such session; initialize a new one", { status: 404 });
}

function unknownEvent(): Refusal {
  return new Refusal("invalid_request", "Last-Event-ID is not the id of an event that this client was sent");
}
