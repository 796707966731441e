import {
  allowChange,
  listConnections,
  renameConnection,
  requireConnection,
  stopSharing,
} from "../../connections/connections.ts";
import { disconnect } from "../../connections/disconnection.ts";
import { needsReconnecting } from "../../connections/health.ts";
import { connectPath } from "../../connections/pages/connect-page.ts";
import { providerLooks } from "../../connections/pages/logos.ts";
import { fingerprint, isAgreed } from "../../connections/store/agreement.ts";
import type { Vault } from "../../connections/vault.ts";
import { searchProviders } from "../provider-search.ts";
import type { Screen } from "../screens.ts";

const PATH = "/account/connections";

export function connectionsScreen(vault: Vault): Screen {
  const { db, registry } = vault;
  return {
    path: PATH,
    view: "account/connections",
    async load({ user, query }) {
      const lookOf = await providerLooks(vault);
      const connections = [];
      for (const connection of await listConnections(db, { userId: user.id })) {
        const { id, provider, issuedVia } = connection;
        const offered = await registry.find(provider, issuedVia);
        const definition = offered?.definition ?? (await registry.definition(provider));
        connections.push({
          ...connection,
          shares: connection.shares.map((share) => ({
            ...share,
            waiting: !isAgreed(definition, connection, share),
          })),
          shown: fingerprint([connection]),
          look: lookOf(provider),
          broken: needsReconnecting(vault, connection),
          reconnect: offered && connectPath(provider, { use: id, next: PATH }),
        });
      }
      const providers = (await registry.list()).map(({ id, definition }) => ({
        ...lookOf(id),
        description: definition.description,
        category: definition.category ?? "other",
        path: connectPath(id, { next: PATH }),
      }));
      return { connections, ...searchProviders(providers, query) };
    },
    actions: {
      async rename({ user, actor }, { id = "", title = "" }) {
        await renameConnection(db, { userId: user.id }, id, title, actor);
        return { notice: "The connection is renamed." };
      },
      async allow({ user, actor }, { id = "", app = "", shown = "" }) {
        await allowChange(db, { userId: user.id }, { id, clientId: app, shown }, actor);
        return { notice: "The app can use that connection again." };
      },
      async unshare({ user, actor }, { id = "", app = "" }) {
        await stopSharing(db, { userId: user.id }, id, app, actor);
        return { notice: "The app can no longer use that connection." };
      },
      async disconnect({ user, actor }, { id = "" }) {
        const revoked = await disconnect(vault, await requireConnection(db, { userId: user.id }, id), actor);
        return {
          notice: revoked
            ? "Disconnected, and revoked at the provider."
            : "Disconnected. To be sure that it is dead, revoke it at the provider too.",
        };
      },
    },
  };
}
