import { expect, test } from "vitest";
import { flushCallRecords } from "../../src/proxy/records/call-records.ts";
import { acmeAt, addAgentApp, ownUserAgent } from "../approvals/asking.js";
import { agentToken, EXCHANGING_GRANTS, rulesAt } from "../support/agent-tokens.js";
import { useApi } from "../support/api.js";
import { bearer, call } from "../support/http.js";
import { useServer } from "../support/server.js";

const server = await useServer(acmeAt(await useApi()));
const { db, issuer } = server;
const scopes = ["USE_INTEGRATIONS", "MANAGE_INTEGRATIONS", "DELETE_INTEGRATIONS"];
const app = await server.addApp({ scopes, grants: EXCHANGING_GRANTS });
const otherApp = await addAgentApp(server);
const remove = (query, key = app.secret) =>
  call(`${issuer}/v1/users?${query}`, { method: "DELETE", headers: bearer(key) });
const reads = async (agent) => (await agent.send("/user", {})).status;

test("an app deletes what one of its own users holds, and nobody else's", async () => {
  const ada = await ownUserAgent(server, app, "ada");
  const others = [await ownUserAgent(server, app, "Ada"), await ownUserAgent(server, otherApp, "ada")];
  const authorization_details = rulesAt("acme", { allow: ["GET /user"] });
  const child = await agentToken(app, ada.token, { authorization_details });
  const [asked, ...kept] = await Promise.all([ada, ...others].map((agent) => agent.ask()));
  const { body: link } = await call(`${issuer}/v1/integrations/acme/token?user_id=ada`, {
    json: { reconnect: true },
    headers: bearer(app.secret),
  });
  expect((await call(link.url)).status).toBe(200);

  expect((await remove("user_id=ada")).body).toEqual({ deleted: true, connections: 1 });
  expect([await reads(ada), await app.isActive(child)]).toEqual([401, false]);
  expect((await ada.answer(asked, "allow")).status).toBe(404);
  expect([404, 410]).toContain((await call(link.url)).status);
  const whose = { clientId: app.id, appUserId: "ada" };
  await flushCallRecords(server.platform);
  expect(await db.callRecord.count({ where: whose })).toBe(1);
  expect(await db.auditEvent.count({ where: { ...whose, action: "client.user_deleted" } })).toBe(1);
  for (const [n, other] of others.entries())
    expect([await reads(other), (await other.poll(kept[n])).body.status]).toEqual([200, "pending"]);
  expect((await remove("user_id=ada")).body).toEqual({ deleted: true, connections: 0 });
});

test("it takes the app's secret, the scope and a user's id", async () => {
  const [agent, others] = [await ownUserAgent(server, app, "bo"), await ownUserAgent(server, otherApp, "bo")];
  const answers = [
    await remove("user_id=bo", agent.token),
    await remove("user_id=bo", otherApp.secret),
    await remove("user_id="),
  ];
  expect(answers.map(({ status }) => status)).toEqual([401, 403, 400]);
  expect([await reads(agent), await reads(others)]).toEqual([200, 200]);
});
