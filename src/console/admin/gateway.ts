import type { Vault } from "../../connections/vault.ts";
import { saveGateway, turnGatewayOff } from "../../proxy/mcp/setup.ts";
import type { Action } from "../screens.ts";
import { requireRecent } from "../visits.ts";
import { lines } from "./form-values.ts";

/** The gateway's forms on a provider's page. */
export function gatewayActions(vault: Vault): Record<string, Action> {
  return {
    async "save-gateway"(visit, { allow, ask, allowedGroups }) {
      requireRecent(visit);
      const changes = { allow: lines(allow), ask: lines(ask), allowedGroups: lines(allowedGroups) };
      await saveGateway(vault, visit.param("id"), changes, visit.actor);
      return { notice: "The gateway is on, with these rules." };
    },
    async "close-gateway"(visit) {
      requireRecent(visit);
      await turnGatewayOff(vault, visit.param("id"), visit.actor);
      return { notice: "The gateway is off, and its tokens have ended." };
    },
  };
}
