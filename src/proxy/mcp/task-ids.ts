import { createHmac } from "node:crypto";
import { hashSecret, matchesHash } from "../../platform/crypto/secrets.ts";
import { Refusal } from "../../platform/errors.ts";
import { type Exact, type Members, membersOf, readExact, textOf, writeExact } from "./exact-json.ts";
import { foldKey, type Message } from "./messages.ts";

// A task outlives its session, and a server gives it to anyone with the same key. So a client gets each task's id with
// a signature for its own user, app and connection. Unlike encryption, that gives the same id each time it is named.

const RELATED = ["_meta", "io.modelcontextprotocol/related-task", "taskId"];
const WATCHED = ["notifications", "taskIds"];
const ALSO_RELATED = ["_meta", "io.modelcontextprotocol/relatedTaskIds"];
const SIGNATURE_LENGTH = 22;

export interface TaskIds {
  /** The client's id for a task that the server named. */
  sign(id: string): string;
  /** The server's id. Undefined unless this caller was given the signed one. */
  open(signed: string): string | undefined;
}

/** @param whose the user, the app and the connection */
export function taskIdsFor(key: string, whose: string): TaskIds {
  function sign(id: string): string {
    const signature = createHmac("sha256", key).update(JSON.stringify(["mcp_task", whose, id]));
    return `${id}.${signature.digest("base64url").slice(0, SIGNATURE_LENGTH)}`;
  }
  function open(signed: string): string | undefined {
    const id = signed.slice(0, -SIGNATURE_LENGTH - 1);
    return matchesHash(signed, hashSecret(sign(id))) ? id : undefined;
  }
  return { sign, open };
}

/** Whether the answer may name a task. A server starts one only for a request that says that it can take one. */
export function mayConcernTask({ method, params }: Message): boolean {
  const capabilities = membersOf(params.get("_meta")).get("io.modelcontextprotocol/clientCapabilities");
  return (
    method?.startsWith("tasks/") ||
    params.has("task") ||
    membersOf(membersOf(capabilities).get("extensions")).has("io.modelcontextprotocol/tasks")
  );
}

/** A client's message with the server's own task ids. It is refused if it asks about a task that is not the caller's. */
export function withServerTaskIds(tasks: TaskIds, message: Message): Message {
  const { method = "", body } = message;
  const members = membersOf(readExact(body.toString()));
  const params = membersOf(members.get("params"));
  const required = (id: string): string => tasks.open(id) ?? refuseTask();
  if (method.startsWith("tasks/") && !changeAt(params, ["taskId"], required)) refuseTask();
  changeAt(params, WATCHED, required);
  // These two are hints, and may name a task that the client itself runs, so an unknown one is only left out.
  for (const path of [RELATED, ALSO_RELATED]) {
    let isForeign = false;
    changeAt(params, path, (id) => {
      const opened = tasks.open(id);
      isForeign ||= opened === undefined;
      return opened ?? "";
    });
    if (isForeign) membersOf(params.get("_meta")).delete(path[1] as string);
  }
  changeAt(members, ["result", ...RELATED], (id) => tasks.open(id) ?? id);
  return { ...message, params, body: Buffer.from(writeExact(members)) };
}

/** A server's message with its task ids signed. What a tool itself says is left alone, whatever its fields are called. */
export function withClientTaskIds(tasks: TaskIds, json: string): string {
  const members = json.includes("taskId") && readOrNothing(json);
  if (!members) return json;
  const isStatus = textOf(members.get("method"))?.startsWith("notifications/tasks");
  const paths = [
    ...[["taskId"], ["task", "taskId"], RELATED].map((path) => ["result", ...path]),
    ...[RELATED, WATCHED, ...(isStatus ? [["taskId"]] : [])].map((path) => ["params", ...path]),
  ];
  return paths.filter((path) => changeAt(members, path, tasks.sign)).length > 0 ? writeExact(members) : json;
}

/** Changes the id, or each id of the list, at a path whose keys may be in any case. False if there is nothing there. */
function changeAt(
  members: Members,
  [first = "", ...rest]: string[],
  change: (id: string) => string,
): boolean {
  const changed = (value: Exact): Exact =>
    Array.isArray(value) ? value.map(changed) : JSON.stringify(change(textOf(value) ?? writeExact(value)));
  let found = false;
  for (const [key, value] of members) {
    if (value === "null" || foldKey(key) !== foldKey(first)) continue;
    if (rest.length === 0) members.set(key, changed(value));
    found = rest.length === 0 || changeAt(membersOf(value), rest, change) || found;
  }
  return found;
}

function readOrNothing(json: string): Members | undefined {
  try {
    JSON.parse(json);
    return membersOf(readExact(json));
  } catch {
    return undefined;
  }
}

function refuseTask(): never {
  throw new Refusal("unknown_task", "there is no such task; use an id that this client was given");
}
