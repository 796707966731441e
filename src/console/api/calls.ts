import { z } from "zod";
import type { Platform } from "../../platform/platform.ts";
import { callQuery, type NamedCall, searchCalls } from "../../proxy/records/search.ts";
import { type AddAdminOperation, pageOf } from "./admin-operations.ts";

const callShape = z.object({
  at: z.string(),
  client_id: z.string(),
  user_id: z.string().nullable().describe("The account that the call was for"),
  app_user_id: z.string().nullable().describe("Or the app's id for its own user"),
  provider: z.string(),
  credential_id: z.string().nullable(),
  method: z.string(),
  path: z.string().describe("Without the query"),
  tool: z.string().nullable(),
  status: z.number(),
  error: z
    .string()
    .nullable()
    .describe("The error's code, if the answer was this server's and not the provider's"),
});

export function addCallOperations(add: AddAdminOperation, platform: Platform): void {
  add({
    method: "get",
    path: "/calls",
    summary: "Search the calls made through the proxy and the MCP gateway, newest first",
    query: callQuery,
    response: pageOf(callShape),
    async handle({ query }) {
      const { items, next } = await searchCalls(platform, query);
      return { items: items.map(describeCall), next };
    },
  });
}

function describeCall(call: NamedCall): z.output<typeof callShape> {
  const { provider, method, path, tool, status, error } = call;
  return {
    at: call.at.toISOString(),
    client_id: call.clientId,
    user_id: call.user?.subject ?? null,
    app_user_id: call.appUserId,
    credential_id: call.connectionId,
    ...{ provider, method, path, tool, status, error },
  };
}
