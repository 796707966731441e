import { describe, expect, test } from "vitest";
import { passTime } from "../support/clock.js";
import { bearer, call } from "../support/http.js";
import { INTEGRATION_SCOPES, wizardUrl } from "../support/integrations.js";
import { adminScript, signedIn, stranger } from "../support/people.js";
import { useServer } from "../support/server.js";
import { CROSS_SITE, routesOf } from "./route-table.js";

const server = await useServer({ SIGN_UP_DOMAINS: "*" });
const [admin, ordinary] = [await signedIn(server, { admin: true }), await signedIn(server)];

/** Open to whoever holds a link, a cookie from an earlier step or an app's request. They refuse a caller with none. */
const NEEDS_A_TICKET =
  /^\/(setup|auth\/(join|reset-password|sign-in\/callback|second-step|enrol|authorize|interaction|approvals|integrations\/(setup-wizard|link|callback)))(\/:\w+)?$/;

const routes = await routesOf(server);
const guarded = routes.filter(({ isPublic }) => !isPublic);
const adminRoutes = routes.filter(({ path }) => path.startsWith("/admin"));
const forms = routes.filter(
  ({ method, isPage, path }) => method === "POST" && isPage && !CROSS_SITE.includes(path),
);

const formOf = async (person) => ({ csrf: (await person.open("/account")).form().form.csrf });
const send = ({ browser }, { method, url }, form, headers) =>
  browser.open(url, { method, headers, ...(method !== "GET" && { form }) });

test("the walk finds the pages, the forms and the API", () => {
  expect(guarded.map(({ name }) => name)).toEqual(
    expect.arrayContaining([
      "GET /account",
      "POST /admin/users/:id/promote",
      "DELETE /admin/api/v1/users/:id",
      "GET /external-api/v1/me",
    ]),
  );
  expect(forms.length).toBeGreaterThan(50);
});

test.each(guarded)("$name refuses an anonymous caller", async (route) => {
  const person = stranger(server);
  const answer = await send(person, route, await formOf(person));
  if (!route.isPage) expect([400, 401, 403, 404]).toContain(answer.status);
  else if (NEEDS_A_TICKET.test(route.path)) expect([400, 403, 404, 410]).toContain(answer.status);
  else expect(answer.document.querySelector("h1").text).toBe("Sign in");
  if (route.path.startsWith("/admin/api")) expect(answer.status).toBe(401);
});

describe("an admin route", async () => {
  const app = await server.addApp({
    scopes: ["IDENTITY", "ADMIN"],
    grants: ["authorization_code", "client_credentials"],
  });
  const tokens = [
    (await app.signIn(admin.user, { scope: "IDENTITY" })).access_token,
    (await app.post("token", { grant_type: "client_credentials" })).body.access_token,
  ];
  const script = await adminScript(server);

  test.each(adminRoutes.filter(({ isPage }) => isPage))(
    "$name refuses an ordinary user, and an admin's token",
    async (route) => {
      const answer = await send(ordinary, route, await formOf(ordinary));
      expect([answer.status, answer.text]).toEqual([403, expect.stringContaining("access_denied")]);
      expect((await send(stranger(server), route, {}, bearer(script.token))).has("password")).toBe(true);
    },
  );

  test.each(adminRoutes.filter(({ isPage }) => !isPage))(
    "$name refuses any cookie, a user's token and a token without the scope",
    async (route) => {
      expect((await send(admin, route, {})).status).toBe(401);
      for (const token of tokens)
        expect((await call(route.url, { method: route.method, headers: bearer(token) })).status).toBe(403);
    },
  );
});

// The wizard checks the app's request before anything else.
const wizard = wizardUrl(server, await server.addApp({ scopes: INTEGRATION_SCOPES }), [
  { provider: "github" },
]);

test.each(forms)("$name refuses a missing CSRF token, and someone else's", async (route) => {
  for (const form of [{}, await formOf(ordinary)]) {
    const answer = await send(
      admin,
      new URL(wizard).pathname === route.path ? { ...route, url: wizard } : route,
      form,
    );
    expect([answer.status, answer.text]).toEqual([403, expect.stringContaining("invalid_csrf_token")]);
  }
});

test("an upload needs the token too", async () => {
  const body = new FormData();
  body.set("text", "id: x");
  expect((await admin.browser.open(`${server.issuer}/admin/providers/_import/store`, { body })).status).toBe(
    403,
  );
});

test.each([
  "set-email",
  "reset-link",
  "reset-second-factors",
  "hand-over",
  "promote",
  "demote",
  "enable",
  "delete",
])("an admin's %s needs a recent sign-in", async (action) => {
  passTime(901);
  const answer = await admin.post(`/admin/users/${ordinary.user.id}/${action}`, {
    email: "new@example.com",
  });
  expect([answer.status, answer.text]).toEqual([403, expect.stringContaining("needs a recent sign-in")]);
});
