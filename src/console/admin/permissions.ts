import { changesLimit } from "../../accounts/groups/limits.ts";
import { listServers } from "../../clients/agent-tokens.ts";
import {
  createResource,
  deleteResource,
  listResources,
  lockResource,
  type ResourceChanges,
  requireResource,
  updateResource,
} from "../../clients/resources.ts";
import { canLimit, isBuiltInScope, listScopes, removeScope, setScope } from "../../clients/scopes.ts";
import type { Actor } from "../../platform/actors.ts";
import type { Queries } from "../../platform/database/database.ts";
import type { Parameters } from "../../platform/http/parameters.ts";
import { words } from "../../platform/input.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Screen } from "../screens.ts";
import { requireRecent, requireRecentIf, type Visit } from "../visits.ts";
import { limitIn, numberOrNull } from "./form-values.ts";

export function scopesScreen({ db }: Platform): Screen {
  return {
    path: "/admin/scopes",
    view: "admin/scopes",
    load: async () => ({ scopes: await listScopes(db), isBuiltIn: isBuiltInScope, canLimit }),
    actions: {
      async add({ actor }, { name = "", description = "" }) {
        await setScope(db, { name: name.trim(), description }, actor);
        return { notice: "The scope is saved." };
      },
      async describe(visit, form) {
        const { id: name = "", description = "" } = form;
        const allowedGroups = limitIn(form);
        await setScope(
          db,
          { name, description, allowedGroups },
          await guardScope(db, visit, name, allowedGroups),
        );
        return { notice: "The scope is saved." };
      },
      async remove(visit, { id = "" }) {
        await removeScope(db, id, await guardScope(db, visit, id, []));
        return { notice: "The scope is removed." };
      },
    },
  };
}

export function resourceScreens({ db }: Platform): Screen[] {
  return [
    {
      path: "/admin/resources",
      view: "admin/resources",
      load: async () => ({ resources: await listResources(db), servers: await listServers(db) }),
      actions: {
        async add(visit, form) {
          if (form.clientId) requireRecent(visit);
          await createResource(db, { ...resourceIn(form), url: form.url ?? "" }, visit.actor);
          return { notice: "The resource is added." };
        },
      },
    },
    {
      path: "/admin/resources/:url",
      view: "admin/resource",
      async load({ param }) {
        const resource = await requireResource(db, param("url"));
        return { resource, servers: await listServers(db, resource.clientId) };
      },
      actions: {
        async save(visit, form) {
          const changes = resourceIn(form);
          await updateResource(db, visit.param("url"), changes, await guardResource(db, visit, changes));
          return { notice: "The resource is saved." };
        },
        async delete(visit) {
          await deleteResource(
            db,
            visit.param("url"),
            await guardResource(db, visit, { allowedGroups: [], clientId: null }),
          );
          return { notice: "The resource is deleted, and its tokens have ended.", to: "/admin/resources" };
        },
      },
    },
  ];
}

/** Another limit to groups needs a recent sign-in. So does deleting what has one, since it could be added anew. */
function guardScope(db: Queries, visit: Visit, name: string, groups?: string[]): Promise<Actor> {
  return requireRecentIf(db, visit, async (tx) => {
    await tx.$executeRaw`SELECT FROM scopes WHERE name = ${name} FOR NO KEY UPDATE`;
    return changesLimit((await tx.scope.findUnique({ where: { name } }))?.allowedGroups ?? [], groups);
  });
}

/** The same for a resource, and for its tie to the app that may trade its tokens. */
function guardResource(
  db: Queries,
  visit: Visit,
  { allowedGroups, clientId }: ResourceChanges,
): Promise<Actor> {
  return requireRecentIf(db, visit, async (tx) => {
    const stored = await lockResource(tx, visit.param("url"));
    return (
      changesLimit(stored.allowedGroups, allowedGroups) ||
      (clientId !== undefined && clientId !== stored.clientId)
    );
  });
}

function resourceIn(form: Parameters): ResourceChanges & { scopes: string[] } {
  return {
    name: form.name,
    scopes: words(form.scopes),
    defaultScopes: words(form.defaultScopes),
    implied: Boolean(form.implied),
    tokenFormat: form.tokenFormat as ResourceChanges["tokenFormat"],
    accessTokenTtl: numberOrNull(form.accessTokenTtl),
    allowedGroups: limitIn(form),
    accessContact: form.accessContact ?? null,
    // The form leaves the field out while there is no app to choose.
    clientId: "clientId" in form ? (form.clientId ?? null) : undefined,
  };
}
