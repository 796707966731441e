import { once } from "node:events";
import { createServer } from "node:http";
import Arcade from "@arcadeai/arcadejs";
import { afterAll, expect, test } from "vitest";
import { CALLBACK } from "../support/app.js";
import { fillSignIn, screenshot, useChromium } from "../support/chromium.js";
import {
  INTEGRATION_SCOPES,
  providersFile,
  signedInApp,
  useUpstream,
  wizardUrl,
} from "../support/integrations.js";
import { useServer } from "../support/server.js";

const upstream = await useUpstream();
const { client_id, client_secret, oauth2 } = upstream.definition("any");
const subdomain = {
  name: "subdomain",
  label: "Subdomain",
  filled_by: "user",
  help_url: "https://help.example/",
};
const server = await useServer({
  PROVIDERS_FILE: providersFile([
    {
      id: "github",
      provider_id: "github",
      client_id,
      client_secret,
      oauth2: { ...oauth2, revocation_request: null },
    },
    upstream.definition("calendar", {
      display_name: "Calendar",
      scopes: { default: ["events"], descriptions: { events: "See your events" } },
    }),
    { id: "desk", display_name: "Help desk", api_key: {}, fields: [subdomain] },
  ]),
});
const { newPage } = await useChromium();

const site = createServer((_request, response) => response.end("At the app")).listen(0, "127.0.0.1");
await once(site, "listening");
afterAll(() => site.close());
const redirect_uri = `http://localhost:${site.address().port}/done`;

test.each([
  ["light", { javaScriptEnabled: false }],
  ["dark-phone", { colorScheme: "dark", viewport: { width: 340, height: 700 } }],
])(
  "a user signs in, connects three providers in three ways, and returns to the app (%s)",
  async (name, options) => {
    const [app, page] = [
      await server.addApp({ name: "Notebook", redirectUris: [redirect_uri] }),
      await newPage(options),
    ];
    const providers = [
      { provider: "github", scopes: ["repo", "read:user"] },
      { provider: "calendar" },
      { provider: "desk" },
    ];
    await page.goto(wizardUrl(server, app, providers, { redirect_uri }));
    await fillSignIn(page, await server.addUser());
    const card = (title) => page.getByRole("region", { name: title });
    const proceed = page.getByRole("button", { name: "Continue" });

    await card("GitHub").getByRole("button", { name: "Connect" }).click();
    await card("GitHub").getByText("Connected as octo").waitFor();
    upstream.callback = { error: "access_denied" };
    await card("Calendar").getByRole("button", { name: "Connect" }).click();
    expect(await card("Calendar").getByRole("alert").innerText()).toContain("access was denied");
    expect(await proceed.isDisabled()).toBe(true);
    expect(await page.locator(`#${await proceed.getAttribute("aria-describedby")}`).innerText()).toBe(
      "To continue, first connect Calendar and Help desk.",
    );
    await screenshot(page, `wizard-${name}`);

    upstream.callback = {};
    await card("Calendar").getByRole("button", { name: "Connect" }).click();
    await card("Calendar").getByText("Connected as octo").waitFor();
    await card("Help desk").getByLabel("Subdomain").fill("acme");
    await card("Help desk").getByLabel("API key").fill("key-1");
    await card("Help desk").getByLabel("API key").press("Enter");
    await card("Help desk").getByText("Connected with").waitFor();
    upstream.account = "hubot";
    await card("GitHub").getByRole("button", { name: "Add another account" }).click();
    await card("GitHub").getByRole("link", { name: "Use octo instead" }).click();
    await card("GitHub").getByText("Connected as octo").waitFor();
    await screenshot(page, `wizard-ready-${name}`);

    await proceed.click();
    await page.waitForURL(`${redirect_uri}?success=true&state=s1`);
    const shared = await server.db.connection.findMany({
      where: { shares: { some: { clientId: app.id } } },
      orderBy: { provider: "asc" },
    });
    expect(shared.map(({ provider, username }) => [provider, username])).toEqual([
      ["calendar", "octo"],
      ["desk", null],
      ["github", "octo"],
    ]);
  },
);

test.each([
  ["light", {}],
  ["dark-phone", { colorScheme: "dark", viewport: { width: 340, height: 700 } }],
])(
  "a user widens a connection and cancels, then allows one of the apps that wait (%s)",
  async (name, options) => {
    const addApp = (name) =>
      server.addApp({ name, redirectUris: [redirect_uri, CALLBACK], scopes: INTEGRATION_SCOPES });
    const notebook = await signedInApp(server, upstream, { app: await addApp("Notebook") });
    const planner = await signedInApp(server, upstream, {
      app: await addApp("Planner"),
      user: notebook.user,
    });
    for (const { connect } of [notebook, planner]) await connect("calendar");

    const page = await newPage(options);
    await page.goto(
      wizardUrl(server, notebook.app, [{ provider: "calendar", scopes: ["edit"] }], { redirect_uri }),
    );
    await fillSignIn(page, notebook.user);
    await page.getByText("Also shared with Planner").waitFor();
    await screenshot(page, `wizard-widening-${name}`);
    await page.getByRole("button", { name: "Connect with more permissions" }).click();
    await page.getByText("When you press Continue, Planner will get these permissions too").waitFor();
    await screenshot(page, `wizard-widened-${name}`);
    await page.getByRole("button", { name: "Cancel" }).click();
    await page.waitForURL(/user_cancelled/);
    for (const { token } of [notebook, planner])
      expect((await token("calendar")).body.status).toBe("needs_consent");

    await page.goto(`${server.issuer}/account/apps`);
    await screenshot(page, `apps-waiting-${name}`);
    await page.getByRole("link", { name: "allow the change" }).first().click();
    const row = page.locator(".row", { hasText: "Notebook" });
    await row.getByText("Waiting for you").waitFor();
    await screenshot(page, `connections-waiting-${name}`);
    await row.getByRole("button", { name: "Allow" }).click();
    await page.getByText("can use that connection again").waitFor();
    expect((await notebook.token("calendar")).body.scopes).toEqual(["edit", "events"]);
    expect((await planner.token("calendar")).body.status).toBe("needs_consent");
  },
);

test("an app's own user follows a link, with no account here", async () => {
  const app = await server.addApp({ name: "Assistant", scopes: ["USE_INTEGRATIONS"] });
  const { auth } = new Arcade({ baseURL: server.issuer, apiKey: app.secret });
  const pending = await auth.start("user@example.com", "github", { scopes: ["repo"] });
  const page = await newPage();
  await page.goto(pending.url);
  await screenshot(page, "link");
  await page.getByRole("button", { name: "Allow", exact: true }).click();
  await page.getByRole("heading", { name: "You are connected" }).waitFor();
  expect((await auth.waitForCompletion(pending)).context.user_info.login).toBe("octo");
});
