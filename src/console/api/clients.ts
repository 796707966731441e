import { z } from "zod";
import { clientDescription, describeClient } from "../../clients/client-description.ts";
import { clientChanges, clientInput, rotationInput } from "../../clients/client-input.ts";
import { clientWarnings } from "../../clients/client-warnings.ts";
import {
  createClient,
  disableClient,
  enableClient,
  requireClient,
  rotateSecret,
  updateClient,
} from "../../clients/clients.ts";
import { setClientLogo } from "../../clients/logos.ts";
import { listRefusedRequests } from "../../clients/refused-requests.ts";
import type { Vault } from "../../connections/vault.ts";
import { deleteApp } from "../../lifecycle/app-removal.ts";
import { MAX_IMAGE_BYTES } from "../../platform/images.ts";
import { clientQuery, searchClients } from "../client-search.ts";
import { type AddAdminOperation, inSnakeCase, pageOf } from "./admin-operations.ts";

const RENAMED = { grants: "grant_types" };

const refusedRequest = z.object({
  endpoint: z.string(),
  error: z.string(),
  reason: z.string(),
  authenticated: z
    .boolean()
    .describe("It came with the app's secret, key or token; anyone can send the others"),
  count: z.int(),
  last_at: z.string(),
});

export function addClientOperations(add: AddAdminOperation, vault: Vault): void {
  const { db } = vault;
  const response = clientDescription;
  const withWarnings = response.extend({
    warnings: z.array(z.string()).describe("Such as that it needs a redirect URI and has none"),
  });
  add({
    method: "get",
    path: "/clients",
    summary: "List apps",
    query: clientQuery,
    response: pageOf(response),
    async handle({ query }) {
      const { items, next } = await searchClients(db, query);
      return { items: items.map((client) => describeClient(client)), next };
    },
  });
  add({
    method: "post",
    path: "/clients",
    summary: "Register an app",
    body: inSnakeCase(clientInput, RENAMED),
    response: withWarnings,
    status: 201,
    async handle({ body, caller }) {
      const { client, secret } = await createClient(vault, body, caller);
      return { ...describeClient(client, secret), warnings: clientWarnings(client) };
    },
  });
  add({
    method: "get",
    path: "/clients/:id",
    summary: "Read an app",
    response,
    handle: async ({ param }) => describeClient(await requireClient(db, param("id"))),
  });
  add({
    method: "get",
    path: "/clients/:id/refused-requests",
    summary: "List why an app's recent requests were refused",
    response: pageOf(refusedRequest),
    async handle({ param }) {
      const rows = await listRefusedRequests(vault, (await requireClient(db, param("id"))).id);
      return {
        items: rows.map((row) => refusedRequest.parse({ ...row, last_at: row.lastAt.toISOString() })),
      };
    },
  });
  add({
    method: "patch",
    path: "/clients/:id",
    summary: "Change an app's settings",
    body: inSnakeCase(clientChanges, RENAMED),
    response: withWarnings,
    async handle({ param, body, caller }) {
      const client = await updateClient(db, param("id"), body, caller);
      return { ...describeClient(client), warnings: clientWarnings(client) };
    },
  });
  for (const [path, summary, change] of [
    ["/clients/:id/disable", "Disable an app, and end its tokens", disableClient],
    ["/clients/:id/enable", "Enable an app", enableClient],
  ] as const) {
    add({
      method: "post",
      path,
      summary,
      response,
      handle: async ({ param, caller }) => describeClient(await change(db, param("id"), caller)),
    });
  }
  add({
    method: "delete",
    path: "/clients/:id",
    summary: "Delete an app, with its tokens, consents and connections",
    response,
    handle: async ({ param, caller }) => describeClient(await deleteApp(vault, param("id"), caller)),
  });
  add({
    method: "post",
    path: "/clients/:id/rotate-secret",
    summary: "Give an app a new secret",
    body: inSnakeCase(rotationInput),
    response,
    async handle({ param, body, caller }) {
      const { client, secret } = await rotateSecret(vault, param("id"), body, caller);
      return describeClient(client, secret);
    },
  });
  add({
    method: "put",
    path: "/clients/:id/logo",
    summary: "Set an app's logo",
    body: z.strictObject({ image: z.base64("must be a PNG, JPEG or WebP image in base64") }),
    maxBodyBytes: 2 * MAX_IMAGE_BYTES,
    response,
    handle: async ({ param, body, caller }) =>
      describeClient(await setClientLogo(db, param("id"), Buffer.from(body.image, "base64"), caller)),
  });
  add({
    method: "delete",
    path: "/clients/:id/logo",
    summary: "Remove an app's logo",
    response,
    handle: async ({ param, caller }) => describeClient(await setClientLogo(db, param("id"), null, caller)),
  });
}
