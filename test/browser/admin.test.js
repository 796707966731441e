import { expect, test, vi } from "vitest";
import { CALLBACK, guideApp } from "../support/app.js";
import { fillSignIn, useChromium } from "../support/chromium.js";
import { useUpstream } from "../support/integrations.js";
import { confirm, follow, press, review, told, watchForErrors } from "../support/page-review.js";
import { stranger } from "../support/people.js";
import { PASSWORD, useServer } from "../support/server.js";

vi.setConfig({ testTimeout: 240_000 });

const [server, upstream] = [await useServer(), await useUpstream()];
const { newPage } = await useChromium();
const admin = { email: "admin@example.com", password: PASSWORD };
const shown = (page, label) => page.locator(`[data-label="${label}"]`).textContent();

async function visit(path, options) {
  const page = watchForErrors(await newPage(options));
  if ((await server.db.user.count({ where: { admin: true } })) === 0)
    await server.addUser({ ...admin, admin: true });
  await page.goto(server.issuer + path);
  await fillSignIn(page, admin);
  await page.waitForURL(server.issuer + path);
  return page;
}

test("the set-up link leads to the console, and an ordinary user is turned away from it", async () => {
  const page = watchForErrors(await newPage());
  await page.goto(server.setupLink);
  await review(page, "admin-setup");
  await page.getByLabel("Name").fill("Admin");
  await page.getByLabel("Email").fill(admin.email);
  await page.getByLabel("Password").fill(admin.password);
  await press(page, "Create admin");
  await page.getByRole("heading", { name: "Overview" }).waitFor();
  await press(page, "Sign out");
  await fillSignIn(page, await server.addUser());
  await page.waitForURL("**/account");
  expect((await page.goto(`${server.issuer}/admin`)).status()).toBe(403);
  await review(page, "admin-refused");
});

test("an admin registers an app, copies its secret, gives it a logo and rotates the secret", async () => {
  const page = await visit("/admin/apps/new", { permissions: ["clipboard-read", "clipboard-write"] });
  await page.getByLabel("Name", { exact: true }).fill("Notebook");
  await page.getByLabel("Redirect URIs").fill("http://app.example/callback");
  await page.getByText("Other scopes").click();
  await page.getByLabel("READ_GRAPH").check();
  await press(page, "Register");
  await page.getByRole("alert").waitFor();
  await review(page, "admin-new-app");
  await page.getByLabel("Redirect URIs").fill(CALLBACK);
  await press(page, "Register");
  await told(page, "registered");
  await review(page, "admin-app");
  await press(page, "Copy Client secret");
  const app = guideApp(server.issuer, {
    id: await shown(page, "Client ID"),
    secret: await page.evaluate(() => navigator.clipboard.readText()),
  });
  const { access_token } = await app.signIn(await server.addUser());
  await fetch(app.request({ code_challenge: undefined }).url, { redirect: "manual" });
  await app.refresh("unknown");
  await page.reload();
  await page.getByText("turn on PKCE").waitFor();
  await review(page, "admin-app-refusals");

  const buffer = await page.locator(".brand img").screenshot();
  await page.getByLabel("Image").setInputFiles({ name: "logo.png", mimeType: "image/png", buffer });
  await press(page, "Upload");
  await told(page, "logo is saved");
  await page.getByText("Rotate secret").click();
  await press(page, "Make a new secret");
  const client_secret = await shown(page, "Client secret");
  expect([
    (await app.introspect(access_token)).status,
    (await app.introspect(access_token, { client_secret })).status,
  ]).toEqual([401, 200]);
  await follow(page, "Edit settings");
  await review(page, "admin-app-settings");
  await follow(page, "Apps");
  await review(page, "admin-apps");
  await page.goto(`${server.issuer}/admin/apps/${app.id}/providers/github`);
  await review(page, "admin-app-provider");
});

test("an admin invites someone, finds them, makes them an admin and disables them", async () => {
  const page = await visit("/admin/invitations");
  await page.getByLabel("Email").fill("guest@example.com");
  await press(page, "Invite");
  const [link, guest] = [await shown(page, "Link"), stranger(server)];
  await review(page, "admin-invitations");
  await (await guest.open(link)).submit({ name: "Guest", password: PASSWORD });
  await follow(page, "Users");
  await review(page, "admin-users");
  await page.getByLabel("Name, email, username or ID").fill("guest");
  await press(page, "Search");
  await page.waitForURL(/search=guest/);
  await follow(page, "guest@example.com");
  await confirm(page, "Make admin");
  await told(page, "an admin now");
  await review(page, "admin-user");
  expect((await guest.open("/admin")).status).toBe(200);
  await confirm(page, "Disable");
  await told(page, "disabled");
  expect(await guest.isSignedIn()).toBe(false);
});

