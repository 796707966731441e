import { Octokit } from "@octokit/rest";
import { WebClient } from "@slack/web-api";
import { expect, test } from "vitest";
import { callingApp } from "../support/api.js";
import { clientAt, emulate, pick, pointedAt } from "../support/emulators.js";
import { providersFile } from "../support/integrations.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";

const PORT = await freePort();
const github = await emulate("github", {
  users: [{ login: "octocat" }],
  repos: [{ owner: "octocat", name: "hello" }],
  oauth_apps: [{ ...clientAt(PORT, "github"), name: "Grantline" }],
});
const slack = await emulate("slack", {
  team: { name: "Acme" },
  users: [{ name: "member" }],
  channels: [{ name: "one" }, { name: "two" }, { name: "three" }],
  oauth_apps: [{ ...clientAt(PORT, "slack"), name: "Grantline" }],
});
const server = await useServer({
  PORT,
  PROVIDERS_FILE: providersFile([
    {
      ...pointedAt("github", github, {
        authorize: "/login/oauth/authorize",
        token: "/login/oauth/access_token",
        user_info: "/user",
        revocation: null,
      }),
      api: { base_url: github.url },
    },
    {
      ...pointedAt("slack", slack, {
        authorize: "/oauth/v2/authorize",
        token: "/api/oauth.v2.access",
        revocation: "/api/auth.revoke",
      }),
      api: { base_url: `${slack.url}/api` },
    },
  ]),
});

const { openWizard, browser, accessToken, agentToken } = await callingApp(server, [github, slack]);
let wizard = await openWizard([
  { provider: "github", scopes: ["repo"] },
  { provider: "slack", scopes: ["chat:write", "channels:read", "channels:history"] },
]);
wizard = await pick(browser, await wizard.submit({ connect: "github" }), "octocat");
wizard = await pick(browser, await wizard.submit({ connect: "slack" }), "member");
await wizard.submit({ decision: "allow" });

test("Octokit reads, writes and pages with only its base URL and token changed", async () => {
  const baseUrl = `${server.issuer}/proxy/github`;
  const octokit = new Octokit({ baseUrl, auth: accessToken });
  const repo = { owner: "octocat", repo: "hello" };
  expect((await octokit.users.getAuthenticated()).data.login).toBe("octocat");
  for (const title of ["a", "b", "c", "d", "e"]) await octokit.issues.create({ ...repo, title });

  const auth = await agentToken("github", { allow: ["GET /repos/octocat/**"] });
  const agent = new Octokit({ baseUrl, auth, log: { ...console, info() {}, debug() {}, error() {} } });
  const pages = [];
  for await (const page of agent.paginate.iterator(agent.issues.listForRepo, { ...repo, per_page: 2 }))
    pages.push([page.url.startsWith(baseUrl), page.data.length]);
  expect(pages).toEqual([
    [true, 2],
    [true, 2],
    [true, 1],
  ]);
  await expect(agent.issues.create({ ...repo, title: "f" })).rejects.toMatchObject({
    status: 403,
    message: expect.stringContaining("no rule of this token allows POST /repos/octocat/hello/issues"),
  });
});

test("Slack's WebClient posts and pages, also with the token in its form", async () => {
  const client = new WebClient(accessToken, {
    slackApiUrl: `${server.issuer}/proxy/slack/`,
    retryConfig: { retries: 0 },
  });
  const pages = [];
  for await (const page of client.paginate("conversations.list", { limit: 2 })) pages.push(page.channels);
  expect(pages.length).toBeGreaterThan(1);
  const channel = pages.flat().find(({ name }) => name === "three").id;
  await client.chat.postMessage({ token: accessToken, channel, text: "héllo & goodbye" });
  expect((await client.conversations.history({ channel })).messages).toMatchObject([
    { text: "héllo & goodbye" },
  ]);
  await expect(client.auth.revoke()).rejects.toMatchObject({ statusCode: 403 });
});
