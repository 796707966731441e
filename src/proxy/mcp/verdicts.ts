import type { Rules } from "../../oauth/call-rules/details.ts";
import { judgeCall, strictest, type Verdict } from "../../oauth/call-rules/verdicts.ts";
import { type Members, membersOf } from "./exact-json.ts";
import type { Message } from "./messages.ts";

/** What a client needs in order to call tools at all. */
const HOUSEKEEPING = new Set([
  ...["initialize", "server/discover", "ping", "logging/setLevel", "tools/list"],
  ...["tasks/get", "tasks/result", "tasks/update", "tasks/cancel"],
  ...["initialized", "cancelled", "progress", "roots/list_changed", "tasks/status"].map(
    (name) => `notifications/${name}`,
  ),
]);

/** The lists that rules cannot name, each with the field of its result. */
const OTHER_LISTS = new Map([
  ["resources/list", "resources"],
  ["resources/templates/list", "resourceTemplates"],
  ["prompts/list", "prompts"],
]);

/** @param layers the admin's rules and an agent token's, as far as there are any. A message must pass each. */
export function judgeMessage(layers: Rules[], { method, tool, params }: Message): Verdict {
  if (tool !== undefined) return judgeTool(layers, tool);
  if (layers.length === 0 || method === undefined || HOUSEKEEPING.has(method)) return "allow";
  return method === "subscriptions/listen" && !watchesResources(params) ? "allow" : "refuse";
}

/** A filter has switches, and lists of the tasks and the resources to watch. Any list but that of tasks counts. */
function watchesResources(params: Members): boolean {
  const filters = [...params].filter(([key]) => key !== "_meta").map(([, filter]) => membersOf(filter));
  return filters.some((filter) =>
    [...filter].some(([key, value]) => key !== "taskIds" && Array.isArray(value) && value.length > 0),
  );
}

function judgeTool(layers: Rules[], tool: string): Verdict {
  return strictest(layers.map((rules) => judgeCall(rules, { tool })));
}

/**
 * The result's field, if this asks for a list that we answer ourselves with nothing. Clients ask for every list when
 * they connect, and some give up at an error. Tasks are never listed, since two users may have one key at the server.
 */
export function emptyListFor(layers: Rules[], { method = "" }: Message): string | undefined {
  if (method === "tasks/list") return "tasks";
  return layers.length > 0 ? OTHER_LISTS.get(method) : undefined;
}

/**
 * Takes the refused tools out of a server's message. A list is known by its shape, because a resumed stream does not
 * say which request it answers.
 */
export function withoutRefusedTools(layers: Rules[], json: string): string {
  if (layers.length === 0) return json;
  const parsed = parseOrNothing(json);
  const lists = [parsed].flat().filter(isToolList);
  for (const { result } of lists) {
    result.tools = result.tools.filter(
      (tool) => typeof tool?.name === "string" && judgeTool(layers, tool.name) !== "refuse",
    );
    if (result.cacheScope) result.cacheScope = "private";
  }
  return lists.length > 0 ? JSON.stringify(parsed) : json;
}

interface ToolList {
  result: { tools: ({ name?: unknown } | null)[]; cacheScope?: string };
}

function isToolList(message: unknown): message is ToolList {
  return Array.isArray((message as Partial<ToolList> | null | undefined)?.result?.tools);
}

function parseOrNothing(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
