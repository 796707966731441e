import { expect, onTestFinished, test, vi } from "vitest";
import { handOver } from "../../src/lifecycle/hand-over.ts";
import { COMMAND_LINE } from "../../src/platform/actors.ts";
import { sweep } from "../../src/platform/jobs/sweep.ts";
import { flushCallRecords, MAX_UNWRITTEN, recordCall } from "../../src/proxy/records/call-records.ts";
import { insertSignedIn } from "../console/lost-rights.js";
import { API_KEY, useApi } from "../support/api.js";
import { passTime } from "../support/clock.js";
import { adminScript } from "../support/people.js";
import { startTestServer, useServer } from "../support/server.js";
import { eventually } from "../webhooks/listening.js";
import { accountAgent, acmeAt, addAgentApp, ownUserAgent } from "./asking.js";

const api = await useApi();
const server = await useServer(acmeAt(api));
const { db, platform } = server;
const script = await adminScript(server);
const search = async (query) => (await script.api("GET", `/calls?${new URLSearchParams(query)}`)).body;
const newCaller = async () => ({
  appId: (await addAgentApp(server)).id,
  owner: { userId: (await insertSignedIn(server)).user.id },
});
const note = (caller, fields, at = platform) =>
  recordCall(at, caller, { provider: "acme", method: "GET", path: "/", status: 200, ...fields });
const countOf = ({ appId }) => db.callRecord.count({ where: { clientId: appId } });

test("a user and an admin see each call's method, path and status, and nothing else of it is kept", async () => {
  const agent = await accountAgent(server);
  expect((await agent.person.open("/account")).text).not.toContain("Recent calls");
  api.next({}, { status: 404 });
  await agent.send("/found?q=private-query", {});
  await agent.send("/missing", {});
  await agent.send("/held", { body: "private-body" });
  await agent.send("/refused", { method: "DELETE" });
  const { user } = agent.person;

  expect((await search({ user: user.email })).items).toMatchObject([
    { method: "DELETE", path: "/refused", status: 403, error: "not_allowed" },
    { method: "POST", path: "/held", status: 403, error: "approval_required" },
    { path: "/missing", status: 404, error: null },
    { path: "/found", status: 200, provider: "acme", client_id: agent.app.id, user_id: user.id },
  ]);
  const admin = await insertSignedIn(server, { admin: true });
  const pages = [
    agent.person.open("/account"),
    agent.person.open("/account/calls"),
    admin.open("/admin/calls"),
  ];
  for (const { text, document } of await Promise.all(pages)) {
    expect(text).toContain("GET /found");
    expect(document.querySelector("td .service:has(img)").text).toBe("Acme");
  }
  for (const path of ["/account", `/account/calls?user=${user.id}&client=${agent.app.id}`])
    expect((await admin.open(path)).text).not.toContain("/found");
  const [{ dump }] = await db.$queryRaw`SELECT json_agg(t)::text AS dump FROM call_records t`;
  for (const secret of ["private-", API_KEY, agent.token]) expect(dump).not.toContain(secret);

  const pathsOf = async (query) =>
    (await search({ client: agent.app.id, ...query })).items.map(({ path }) => path);
  await (await ownUserAgent(server, agent.app, "u1")).send("/own", {});
  expect(await pathsOf({ app_user: "u1" })).toEqual(["/own"]);
  expect(await pathsOf({ outcome: "failed" })).toEqual(["/missing"]);
  expect(await pathsOf({ outcome: "refused" })).toEqual(["/refused", "/held"]);
  for (const query of [{ provider: "other" }, { to: "2020-01-01" }, { user: "nobody@example.com" }])
    expect(await pathsOf(query)).toEqual([]);

  await handOver(server.app.vault, user, {}, COMMAND_LINE);
  expect(await pathsOf({})).toEqual(["/own"]);
});

test("calls of one moment are written by one statement, unasked, and page in their order", async () => {
  const caller = await newCaller();
  const queries = vi.spyOn(platform.pool, "query");
  onTestFinished(() => queries.mockRestore());
  for (const n of [1, 2, 3]) note(caller, { path: `/${n}` });
  await eventually(() => countOf(caller)).toBe(3);
  expect(queries.mock.calls.filter(([{ name }]) => name === "store call records")).toHaveLength(1);
  const first = await search({ client: caller.appId, limit: 2 });
  const second = await search({ client: caller.appId, after: first.next });
  expect([...first.items, ...second.items].map(({ path }) => path)).toEqual(["/3", "/2", "/1"]);
});

test("neither a deleted user or app nor text that Postgres refuses costs anyone else a record", async () => {
  const [stays, losesUser, losesApp] = [await newCaller(), await newCaller(), await newCaller()];
  for (const caller of [losesUser, losesApp]) note(caller);
  await flushCallRecords(platform);
  await db.user.delete({ where: { id: losesUser.owner.userId } });
  await db.client.delete({ where: { id: losesApp.appId } });
  for (const caller of [losesUser, stays, losesApp]) note(caller);
  note(stays, { provider: "\0", tool: "\ud800", path: `/${"😀".repeat(400)}`, connectionId: "none" });
  await flushCallRecords(platform);
  expect(await Promise.all([stays, losesUser, losesApp].map(countOf))).toEqual([2, 0, 0]);
});

test("an app that is locked for a long change delays only its own records", async () => {
  const [free, locked] = [await newCaller(), await newCaller()];
  await db.$transaction(async (tx) => {
    await tx.$executeRaw`SELECT FROM clients WHERE id = ${locked.appId} FOR UPDATE`;
    for (const caller of [locked, free]) note(caller);
    await flushCallRecords(platform);
    expect([await countOf(free), await countOf(locked)]).toEqual([1, 0]);
  });
  await eventually(() => countOf(locked)).toBe(1);
});

test("while the database is away records wait, up to a limit, and none is written twice", async () => {
  const caller = await newCaller();
  const query = platform.pool.query.bind(platform.pool);
  // The statement commits, and its answer is lost.
  const outage = vi.spyOn(platform.pool, "query").mockImplementation(async (...statement) => {
    const answer = await query(...statement);
    if (statement[0].name === "store call records") throw new Error("Connection terminated unexpectedly");
    return answer;
  });
  for (let n = 0; n < MAX_UNWRITTEN + 5; n++) note(caller);
  await flushCallRecords(platform);
  outage.mockRestore();
  await flushCallRecords(platform);
  expect(await countOf(caller)).toBe(MAX_UNWRITTEN);
  expect(server.logLines.find((line) => line.includes("call records were lost"))).toContain('"records":5');
});

test("a server that stops writes what it holds, and records go after CALL_RETENTION", async () => {
  const [caller, second] = [await newCaller(), await startTestServer({ ...server.env, PORT: undefined })];
  // With the timer stopped, only the stop can write it.
  const timers = vi.spyOn(globalThis, "setTimeout").mockReturnValueOnce({ unref: () => undefined });
  note(caller, {}, second.platform);
  timers.mockRestore();
  await second.stop();
  passTime(platform.settings.callRetention - 600);
  await sweep(platform);
  expect(await countOf(caller)).toBe(1);
  passTime(601);
  await sweep(platform);
  expect(await countOf(caller)).toBe(0);
});
