import { once } from "node:events";
import { createServer } from "node:http";
import { afterAll, expect, test } from "vitest";
import { registerClient } from "../proxy/mcp/clients.js";
import { fillSignIn, useChromium } from "../support/chromium.js";
import { providersFile } from "../support/integrations.js";
import { startMcpServer } from "../support/mcp-server.js";
import { press, review, told } from "../support/page-review.js";
import { useServer } from "../support/server.js";

const remote = await startMcpServer();
afterAll(() => remote.stop());
const server = await useServer({
  DYNAMIC_REGISTRATION: "true",
  PROVIDERS_FILE: providersFile([
    { id: "notes", display_name: "Team Notes", mcp: { url: remote.url }, api_key: {} },
  ]),
});
const { newPage } = await useChromium();

const site = createServer((_request, response) => response.end("At the client")).listen(0, "127.0.0.1");
await once(site, "listening");
afterAll(() => site.close());

test("an admin turns a gateway on, and a client in a web page signs in, connects and calls it", async () => {
  const [page, resource] = [await newPage(), `${server.issuer}/mcp/notes`];
  await page.goto(`${server.issuer}/admin/providers/notes`);
  await fillSignIn(page, await server.addUser({ admin: true }));
  await page.getByText("Rules and groups").click();
  await page.getByLabel("Allowed tools").fill("whoami");
  await press(page, "Turn the gateway on");
  await told(page, "The gateway is on");
  await review(page, "gateway-admin");

  const redirect_uri = `http://localhost:${site.address().port}/callback`;
  const app = await registerClient(server, { redirect_uris: [redirect_uri] });
  const { url, verifier } = app.request({ resource, redirect_uri, scope: undefined });
  await page.goto(url);
  expect(await page.getByRole("button", { name: "Allow" }).isDisabled()).toBe(true);
  await review(page, "gateway-consent");
  await press(page, "Connect");
  await page.getByText("Connected with").waitFor();
  await press(page, "Allow");
  await page.getByText("At the client").waitFor();

  const code = new URL(page.url()).searchParams.get("code");
  const { access_token } = (await app.exchange({ code, code_verifier: verifier, redirect_uri })).body;
  const answer = await page.evaluate(
    async ([address, token]) => {
      const response = await fetch(address, {
        method: "POST",
        headers: {
          authorization: `Bearer ${token}`,
          accept: "application/json, text/event-stream",
          "mcp-name": "whoami",
        },
        body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "whoami" } }),
      });
      return response.json();
    },
    [resource, access_token],
  );
  expect(answer.result.content[0].text).toContain("notes:read");
});
