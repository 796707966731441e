import { changesLimit } from "../../accounts/groups/limits.ts";
import type { ClientChanges } from "../../clients/client-input.ts";
import { isPublic } from "../../clients/client-kinds.ts";
import { clientWarnings, lacksRedirect, NO_REDIRECT } from "../../clients/client-warnings.ts";
import {
  changesKeys,
  disableClient,
  enableClient,
  lockClient,
  requireClient,
  rotateSecret,
  updateClient,
} from "../../clients/clients.ts";
import { logoPath, setClientLogo } from "../../clients/logos.ts";
import { listRefusedRequests } from "../../clients/refused-requests.ts";
import { listResources } from "../../clients/resources.ts";
import type { Vault } from "../../connections/vault.ts";
import type { Client, Resource } from "../../generated/client.ts";
import { deleteApp } from "../../lifecycle/app-removal.ts";
import type { Actor } from "../../platform/actors.ts";
import type { Queries } from "../../platform/database/database.ts";
import { Refusal } from "../../platform/errors.ts";
import { endpointsOf } from "../app-endpoints.ts";
import { APP_KINDS, kindOf } from "../app-kinds.ts";
import { listAppProviders } from "../app-providers.ts";
import { searchClients } from "../client-search.ts";
import { searchProviders } from "../provider-search.ts";
import { listProviderSetups } from "../provider-setup.ts";
import type { Screen } from "../screens.ts";
import { tryItFor } from "../snippets/try-it.ts";
import { requireRecent, requireRecentIf, type Visit } from "../visits.ts";
import { formData, isPrivileged, MAX_FORM_BYTES, requireRedirect, settingsIn } from "./app-form.ts";
import { newAppScreen } from "./new-app.ts";

export function appScreens(vault: Vault): Screen[] {
  const { db } = vault;
  return [
    {
      path: "/admin/apps",
      view: "admin/apps",
      async load({ query }) {
        const { items, next } = await searchClients(db, query);
        const resources = await listResources(db);
        return { next, apps: items.map((client) => present(client, resources)) };
      },
    },
    newAppScreen(vault),
    { ...appScreen(vault), maxFormBytes: MAX_FORM_BYTES },
    {
      path: "/admin/apps/:id/settings",
      view: "admin/app-settings",
      maxFormBytes: MAX_FORM_BYTES,
      load: async ({ param }) => ({
        ...(await formData(vault)),
        app: present(await requireClient(db, param("id")), await listResources(db)),
      }),
      actions: {
        async save(visit, form) {
          const changes = settingsIn(form);
          const actor = await guardApp(db, visit, changes);
          // An app that a script registered without one can still be changed in other ways.
          if (!lacksRedirect(await requireClient(db, visit.param("id")))) requireRedirect(changes);
          await updateClient(db, visit.param("id"), changes, actor);
          return { notice: "The settings are saved." };
        },
      },
    },
  ];
}

function appScreen(vault: Vault): Screen {
  const { db, settings } = vault;
  return {
    path: "/admin/apps/:id",
    view: "admin/app",
    async load({ param }) {
      const client = await requireClient(db, param("id"));
      const resources = await listResources(db);
      return {
        app: present(client, resources),
        served: resources.filter(({ clientId }) => clientId === client.id),
        refusedRequests: await listRefusedRequests(vault, client.id),
        endpoints: endpointsOf(settings.issuer, client),
        tryIt: await tryItFor(vault, client, resources),
        ownProviders: await listAppProviders(vault, client.id),
        providers: (await listProviderSetups(vault)).filter(({ fields }) =>
          fields.some(({ name }) => name === "client_id"),
        ),
        searchProviders,
      };
    },
    actions: {
      async rotate(visit, { keepOldFor = "0" }) {
        const id = visit.param("id");
        requireRecent(visit);
        const { secret } = await rotateSecret(vault, id, { keepOldFor: Number(keepOldFor) }, visit.actor);
        return { notice: "The app has a new secret.", reveal: { id, secret } };
      },
      async "set-logo"(visit, _form, file) {
        if (!file) throw new Refusal("invalid_request", "choose an image first");
        await setClientLogo(db, visit.param("id"), file.bytes, await guardApp(db, visit));
        return { notice: "The logo is saved." };
      },
      async "remove-logo"(visit) {
        await setClientLogo(db, visit.param("id"), null, await guardApp(db, visit));
        return { notice: "The logo is removed." };
      },
      async disable(visit) {
        await disableClient(db, visit.param("id"), await guardApp(db, visit));
        return { notice: "The app is disabled, and its tokens have ended." };
      },
      async enable(visit) {
        await enableClient(db, visit.param("id"), await guardApp(db, visit));
        return { notice: "The app is enabled." };
      },
      async delete(visit) {
        requireRecent(visit);
        await deleteApp(vault, visit.param("id"), visit.actor);
        return { notice: "The app is deleted.", to: "/admin/apps" };
      },
    },
  };
}

/** The actor of a change to an app. Privileges, new keys and another limit to groups need a recent sign-in. */
function guardApp(db: Queries, visit: Visit, changes?: ClientChanges): Promise<Actor> {
  const id = visit.param("id");
  return requireRecentIf(db, visit, async (tx) => {
    const stored = await lockClient(tx, id);
    if (isPrivileged(stored)) return true;
    if (changes === undefined) return false;
    return (
      isPrivileged(changes) ||
      changesKeys(stored, changes) ||
      changesLimit(stored.allowedGroups, changes.allowedGroups)
    );
  });
}

function present(client: Client, resources: Resource[]): object {
  const path = `/admin/apps/${encodeURIComponent(client.id)}`;
  const kind = kindOf(client, resources);
  return {
    ...client,
    path,
    kind,
    kindLabel: APP_KINDS[kind].label,
    logo: logoPath(client),
    isPublic: isPublic(client),
    lacksRedirect: clientWarnings(client).includes(NO_REDIRECT),
  };
}
