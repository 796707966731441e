/** @module-tag slow */
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { backUp } from "../../src/platform/upkeep/backup.ts";
import { countByKey, reEncrypt } from "../../src/platform/upkeep/re-encryption.ts";
import { restoreFromFile } from "../../src/platform/upkeep/restore.ts";
import { MAX_BATCH_BYTES } from "../../src/platform/upkeep/tables.ts";
import { MAX_APPROVAL_BODY } from "../../src/proxy/approvals/gate.ts";
import { listGateways, saveGateway } from "../../src/proxy/mcp/setup.ts";
import { flushCallRecords } from "../../src/proxy/records/call-records.ts";
import { agentToken, rulesAt } from "../support/agent-tokens.js";
import { useApi } from "../support/api.js";
import { guideApp } from "../support/app.js";
import { scratchFolder } from "../support/command.js";
import { createDatabase } from "../support/database.js";
import { bearer, call } from "../support/http.js";
import { providersFile } from "../support/integrations.js";
import { useKeyedMcpServer } from "../support/keyed-mcp-server.js";
import { startTestServer } from "../support/server.js";
import { addAgentApp, ownUserAgent } from "./asking.js";

const [api, remote] = [await useApi(), await useKeyedMcpServer()];
const PROVIDERS_FILE = providersFile([
  { id: "acme", api: { base_url: api.url }, api_key: {} },
  remote.definition("notes"),
]);
const newKey = () => randomBytes(32).toString("base64");

async function start(env) {
  const server = await startTestServer({ PROVIDERS_FILE, ...env });
  onTestFinished(() => server.stop());
  return server;
}

test("agent tokens, approvals, call records and gateways outlast a backup, a restore and a new key", async () => {
  const [old, fresh] = [newKey(), newKey()];
  const source = await start({ ENCRYPTION_KEY: old });
  const app = await addAgentApp(source);
  const agent = await ownUserAgent(source, app, "ada");
  const authorization_details = rulesAt("acme", { allow: ["GET /user"] });
  const child = await agentToken(app, agent.token, { authorization_details });
  const [waiting, allowed] = [await agent.ask("/a", { json: { n: 1 } }), await agent.ask("/b", { json: {} })];
  await agent.answer(allowed, "allow");
  const large = { json: "x".repeat(MAX_APPROVAL_BODY - 2) };
  for (let n = 0; n < 6; n++) await agent.ask(`/large/${n}`, large);
  await saveGateway(source.app.vault, "notes", { allow: ["read_notes"], ask: ["add_note"] });
  await flushCallRecords(source.platform);
  const records = await source.db.callRecord.findMany({ orderBy: { serial: "asc" } });
  expect(records).toHaveLength(8);

  const file = join(scratchFolder(), "backup.gz");
  await backUp(source.platform.pool, file);
  // A restore refuses a line past a certain length, so large rows must not gather in one.
  const lines = gunzipSync(readFileSync(file)).toString().split("\n");
  expect(Math.max(...lines.map(({ length }) => length))).toBeLessThan(MAX_BATCH_BYTES * 1.1);
  const { url: DATABASE_URL, drop } = await createDatabase();
  onTestFinished(() => drop());
  await restoreFromFile({ ...source.platform.settings, databaseUrl: DATABASE_URL }, file);
  const rotating = await start({ DATABASE_URL, ENCRYPTION_KEY: `${fresh},${old}` });
  const reports = [];
  await reEncrypt(rotating.platform, (progress) => reports.push(progress));
  expect(reports.filter(({ table }) => table === "approval_requests").map(({ done }) => done)).toEqual([
    4, 7,
  ]);
  expect(Object.keys(await countByKey(rotating.platform))).toEqual([rotating.platform.keyring.newestId]);

  const { db, issuer, origin, app: restored } = await start({ DATABASE_URL, ENCRYPTION_KEY: fresh });
  expect(await db.callRecord.findMany({ orderBy: { serial: "asc" } })).toEqual(records);
  expect(await listGateways(restored.vault)).toMatchObject([
    { provider: "notes", allow: ["tool read_notes"], ask: ["tool add_note"] },
  ]);
  const read = await call(`${issuer}/v1/approvals/${waiting.id}`, { headers: bearer(app.secret) });
  expect(read.body.request.body).toBe('{"n":1}');
  expect((await agent.send("/b", { at: origin, json: {} })).status).toBe(200);
  const childCalls = async (path) =>
    (await call(`${issuer}/proxy/acme${path}`, { headers: bearer(child) })).status;
  expect([await childCalls("/user"), await childCalls("/other")]).toEqual([200, 403]);
  await guideApp(issuer, app).revoke(agent.token);
  expect(await childCalls("/user")).toBe(401);
}, 180_000);
