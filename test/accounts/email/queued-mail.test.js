import { expect, onTestFinished, test } from "vitest";
import { requestReset } from "../../../src/accounts/passwords/password-reset.ts";
import { setPassword } from "../../../src/accounts/users/users.ts";
import { passTime } from "../../support/clock.js";
import { startCommand } from "../../support/command.js";
import { createDatabase, dumpDatabase, query } from "../../support/database.js";
import { useMailServer } from "../../support/mail.js";
import { stranger } from "../../support/people.js";
import { freePort } from "../../support/ports.js";
import { startTestServer, useServer } from "../../support/server.js";

const mail = await useMailServer();
const server = await useServer({ SMTP_URL: mail.url });
const { db } = server;
const eventually = (read) => expect.poll(read, { timeout: 30_000 });
const askForReset = async (site, email) =>
  (await stranger(site).open("/auth/forgot-password")).submit({ email });
const undelivered = (user) =>
  db.auditEvent.findMany({ where: { action: "email.undelivered", userId: user.id } });

async function refusedReset() {
  const user = await server.addUser();
  mail.isBusy = true;
  await askForReset(server, user.email);
  await eventually(() =>
    db.job.count({ where: { kind: "email", attempts: { gt: 0 }, leaseUntil: null } }),
  ).toBe(1);
  return user;
}

test("an email waits for a busy mail server with its link encrypted, and the link then works", async () => {
  const user = await refusedReset();
  const dump = await dumpDatabase(server.env.DATABASE_URL);
  mail.isBusy = false;
  passTime(60);
  const { link } = await mail.take(user.email);
  expect(dump.jobs).toContain("email");
  expect(dump.jobs).not.toContain(user.email);
  expect(Object.values(dump).join() + server.logLines.join()).not.toContain(link.split("token=")[1]);
  expect((await stranger(server).open(link)).has("password")).toBe(true);
  await eventually(() => db.job.count()).toBe(0);
});

test("an email whose link has expired is not sent, and the audit log says so", async () => {
  const user = await refusedReset();
  passTime(3601);
  mail.isBusy = false;
  await eventually(() => undelivered(user)).toMatchObject([
    { details: { problem: expect.stringContaining("expired") } },
  ]);
  expect([await db.job.count(), mail.emails]).toEqual([0, []]);
});

test("an email to a mailbox that does not exist is given up at once", async () => {
  const user = await server.addUser({ email: "bounce@example.com" });
  await setPassword(server.platform, user.id, "another long password");
  await eventually(() => undelivered(user)).toHaveLength(1);
  expect(await db.job.count()).toBe(0);
});

test("a reset request stores the same for any address, and a server without mail leaves it for one with mail", async () => {
  const database = await createDatabase();
  onTestFinished(() => database.drop());
  const quiet = await startTestServer({ DATABASE_URL: database.url });
  onTestFinished(() => quiet.stop());
  const user = await quiet.addUser({ email: "known@example.com" });
  for (const email of [user.email, "other@example.com"])
    await requestReset(quiet.platform, { email, network: "here" }, { name: "anonymous" });
  const stored = await query(database.url, "SELECT kind, receiver, length(sealed_payload) FROM jobs");
  expect(stored).toEqual([stored[1], stored[1]]);
  expect(await quiet.db.oneTimeLink.count({ where: { purpose: "reset" } })).toBe(0);

  const sender = await startTestServer({ ...quiet.env, PORT: undefined, SMTP_URL: mail.url });
  onTestFinished(() => sender.stop());
  expect((await mail.take(user.email)).link).toContain("reset-password");
});

test("a reset that is asked for just before SIGTERM is sent before the process ends", {
  tags: "slow",
}, async () => {
  const database = await createDatabase();
  onTestFinished(() => database.drop());
  const first = await startTestServer({ DATABASE_URL: database.url });
  const user = await first.addUser();
  await first.stop();
  const port = await freePort();
  const origin = `http://127.0.0.1:${port}`;
  const env = { ...first.env, PORT: String(port), ISSUER: origin, SMTP_URL: mail.url };
  const serve = startCommand(["serve"], { env });
  await serve.printed(/is ready/);
  expect((await askForReset({ origin, issuer: origin }, user.email)).status).toBe(200);
  serve.child.kill("SIGTERM");
  expect((await serve.ended).code).toBe(0);
  expect(mail.emails.filter(({ to }) => to.includes(user.email))).toHaveLength(1);
  expect(await query(database.url, "SELECT FROM jobs")).toEqual([]);
});
