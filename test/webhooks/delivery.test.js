import { join } from "node:path";
import { Webhook } from "standardwebhooks";
import { expect, onTestFinished, test } from "vitest";
import { audit } from "../../src/platform/audit/audit.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { backUp } from "../../src/platform/upkeep/backup.ts";
import { restoreFromFile } from "../../src/platform/upkeep/restore.ts";
import { committedDuring } from "../console/lost-rights.js";
import { passTime } from "../support/clock.js";
import { runCommand, scratchFolder } from "../support/command.js";
import { createDatabase, dumpDatabase, query } from "../support/database.js";
import { adminScript } from "../support/people.js";
import { startReceiver } from "../support/receiver.js";
import { startTestServer, useServer } from "../support/server.js";
import { eventually, listening } from "./listening.js";

const server = await useServer();
const { db } = server;
const { api } = await adminScript(server);
const EVENT = "scope.set";
const happen = (tx = db) => audit(tx, { name: "command line" }, { action: EVENT, details: { name: "É ✓" } });
const never = () => new Promise(() => {});

async function attempted(hook, attempts) {
  await eventually(async () => (await hook.deliveries())[0].attempts).toBe(attempts);
  return (await hook.deliveries())[0];
}

test(
  "a webhook made at the command line is told of a user made there, by the running server",
  { tags: "slow" },
  async () => {
    const receiver = await startReceiver();
    const run = async (...args) => {
      const { stdout, stderr } = await runCommand([...args, "--json"], {
        env: server.env,
        input: "a long password",
      });
      return JSON.parse(stdout || stderr);
    };
    const { id, secret } = await run(
      "webhook",
      "create",
      receiver.url,
      "--event",
      "user.created",
      "--event",
      "group.*",
    );
    const user = await run(
      "user",
      "create",
      "--email",
      "cli@example.com",
      "--name",
      "Cli",
      "--password-stdin",
    );
    await eventually(() => db.webhookDelivery.count({ where: { status: "delivered" } })).toBe(1);
    expect(receiver.verified(secret)).toEqual([
      {
        type: "user.created",
        timestamp: expect.stringMatching(/^\d{4}-.*Z$/),
        data: {
          event_id: expect.any(String),
          user_id: user.id,
          actor: "command line",
          details: { admin: false },
        },
      },
    ]);
    const [{ body, headers }] = receiver.requests;
    expect(headers["content-type"]).toBe("application/json");
    expect(() => new Webhook(secret).verify(body.replace("created", "deleted"), headers)).toThrow();

    const [delivery] = await run("webhook", "deliveries", id);
    expect(delivery).toMatchObject({ id: headers["webhook-id"], status: "delivered", response_status: 204 });
    expect(await run("webhook", "resend", id, delivery.id)).toEqual({ queued: 1 });
    await eventually(() => receiver.requests).toHaveLength(2);
    expect(await run("webhook", "delete", id)).toEqual({ id, deleted: true });
  },
  120_000,
);

test("a change that is undone sends nothing, and rows written by SQL are each sent once", async () => {
  const hook = await listening(server, ["scope.*", EVENT]);
  await expect(
    db.$transaction((tx) => happen(tx).then(() => Promise.reject(new Error("undo")))),
  ).rejects.toThrow();
  await db.$executeRaw`
    INSERT INTO audit_events (at, action, actor, details)
    SELECT now(), CASE WHEN n % 2 = 0 THEN 'scope.set' ELSE 'user.updated' END, 'anonymous', jsonb_build_object('n', n)
    FROM generate_series(1, 60) n`;
  const numbers = (await hook.heard()).map(({ data }) => data.details.n);
  expect(numbers).toEqual(Array.from({ length: 30 }, (_, index) => 2 * index + 2));
});

test("a change succeeds while the webhook that wants it is being deleted", async () => {
  const hook = await listening(server, [EVENT]);
  await committedDuring(server, ["DELETE FROM webhooks WHERE id = $1", hook.id], [() => happen()]);
  expect(await db.job.count()).toBe(0);
});

test("a retry has the same id and body, a new signature, and waits as long as the receiver asks", async () => {
  const hook = await listening(server, [EVENT], {
    answer: () => ({ status: 429, headers: { "retry-after": "120" } }),
  });
  await happen();
  const failed = await attempted(hook, 1);
  expect(failed).toMatchObject({ status: "pending", responseStatus: 429, problem: "it answered 429" });
  expect(Math.round((failed.retryAt - failed.attemptedAt) / 10_000)).toBe(12);
  expect((await api("GET", `/webhooks/${hook.id}`)).body.failing_since).toBeDefined();
  hook.receiver.answer = () => ({});
  passTime(121);
  expect(await hook.types()).toEqual([EVENT, EVENT]);
  const [first, second] = hook.receiver.requests;
  expect([second.body, second.headers["webhook-id"]]).toEqual([first.body, first.headers["webhook-id"]]);
  expect(second.headers["webhook-timestamp"] - first.headers["webhook-timestamp"]).toBeGreaterThan(119);
  expect((await api("GET", `/webhooks/${hook.id}`)).body.failing_since).toBeUndefined();
});