test("an admin uploads a provider, fills its form in and tests it; its failure then shows in the overview", async () => {
  const page = await visit("/admin/providers/_import");
  await review(page, "admin-import");
  const definition = upstream.definition("acme", { display_name: "Acme", client_secret: undefined });
  await page.getByLabel("Or upload it").setInputFiles({
    name: "acme.json",
    mimeType: "application/json",
    buffer: Buffer.from(JSON.stringify(definition)),
  });
  await press(page, "Import");
  await page.getByLabel("Client secret").fill("typed_secret");
  await press(page, "Save");
  await told(page, "saved");
  await follow(page, "Test a connection");
  await page.locator("[name=connect]").first().click();
  await page.locator("[data-state=connected]").waitFor();
  await page.goto(`${server.issuer}/admin/providers/microsoft`);
  await review(page, "admin-provider");
  await follow(page, "Providers");
  await review(page, "admin-providers");
  await page.getByLabel("Name").fill("github");
  await press(page, "Search");
  await page.locator(".tile img").first().waitFor();
  expect(await page.locator(".tile", { hasText: "Slack" }).count()).toBe(0);
  await follow(page, "Add an MCP server");
  await review(page, "admin-add-mcp");
  await page.getByLabel("Server URL").fill(`${upstream.url}/mcp`);
  await press(page, "Add");
  await page.getByText("publishes no OAuth metadata").waitFor();
  await review(page, "admin-mcp-provider");

  await server.db.connection.updateMany({
    data: { needsReconnect: true, problem: "Acme refused the refresh token" },
  });
  const daysAgo = (days, action, count) =>
    Array(count).fill({
      at: new Date(Date.now() - days * 86_400_000),
      action,
      actor: "anonymous",
      details: {},
    });
  const earlier = [34, 41, 12, 9, 38, 44, 36, 31, 29, 8, 11, 27, 22].flatMap((count, index) => [
    ...daysAgo(index + 1, "sign_in.succeeded", count),
    ...daysAgo(index + 1, "sign_in.failed", count % 7),
  ]);
  await server.db.auditEvent.createMany({ data: earlier });
  await follow(page, "Overview");
  await review(page, "admin-overview");
  expect(await page.locator("main").innerText()).toContain("Acme refused the refresh token");
  expect(await page.locator(".chart rect title").allTextContents()).toContainEqual(
    expect.stringContaining("44 succeeded"),
  );
  await page.locator(".figure", { hasText: "Connections" }).click();
  await page.getByLabel("Health").selectOption("needs_reconnecting");
  await press(page, "Search");
  await page.waitForURL(/health=needs_reconnecting/);
  await page.getByText("Acme refused the refresh token").waitFor();
  await review(page, "admin-connections");
});

test("an admin adds a scope and a resource, and finds both in the audit log", async () => {
  const page = await visit("/admin/scopes");
  await page.getByLabel("Name").fill("notes:read");
  await page.locator("#add-description").fill("Read your notes");
  await press(page, "Add");
  await told(page, "saved");
  await review(page, "admin-scopes");
  const { id } = await server.addApp({ name: "Notes server", grants: ["token_exchange"] });
  await follow(page, "Resources");
  await page.getByLabel("Served by").selectOption(id);
  await page.getByLabel("URL").fill("https://mcp.example/");
  await page.getByLabel("Scopes", { exact: true }).fill("notes:read");
  await press(page, "Add");
  await told(page, "added");
  await review(page, "admin-resources");
  await follow(page, "mcp.example");
  expect(await page.getByLabel("Served by").inputValue()).toBe(id);
  await review(page, "admin-resource");
  await follow(page, "Audit log");
  await review(page, "admin-audit");
  expect(await page.locator("tbody tr").first().innerText()).toMatch(
    /admin@example\.com registered the resource https:\/\/mcp\.example[\s\S]*127\.0\.0\.1/,
  );
  await page.getByLabel("Action").selectOption("scope");
  await press(page, "Search");
  await page.waitForURL(/action=scope/);
  expect(await page.locator("tbody tr").allInnerTexts()).toEqual([expect.stringContaining("notes:read")]);
});
