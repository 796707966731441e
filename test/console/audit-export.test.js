import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { exportAudit } from "../../src/console/audit-events.ts";
import { runCommand } from "../support/command.js";
import { bearer } from "../support/http.js";
import { adminScript, signedIn } from "../support/people.js";
import { useServer } from "../support/server.js";

const server = await useServer();
const { db } = server;
const { api, token } = await adminScript(server);
const lines = (content) =>
  content
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
const download = (query) =>
  fetch(`${server.issuer}/admin/api/v1/audit-events/export?${query}`, { headers: bearer(token) });
// All in one millisecond, so that only the id tells a page from the next.
await db.$executeRaw`
  INSERT INTO audit_events (at, action, actor, details)
  SELECT '2026-01-02T03:04:05Z', 'token.revoked', 'anonymous', jsonb_build_object('n', n) FROM generate_series(1, 450) n`;
const NUMBERS = Array.from({ length: 450 }, (_, index) => 450 - index);

test("JSON Lines has every matching event once, as the API lists it, and the export is itself logged", async () => {
  const response = await download("action=token");
  const [events, { headers }] = [lines(await response.text()), response];
  expect(events.map(({ details }) => details.n)).toEqual(NUMBERS);
  expect(events[0]).toEqual((await api("GET", "/audit-events?action=token")).body.items[0]);
  expect([headers.get("content-type"), headers.get("content-length")]).toEqual([
    "application/x-ndjson",
    null,
  ]);
  expect(await db.auditEvent.count({ where: { action: "audit_log.exported" } })).toBe(1);
});

test("CSV keeps a formula, a quote and a line break as text, and is marked as UTF-8", async () => {
  const event = {
    action: "scope.set",
    actor: "anonymous",
    ip: "=1+1",
    clientId: '@a,"b"\nc',
    details: { name: "é" },
  };
  const { id, at } = await db.auditEvent.create({ data: { ...event, at: new Date() } });
  const response = await download("format=csv&action=scope");
  expect(response.headers.get("content-disposition")).toMatch(/^attachment; filename="audit-log-.*\.csv"$/);
  expect(Buffer.from(await response.arrayBuffer()).toString()).toBe(
    "\uFEFFid,at,action,actor,ip,user_id,client_id,details\r\n" +
      `${id},${at.toISOString()},scope.set,anonymous,'=1+1,,"'@a,""b""\nc","{""name"":""é""}"\r\n`,
  );
});

test("the console's link exports the whole search, from any of its pages", async () => {
  const admin = await signedIn(server, { admin: true });
  const second = await (await admin.open("/admin/audit?action=token&user=")).click("Next page");
  expect(lines((await second.click("Download JSON Lines")).html)).toHaveLength(450);
});

test(
  "the command writes lines, or with --json one array",
  { tags: "slow" },
  async () => {
    const run = async (...args) =>
      (await runCommand(["audit", "export", ...args], { env: server.env })).stdout;
    const events = lines(await run("--action", "token", "--to", "2026-01-02"));
    expect(events.map(({ details }) => details.n)).toEqual(NUMBERS);
    expect(JSON.parse(await run("--action", "token", "--json"))).toEqual(events);
    expect(JSON.parse(await run("--action", "nothing", "--json"))).toEqual([]);
  },
  120_000,
);

test("a bad filter or format is refused before anything is sent", async () => {
  for (const query of ["format=xlsx", "from=yesterday"])
    expect((await api("GET", `/audit-events/export?${query}`)).body.error).toBe("invalid_request");
});

test("an export fails, and does not just end, when its reader loses the right to it", async () => {
  let lost = false;
  const actor = {
    name: "anonymous",
    confirm: async () => lost && Promise.reject(new Error("no longer allowed")),
  };
  const { content } = await exportAudit(db, { action: "token" }, actor);
  lost = true;
  await expect(text(content)).rejects.toThrow("no longer allowed");
});
