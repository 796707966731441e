import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { createWebhook } from "../../src/webhooks/webhooks.ts";
import { committedDuring, insertSignedIn } from "../console/lost-rights.js";
import { passTime } from "../support/clock.js";
import { runCommand } from "../support/command.js";
import { adminScript } from "../support/people.js";
import { useServer } from "../support/server.js";
import { listening } from "./listening.js";

const server = await useServer();
const { db } = server;
const { api, app } = await adminScript(server);
const GOOD = { url: `${server.origin}/unused`, events: ["group.deleted"] };

test.each([
  [{ events: ["user.create"] }, "did you mean user.created?"],
  [{ events: ["USER_DELETED"] }, "did you mean user.deleted?"],
  [{ events: ["users.*"] }, "did you mean user.*?"],
  [{ events: ["consent"] }, "did you mean consent.*?"],
  [{ events: [] }, "at least one event"],
  [{ events: ["sign_in.failed"], client_id: app.id }, "an app's webhook cannot get sign_in.failed"],
  [{ events: ["*"], client_id: "unknown" }, "no client with that id"],
  [{ client_id: "" }, "client_id must not be empty"],
  [{ url: "http://hooks.example/" }, "must use https"],
  [{ url: "hooks.example" }, "must be a full URL"],
  [{ url: "https://me:secret@hooks.example/" }, "user name or password"],
  [{ url: `https://hooks.example/${"a".repeat(2000)}` }, "at most 2000"],
])("creating one with %j is refused with the cause", async (fields, words) => {
  const { status, body } = await api("POST", "/webhooks", { ...GOOD, ...fields });
  expect([status >= 400 && status < 500, body.error_description]).toEqual([
    true,
    expect.stringContaining(words),
  ]);
  expect(await db.webhook.count()).toBe(0);
});

test("an empty --client is refused, where it would make a webhook that hears of every app", {
  tags: "slow",
}, async () => {
  const args = ["webhook", "create", GOOD.url, "--event", "*", "--client", ""];
  expect(await runCommand(args, { env: server.env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("must not be empty"),
  });
});

test("an app's webhook cannot be changed to get an admin's events", async () => {
  const hook = await listening(server, ["user.deleted"], { clientId: app.id });
  const change = (json) => api("PATCH", `/webhooks/${hook.id}`, json);
  expect([
    (await change({ events: ["user.created"] })).status,
    (await change({ client_id: null })).status,
  ]).toEqual([400, 400]);
  expect((await change({ events: ["user.*"] })).body.events).toEqual([
    "user.deleted",
    "user.disabled",
    "user.enabled",
  ]);
});

test("deliveries are listed in pages, and one cannot be sent through another webhook", async () => {
  const [hook, other] = [await listening(server, GOOD.events), await listening(server, GOOD.events)];
  const ids = [];
  for (let count = 0; count < 3; count++)
    ids.unshift((await api("POST", `/webhooks/${hook.id}/test`)).body.id);
  const page = async (query) => (await api("GET", `/webhooks/${hook.id}/deliveries?limit=2&${query}`)).body;
  const first = await page("");
  expect([...first.items, ...(await page(`after=${first.next}`)).items].map(({ id }) => id)).toEqual(ids);
  expect((await page("status=failed")).items).toEqual([]);
  expect((await api("POST", `/webhooks/${other.id}/deliveries/${ids[0]}/resend`)).status).toBe(404);
  expect(await other.heard()).toEqual([]);
});

test("an admin who is demoted while the form is being stored makes no webhook", async () => {
  const admin = await insertSignedIn(server, { admin: true });
  const create = () => admin.post("/admin/webhooks/new/create", { url: GOOD.url, patterns: "group.*" });
  const [answer] = await committedDuring(
    server,
    ["UPDATE users SET admin = false WHERE id = $1", admin.user.id],
    [create],
  );
  expect([answer.status, await db.webhook.count()]).toEqual([403, 0]);
});

test.each(["new/create", ":id/settings/save", ":id/rotate", ":id/enable", ":id/disable", ":id/delete"])(
  "the form %s needs a recent sign-in",
  async (path) => {
    const [admin, hook] = [
      await insertSignedIn(server, { admin: true }),
      await listening(server, GOOD.events),
    ];
    passTime(901);
    const answer = await admin.post(`/admin/webhooks/${path.replace(":id", hook.id)}`, {
      url: GOOD.url,
      patterns: "*",
    });
    expect([answer.status, answer.text]).toEqual([403, expect.stringContaining("needs a recent sign-in")]);
  },
);

test("the 201st webhook is refused", async () => {
  const row = { description: "", events: [], sealedUrl: "", sealedSecret: "" };
  await db.webhook.createMany({ data: Array.from({ length: 200 }, () => ({ ...row, id: randomUUID() })) });
  await expect(createWebhook(server.platform, GOOD)).rejects.toThrow("200 webhooks");
});
