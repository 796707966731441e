import { randomUUID } from "node:crypto";
import { page } from "../../src/platform/http/pages.ts";

/** Open to anyone on purpose. A new route is tested as a guarded one until it is listed here. */
const PUBLIC = [
  /^OPTIONS /,
  /^GET \/auth\/integrations\/client\/:provider$/,
  /^GET \/(healthz|readyz|openapi\.json|assets\/.*|\.well-known\/.*|api\/oauth\/jwks)?$/,
  /^(GET|POST) \/auth\/(sign-in|sign-up|sign-out|forgot-password|passkey|goodbye|logout|logout\/decision)$/,
  /^GET \/auth\/sign-in\/callback\/:id\/metadata$/,
];

/** Posted by other sites from their own pages, so no token of ours can come with them. They only redirect to a GET. */
export const CROSS_SITE = [
  "/auth/authorize",
  "/auth/logout",
  "/auth/integrations/callback/:provider",
  "/auth/sign-in/callback/:id",
];

/** Every route that the server answers. Its `url` has a random id for each parameter. */
export async function routesOf(server) {
  await server.app.loadEveryRoute();
  return server.app.router.stack.flatMap(({ path, methods, stack }) =>
    methods
      .filter((method) => ["GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"].includes(method))
      .map((method) => ({
        method,
        path,
        name: `${method} ${path}`,
        isPage: stack.includes(page),
        isPublic: PUBLIC.some((pattern) => pattern.test(`${method} ${path}`)),
        security: stack.at(-1).contract?.security,
        url: server.issuer + path.replace(/:\w+/g, randomUUID()).replace(/\{.*\}/, ""),
      })),
  );
}
