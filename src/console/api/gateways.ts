import type { Vault } from "../../connections/vault.ts";
import {
  gatewayChanges,
  gatewayDescription,
  listGateways,
  saveGateway,
  turnGatewayOff,
} from "../../proxy/mcp/setup.ts";
import { type AddAdminOperation, DONE, done, inSnakeCase, pageOf } from "./admin-operations.ts";

export function addGatewayOperations(add: AddAdminOperation, vault: Vault): void {
  const [path, response] = ["/gateways/:provider", gatewayDescription];
  add({
    method: "get",
    path: "/gateways",
    summary: "List the MCP gateways that are on",
    response: pageOf(response),
    handle: async () => ({ items: await listGateways(vault) }),
  });
  add({
    method: "patch",
    path,
    summary: "Turn a remote MCP provider's gateway on, or change its rules and groups",
    body: inSnakeCase(gatewayChanges),
    response,
    handle: ({ param, body, caller }) => saveGateway(vault, param("provider"), body, caller),
  });
  add({
    method: "delete",
    path,
    summary: "Turn a gateway off, and end its tokens",
    response: done,
    async handle({ param, caller }) {
      await turnGatewayOff(vault, param("provider"), caller);
      return DONE;
    },
  });
}
