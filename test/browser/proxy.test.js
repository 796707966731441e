import { once } from "node:events";
import { createServer } from "node:http";
import { afterAll, expect, test } from "vitest";
import { callingApp, useApi } from "../support/api.js";
import { CALLBACK } from "../support/app.js";
import { fillSignIn, screenshot, useChromium } from "../support/chromium.js";
import { bearer } from "../support/http.js";
import { providersFile, wizardUrl } from "../support/integrations.js";
import { useServer } from "../support/server.js";

const api = await useApi();
const server = await useServer({
  PROVIDERS_FILE: providersFile([
    { id: "acme", display_name: "Acme", api: { base_url: api.url }, api_key: {} },
  ]),
});
const { newPage } = await useChromium();
const site = createServer((_request, response) => response.end("At the app")).listen(0, "127.0.0.1");
await once(site, "listening");
afterAll(() => site.close());
const siteUrl = `http://localhost:${site.address().port}/`;

const app = await server.addApp({
  scopes: ["CALL_INTEGRATIONS", "MANAGE_INTEGRATIONS"],
  redirectUris: [CALLBACK, siteUrl],
});
const { user, storeKey, accessToken } = await callingApp(server, [], { app });
await storeKey("acme");
const url = `${server.issuer}/proxy/acme/x`;

test("the wizard and the list of apps say that the app will not see the credential", async () => {
  const page = await newPage();
  await page.goto(wizardUrl(server, app, [{ provider: "acme" }]));
  await fillSignIn(page, user);
  await page.getByText("will not see your credential").waitFor();
  await screenshot(page, "wizard-proxy-only");
  await page.goto(`${server.issuer}/account/apps`);
  expect(await page.getByText("It cannot see this credential.").count()).toBe(1);
  await screenshot(page, "account-apps-proxy-only");
});

test("the app's page can call the proxy, and read the provider's headers", async () => {
  const page = await newPage();
  await page.goto(siteUrl);
  api.next({ headers: { "x-remaining": "4" } });
  const remaining = await page.evaluate(
    async ([address, headers]) =>
      (await fetch(address, { method: "PATCH", headers })).headers.get("x-remaining"),
    [url, bearer(accessToken)],
  );
  expect([remaining, api.requests.map(({ method }) => method)]).toEqual(["4", ["PATCH"]]);
});