test("a redirect is not followed, and a delivery that was given up can be sent again to a new URL", async () => {
  const moved = await startReceiver();
  const hook = await listening(server, [EVENT], {
    answer: () => ({ status: 308, headers: { location: moved.url } }),
  });
  await db.$transaction(async (tx) => {
    await happen(tx);
    await tx.job.updateMany({ data: { attempts: 12 } });
  });
  expect(await attempted(hook, 1)).toMatchObject({
    status: "failed",
    problem: expect.stringContaining("final URL"),
  });
  expect(moved.requests).toEqual([]);
  await api("PATCH", `/webhooks/${hook.id}`, { url: moved.url });
  expect((await api("POST", `/webhooks/${hook.id}/resend-failed`)).body).toEqual({ queued: 1 });
  expect(await attempted(hook, 2)).toMatchObject({ status: "delivered", problem: null });
  expect(moved.verified(hook.secret)).toHaveLength(1);
});

test.each([
  ["answers 410", 410, null, "410 Gone"],
  ["has failed for five days", 500, new Date(Date.now() - 5.1 * 86_400_000), "5 days"],
])(
  "a webhook whose receiver %s is disabled until an admin enables it",
  async (_name, status, failingSince, words) => {
    const [hook, watcher] = [
      await listening(server, [EVENT], { answer: () => ({ status }) }),
      await listening(server, ["webhook.disabled"]),
    ];
    await db.webhook.update({ where: { id: hook.id }, data: { failingSince } });
    await happen();
    await attempted(hook, 1);
    expect(await watcher.heard()).toMatchObject([
      { data: { details: { webhook: hook.id, reason: expect.stringContaining(words) } } },
    ]);
    await happen();
    passTime(10);
    await eventually(hook.deliveries).toMatchObject([{ status: "failed", attempts: 1 }]);
    expect((await api("POST", `/webhooks/${hook.id}/test`)).status).toBe(409);

    hook.receiver.answer = () => ({});
    await api("POST", `/webhooks/${hook.id}/enable`);
    await api("POST", `/webhooks/${hook.id}/test`);
    expect(await hook.types()).toEqual([EVENT, "webhook.test"]);
  },
);

test("a receiver that never answers holds up no other", async () => {
  const stuck = await listening(server, [EVENT], { answer: never });
  for (let count = 0; count < 20; count++) await happen();
  await eventually(() => stuck.receiver.requests).toHaveLength(8);
  const quick = await listening(server, [EVENT]);
  await happen();
  expect(await quick.types()).toEqual([EVENT]);
  expect((await stuck.deliveries()).filter(({ attempts }) => attempts > 0)).toEqual([]);
});

test("after a rotation both secrets verify until the overlap ends, and with no overlap only the new one does", async () => {
  const hook = await listening(server, [EVENT]);
  const rotate = async (json) => (await api("POST", `/webhooks/${hook.id}/rotate-secret`, json)).body.secret;
  async function verifiedBy(...secrets) {
    hook.receiver.requests.length = 0;
    await happen();
    await eventually(() => hook.receiver.requests).toHaveLength(1);
    return Promise.all(
      secrets.map((secret) => Promise.try(hook.receiver.verified, secret).then(Boolean, () => false)),
    );
  }
  const second = await rotate({ keep_old_for: 60 });
  expect(await verifiedBy(hook.secret, second)).toEqual([true, true]);
  passTime(61);
  expect(await verifiedBy(hook.secret, second)).toEqual([false, true]);
  const third = await rotate({ keep_old_for: 0 });
  expect(await verifiedBy(second, third)).toEqual([false, true]);

  const stored = Object.values(await dumpDatabase(server.env.DATABASE_URL)).join() + server.logLines.join();
  for (const secret of [hook.secret, second, third]) {
    expect(stored + (await api("GET", "/webhooks")).text).not.toContain(secret.slice(6));
  }
  expect(stored).not.toContain(hook.receiver.url);
});

test("a restore keeps what was waiting, and does not announce the old audit log again", async () => {
  const hook = await listening(server, [EVENT], {
    answer: () => ({ status: 503, headers: { "retry-after": "600" } }),
  });
  await happen();
  await attempted(hook, 1);
  const [file, database] = [join(scratchFolder(), "backup"), await createDatabase()];
  onTestFinished(() => database.drop());
  await backUp(server.platform.pool, file);
  await db.job.deleteMany();
  const env = { ...server.env, DATABASE_URL: database.url };
  await restoreFromFile(parseSettings(env), file);
  expect(await query(database.url, "SELECT FROM jobs")).toHaveLength(1);

  hook.receiver.answer = never;
  await query(database.url, "UPDATE jobs SET due_at = 'epoch'");
  const restored = await startTestServer({ ...env, PORT: undefined });
  await eventually(() => hook.receiver.verified(hook.secret)).toHaveLength(2);
  // A stop does not wait for this receiver, and the job stays.
  await restored.stop();
  expect(await query(database.url, "SELECT attempts FROM jobs")).toEqual([{ attempts: 2 }]);
});
