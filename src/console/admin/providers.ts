import { requireClient } from "../../clients/clients.ts";
import { addMcpServer } from "../../connections/mcp/adding.ts";
import { removeStoredProvider } from "../../connections/stored-providers.ts";
import type { UpstreamClientKey } from "../../connections/upstream-clients.ts";
import type { Vault } from "../../connections/vault.ts";
import { excerpt } from "../../platform/errors.ts";
import type { Parameters } from "../../platform/http/parameters.ts";
import { decodeText } from "../../platform/text-file.ts";
import type { FieldValues } from "../../providers/fields.ts";
import { listGateways } from "../../proxy/mcp/setup.ts";
import { describeAppProvider, removeAppProvider, saveAppProvider } from "../app-providers.ts";
import { importDefinitions, MAX_DEFINITION_BYTES } from "../provider-import.ts";
import { searchProviders } from "../provider-search.ts";
import { describeProvider, listProviderSetups, providerPath, saveProvider } from "../provider-setup.ts";
import { type FieldDescription, MAX_VALUES_BYTES } from "../provider-values.ts";
import type { Screen } from "../screens.ts";
import { requireRecent, type Visit } from "../visits.ts";
import { gatewayActions } from "./gateway.ts";

export function providerScreens(vault: Vault): Screen[] {
  const keyOf = ({ param }: Visit): UpstreamClientKey => ({
    appId: param("id"),
    provider: param("provider"),
  });
  return [
    {
      path: "/admin/providers",
      view: "admin/providers",
      load: async ({ query }) => searchProviders(await listProviderSetups(vault), query),
    },
    importScreen(vault),
    mcpScreen(vault),
    {
      path: "/admin/providers/:id",
      view: "admin/provider",
      maxFormBytes: MAX_VALUES_BYTES,
      load: async ({ param }) => ({
        provider: await describeProvider(vault, param("id")),
        gateway: (await listGateways(vault, param("id")))[0],
      }),
      actions: {
        ...gatewayActions(vault),
        async save(visit, form) {
          requireRecent(visit);
          const { param, actor } = visit;
          const { id, fields } = await describeProvider(vault, param("id"));
          await saveProvider(
            vault,
            id,
            { values: valuesIn(form, fields), enabled: Boolean(form.enabled) },
            actor,
          );
          return { notice: "The provider is saved." };
        },
        async remove(visit) {
          requireRecent(visit);
          await removeStoredProvider(vault, visit.param("id"), visit.actor);
          return { notice: "The provider is removed.", to: "/admin/providers" };
        },
      },
    },
    {
      path: "/admin/apps/:id/providers/:provider",
      view: "admin/app-provider",
      maxFormBytes: MAX_VALUES_BYTES,
      load: async (visit) => ({
        app: await requireClient(vault.db, visit.param("id")),
        provider: await describeAppProvider(vault, keyOf(visit)),
      }),
      actions: {
        async save(visit, form) {
          requireRecent(visit);
          const { fields } = await describeAppProvider(vault, keyOf(visit));
          await saveAppProvider(vault, keyOf(visit), valuesIn(form, fields), visit.actor);
          return { notice: "The app now uses its own client." };
        },
        async remove(visit) {
          requireRecent(visit);
          await removeAppProvider(vault, keyOf(visit), visit.actor);
          return { notice: "The app uses the server's client again." };
        },
      },
    },
  ];
}

function mcpScreen(vault: Vault): Screen {
  return {
    path: "/admin/providers/_import/mcp",
    view: "admin/add-mcp-server",
    recent: true,
    load: () => ({}),
    actions: {
      async add({ actor }, { url, id, name }) {
        const added = await addMcpServer(vault, { url, id, name }, actor);
        return {
          notice: `Added ${added.id}.`,
          reveal: { warnings: added.warnings },
          to: providerPath(added.id),
        };
      },
    },
  };
}

function importScreen(vault: Vault): Screen {
  const list = (text: string | undefined): string[] | undefined => text?.match(/[^\s,]+/g) ?? undefined;
  return {
    // The definitions' schema keeps this id from any provider.
    path: "/admin/providers/_import",
    view: "admin/import-provider",
    recent: true,
    maxFormBytes: MAX_DEFINITION_BYTES,
    load: () => ({ catalog: vault.registry.catalog.ids }),
    actions: {
      async store({ actor }, form, file) {
        const { id, from, authorize_url, token_url, key_in, key_name, key_prefix } = form;
        const bytes = file ? file.bytes : form.text && Buffer.from(form.text);
        const input = {
          text: bytes && decodeText(bytes, "the definition"),
          file_name: file?.name,
          replace: Boolean(form.replace),
          hosts: list(form.hosts?.toLowerCase()),
          scopes: list(form.scopes),
          api_key: key_name && {
            in: key_in,
            name: key_name,
            prefix: key_prefix ? `${key_prefix.trim()} ` : "",
          },
          ...{ id, from, authorize_url, token_url },
        };
        const { ids, warnings } = await importDefinitions(vault, input, actor);
        const only = ids.length === 1 ? ids[0] : undefined;
        return {
          notice: `Imported ${only ?? `${ids.length} providers`}.`,
          // As much as fits in a cookie.
          reveal: {
            warnings: warnings.slice(0, 3).map((text) => excerpt(text, 250)),
            more: warnings.length - 3,
          },
          to: only ? providerPath(only) : "/admin/providers",
        };
      },
    },
  };
}

/** A secret's field is always shown empty, so leaving it empty keeps what is stored. */
function valuesIn(form: Parameters, fields: FieldDescription[]): FieldValues {
  const entries = fields.flatMap(({ name, type }) => {
    const value = form[`value.${name}`];
    if (type === "boolean") return [[name, String(Boolean(value))]];
    return type === "secret" && !value ? [] : [[name, value ?? ""]];
  });
  return Object.fromEntries(entries);
}
