import { type ProviderLook, providerLooks } from "../connections/pages/logos.ts";
import type { Vault } from "../connections/vault.ts";
import type { Page } from "../platform/database/paging.ts";
import { type NamedCall, searchCalls } from "../proxy/records/search.ts";
import type { Screen } from "./screens.ts";

const ON_HOME_PAGE = 10;

type CallsView = Page<NamedCall> & { lookOf: (id: string) => ProviderLook; retention: number };

/** What apps called through the proxy and the MCP gateway: for one account, and for an admin. */
export function callScreens(vault: Vault): Screen[] {
  return [
    {
      path: "/account/calls",
      view: "calls/account",
      load: async ({ user, query: { client, outcome, after } }) => ({
        ...(await callsView(vault, { client, outcome, after, user: user.id })),
        apps: await vault.db.client.findMany({
          where: { callRecords: { some: { userId: user.id } } },
          select: { id: true, name: true },
          orderBy: { name: "asc" },
        }),
      }),
    },
    { path: "/admin/calls", view: "calls/admin", load: ({ query }) => callsView(vault, query) },
  ];
}

export function recentCalls(vault: Vault, userId: string): Promise<CallsView> {
  return callsView(vault, { user: userId, limit: ON_HOME_PAGE });
}

async function callsView(vault: Vault, query: object): Promise<CallsView> {
  const page = await searchCalls(vault, query);
  return { ...page, lookOf: await providerLooks(vault), retention: vault.settings.callRetention };
}
