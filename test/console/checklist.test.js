import { expect, test } from "vitest";
import { CALLBACK } from "../support/app.js";
import { call } from "../support/http.js";
import { signedIn, withAuthenticator } from "../support/people.js";
import { serverForTest } from "../support/server.js";

async function stepsOf(admin) {
  const steps = (await admin.open("/admin")).document.querySelectorAll("[data-step]");
  return Object.fromEntries(
    steps.map((step) => [step.getAttribute("data-step"), step.getAttribute("data-state")]),
  );
}

test("each step follows the server's real state, and the list goes away when all are done", async () => {
  const server = await serverForTest({ SMTP_URL: "smtp://127.0.0.1:1", DYNAMIC_REGISTRATION: "true" });
  const admin = await signedIn(server, { admin: true });
  const json = { redirect_uris: [CALLBACK] };
  expect((await call(`${server.issuer}/api/oauth/register`, { json })).status).toBe(201);
  expect(await stepsOf(admin)).toEqual({
    app: "open",
    provider: "open",
    mail: "done",
    "second-factor": "open",
  });

  await server.addApp();
  await admin.post("/admin/providers/_import/store", { text: "{id: keyed, api_key: {}}" });
  expect(await stepsOf(admin)).toEqual({
    app: "done",
    provider: "done",
    mail: "done",
    "second-factor": "open",
  });
  expect(await stepsOf(await withAuthenticator(server, { admin: true }))).toEqual({});
});

test("every step says where to go, and a skipped one stays skipped for all admins until it is brought back", async () => {
  const server = await serverForTest();
  const [admin, colleague] = [
    await signedIn(server, { admin: true }),
    await signedIn(server, { admin: true }),
  ];
  const overview = await admin.open("/admin");
  expect(overview.text).toContain("SMTP_URL=");
  const links = overview.document.querySelectorAll("[data-step] a");
  const pages = await Promise.all(links.map((link) => admin.open(link.getAttribute("href"))));
  expect(pages.map(({ status }) => status)).toEqual([200, 200, 200, 200]);

  const skip = (id) => admin.act("/admin", "skip-step", { id });
  await Promise.all([skip("mail"), skip("mail")]);
  expect(await stepsOf(colleague)).toMatchObject({ app: "open", mail: "skipped" });
  for (const id of ["app", "provider", "second-factor"]) await skip(id);
  expect(await stepsOf(colleague)).toEqual({});

  await colleague.act("/admin", "restore-steps");
  expect(Object.values(await stepsOf(admin))).toEqual(["open", "open", "open", "open"]);
  expect((await skip("constructor")).status).toBe(400);
});
