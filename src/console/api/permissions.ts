import { z } from "zod";
import {
  createResource,
  deleteResource,
  describeResource,
  listResources,
  resourceChanges,
  resourceInput,
  updateResource,
} from "../../clients/resources.ts";
import {
  describeScope,
  listScopes,
  removeScope,
  scopeDescription,
  scopeInput,
  setScope,
} from "../../clients/scopes.ts";
import type { Resource } from "../../generated/client.ts";
import type { Platform } from "../../platform/platform.ts";
import { type AddAdminOperation, inSnakeCase, pageOf } from "./admin-operations.ts";

const resourceDescription = z.looseObject({
  url: z.string(),
  name: z.string(),
  scopes: z.array(z.string()),
  default_scopes: z.array(z.string()),
  implied: z.boolean(),
  token_format: z.enum(["opaque", "jwt"]),
  access_token_ttl: z.int().optional(),
  allowed_groups: z.array(z.string()),
  access_contact: z.string().optional(),
  client_id: z.string().optional(),
  created_at: z.string(),
});

export function addScopeOperations(add: AddAdminOperation, { db }: Platform): void {
  add({
    method: "get",
    path: "/scopes",
    summary: "List the scopes",
    response: pageOf(scopeDescription),
    handle: async () => ({ items: (await listScopes(db)).map(describeScope) }),
  });
  add({
    method: "put",
    path: "/scopes/:name",
    summary: "Add a scope, or change it",
    body: inSnakeCase(scopeInput.omit({ name: true })),
    response: scopeDescription,
    handle: async ({ param, body, caller }) =>
      describeScope(await setScope(db, { ...body, name: param("name") }, caller)),
  });
  add({
    method: "delete",
    path: "/scopes/:name",
    summary: "Remove a scope that no app or resource has",
    response: scopeDescription,
    handle: async ({ param, caller }) => describeScope(await removeScope(db, param("name"), caller)),
  });
}

export function addResourceOperations(add: AddAdminOperation, { db }: Platform): void {
  const response = resourceDescription;
  const describe = (resource: Resource): z.output<typeof response> =>
    response.parse(describeResource(resource));
  add({
    method: "get",
    path: "/resources",
    summary: "List the resources",
    response: pageOf(response),
    handle: async () => ({ items: (await listResources(db)).map(describe) }),
  });
  add({
    method: "post",
    path: "/resources",
    summary: "Add a resource",
    body: inSnakeCase(resourceInput),
    response,
    status: 201,
    handle: async ({ body, caller }) => describe(await createResource(db, body, caller)),
  });
  add({
    method: "patch",
    path: "/resources/:url",
    summary: "Change a resource, named by its percent-encoded URL",
    body: inSnakeCase(resourceChanges),
    response,
    handle: async ({ param, body, caller }) => describe(await updateResource(db, param("url"), body, caller)),
  });
  add({
    method: "delete",
    path: "/resources/:url",
    summary: "Delete a resource, and end its tokens",
    response,
    handle: async ({ param, caller }) => describe(await deleteResource(db, param("url"), caller)),
  });
}
