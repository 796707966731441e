import { describe, expect, test, vi } from "vitest";
import { deleteApp } from "../../src/lifecycle/app-removal.ts";
import { deleteUser } from "../../src/lifecycle/user-removal.ts";
import { COMMAND_LINE } from "../../src/platform/actors.ts";
import { sweep } from "../../src/platform/jobs/sweep.ts";
import { MAX_APPROVAL_BODY, MAX_WAITING, requireApproval } from "../../src/proxy/approvals/gate.ts";
import { MAX_POLLS } from "../../src/proxy/approvals/waiting.ts";
import { insertSignedIn } from "../console/lost-rights.js";
import { API_KEY, useApi } from "../support/api.js";
import { passTime } from "../support/clock.js";
import { startCommand } from "../support/command.js";
import { bearer, call } from "../support/http.js";
import { stranger } from "../support/people.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";
import { listening } from "../webhooks/listening.js";
import { accountAgent, acmeAt, addAgentApp, ownUserAgent } from "./asking.js";

const api = await useApi();
const server = await useServer({ ...acmeAt(api), DATABASE_POOL_SIZE: "3" });
const { db, issuer } = server;
const app = await addAgentApp(server);
const newAgent = () => accountAgent(server, { app });
const errorOf = ({ status, body }) => [status, body.error];
const HELD = [403, "approval_required"];

describe("a call that matches an ask rule", () => {
  test("is held, is shown to its owner, and works once after they allow it", async () => {
    const agent = await newAgent();
    const request = ["/issues?notify=all", { json: { title: "<b>Hello</b>" } }];
    const asked = await agent.ask(...request);
    expect((await agent.ask(...request)).id).toBe(asked.id);
    expect(
      (await agent.person.open("/account")).document.querySelector(`a[href$="${asked.id}"]`),
    ).not.toBeNull();

    const page = await agent.person.open(asked.url);
    const shown = page.document.querySelector("main").text;
    for (const part of ["Triage", "Acme", "Work key", "POST /issues?notify=all", '"title": "<b>Hello</b>"'])
      expect(shown).toContain(part);
    expect(page.document.querySelector("main .service:has(img)").text).toBe("Acme");
    expect([api.requests, (await agent.poll(asked)).body.status]).toEqual([[], "pending"]);
    await page.submit({ decision: "allow" });
    expect([api.requests, (await agent.poll(asked)).body.status]).toEqual([[], "allowed"]);
    expect((await agent.person.open("/account")).text).not.toContain("Waiting for your approval");

    expect((await (await agent.withNewToken()).send(...request)).status).toBe(200);
    expect((await agent.poll(asked)).body.status).toBe("used");
    await agent.answer(asked, "allow");
    expect((await agent.ask(...request)).id).not.toBe(asked.id);
    expect(api.requests).toMatchObject([{ url: "/issues?notify=all", body: '{"title":"<b>Hello</b>"}' }]);
    const events = await db.auditEvent.findMany({
      where: { details: { path: ["approval"], equals: asked.id } },
      orderBy: { id: "asc" },
    });
    expect(events.map(({ action, actor }) => [action, actor])).toEqual([
      ["approval.requested", `client:${app.id}`],
      ["approval.allowed", `user:${agent.person.user.id}`],
      ["approval.used", `client:${app.id}`],
    ]);
  });

  test("is another call if anything differs but the headers that change at each attempt", async () => {
    const agent = await newAgent();
    const attempt = (n) => ({
      "x-stainless-retry-count": n,
      "idempotency-key": n,
      traceparent: n,
      "user-agent": n,
    });
    const usual = { json: { a: 1 }, headers: attempt("0") };
    await agent.answer(await agent.ask("/x?q=1", usual), "allow");
    for (const [path, changes] of [
      ["/y?q=1"],
      ["/x?q=2"],
      ["/x?q=1", { method: "PUT" }],
      ["/x?q=1", { json: { a: 2 } }],
      ["/x?q=1", { headers: { "content-type": "text/plain" } }],
      ["/x?q=1", { headers: { "stripe-account": "another" } }],
    ])
      expect(errorOf(await agent.send(path, { ...usual, ...changes }))).toEqual(HELD);
    for (const other of [await newAgent(), await accountAgent(server, { person: agent.person })])
      expect(errorOf(await other.send("/x?q=1", usual))).toEqual(HELD);
    const second = await agent.session.storeKey("acme", { api_key: "another-key" });
    const through = ({ id }) => ({ ...usual, headers: { ...attempt("1"), "grantline-credential-id": id } });
    expect(errorOf(await agent.send("/x?q=1", through(second)))).toEqual(HELD);
    expect(api.requests).toEqual([]);
    expect((await agent.send("/x?q=1", through(agent.credential))).status).toBe(200);
  });

  test("can be an upload, whose boundary differs at each attempt", async () => {
    const agent = await newAgent();
    const upload = (text) => {
      const body = new FormData();
      body.set("file", new Blob([text]), "notes.txt");
      return ["/files", { body }];
    };
    await agent.answer(await agent.ask(...upload("one")), "allow");
    expect(errorOf(await agent.send(...upload("two")))).toEqual(HELD);
    expect((await agent.send(...upload("one"))).status).toBe(200);
  });

  test("is refused as denied for five minutes, and the denial cannot be changed", async () => {
    const agent = await newAgent();
    const asked = await agent.ask();
    await agent.answer(asked, "deny");
    expect((await agent.answer(asked, "allow")).status).toBe(409);
    expect(errorOf(await agent.send())).toEqual([403, "approval_denied"]);
    passTime(301);
    expect((await agent.ask()).id).not.toBe(asked.id);
    expect([(await agent.poll(asked)).body.status, api.requests]).toEqual(["denied", []]);
  });

  test("must be repeated within five minutes, and answered within fifteen", async () => {
    const agent = await newAgent();
    const first = await agent.ask();
    await agent.answer(first, "allow");
    passTime(301);
    expect((await agent.poll(first)).body.status).toBe("expired");
    const second = await agent.ask();
    passTime(910);
    const late = await agent.answer(second, "allow");
    expect([late.status, late.text]).toEqual([409, expect.stringContaining("This request has expired")]);
    await sweep(server.platform);
    expect(await db.approvalRequest.count({ where: { approvalId: second.id } })).toBe(0);
    expect((await (await agent.withNewToken()).poll(second)).body.status).toBe("expired");
  });

  test("is stored encrypted, and only until it is decided", async () => {
    const agent = await newAgent();
    const asked = await agent.ask("/mail?to=private-query", { body: "private-body" });
    const [{ dump }] = await db.$queryRaw`
      SELECT concat((SELECT json_agg(t) FROM approvals t), (SELECT json_agg(t) FROM approval_requests t),
        (SELECT json_agg(t) FROM audit_events t)) AS dump`;
    expect(dump).toContain(asked.id);
    for (const secret of ["private-", btoa("private-body"), API_KEY]) expect(dump).not.toContain(secret);
    const stored = () => db.approvalRequest.count({ where: { approvalId: asked.id } });
    expect(await stored()).toBe(1);
    await agent.answer(asked, "allow");
    expect(await stored()).toBe(0);
  });

  test("has a limit on its body, and on how many wait for one user", async () => {
    const agent = await newAgent();
    expect((await agent.send("/big", { body: "x".repeat(MAX_APPROVAL_BODY + 1) })).status).toBe(413);
    const largest = await agent.ask("/big", { body: `${"x".repeat(MAX_APPROVAL_BODY - 3)}end` });
    expect((await agent.person.open(largest.url)).text).toContain("xxend");
    const burst = await Promise.all(
      Array.from({ length: MAX_WAITING + 2 }, (_, n) => agent.send("/n", { json: n })),
    );
    expect(burst.filter(({ body }) => body.error === "too_many_approvals")).toHaveLength(3);
    await (await newAgent()).ask();
    await agent.answer(largest, "deny");
    await agent.ask();
  });
});

describe("an account's approval", () => {
  test("leads its owner through the sign-in page and back", async () => {
    const user = await server.addUser();
    const person = { ...stranger(server), user };
    const { url } = await (await accountAgent(server, { app, person })).ask();
    const page = await (await stranger(server).open(url)).submit({
      email: user.email,
      password: user.password,
    });
    expect([String(page.url), page.document.querySelector("h1").text]).toEqual([url, "Allow this request?"]);
  });

  test("cannot be read or given by another user, an admin, the agent, the app or another site", async () => {
    const agent = await newAgent();
    const asked = await agent.ask("/issues", { json: { title: "private-body" } });
    for (const other of [await insertSignedIn(server), await insertSignedIn(server, { admin: true })]) {
      for (const page of [await other.open(asked.url), await agent.answer(asked, "allow", other)])
        expect([page.status, page.text.includes("private-body")]).toEqual([404, false]);
    }
    const form = { decision: "allow", csrf: agent.person.csrf };
    const action = `${asked.url}/decide`;
    const posts = [
      call(action, { form, headers: bearer(agent.token) }),
      agent.person.browser.open(action, { form: { decision: "allow" } }),
      agent.person.browser.open(action, { form, headers: { "sec-fetch-site": "cross-site" } }),
      agent.person.post(`/account/approvals/${asked.id}/decide`, {}),
      ...[agent.token, agent.session.accessToken, app.secret].map((key) =>
        call(asked.status_url, { json: { decision: "allow" }, headers: bearer(key) }),
      ),
      call(`${issuer}/auth/approvals/${asked.id}`),
      (await newAgent()).poll(asked),
    ];
    expect((await Promise.all(posts)).map(({ status }) => status)).toEqual([
      403, 403, 403, 400, 401, 401, 403, 404, 404,
    ]);
    const { body } = await call(asked.status_url, { headers: bearer(app.secret) });
    expect([body.status, body.request]).toEqual(["pending", undefined]);
    expect((await call(`${issuer}/v1/approvals`, { headers: bearer(app.secret) })).text).not.toContain(
      asked.id,
    );
  });

  test("is over once the connection is another account's, though the user has shared that too", async () => {
    const agent = await newAgent();
    const [allowed, waiting] = [await agent.ask(), await agent.ask("/other", { json: {} })];
    await agent.answer(allowed, "allow");
    const data = { accountVersion: { increment: 1 } };
    await db.connection.update({ where: { id: agent.credential.id }, data });
    await db.connectionShare.updateMany({ where: { connectionId: agent.credential.id }, data });
    expect(errorOf(await agent.send())).toEqual(HELD);
    expect((await agent.answer(waiting, "allow")).status).toBe(409);
    expect((await agent.person.open("/account")).text).not.toContain(waiting.id);
  });

  test("for a tool shows its name and arguments, and ends with the consent though the credential is the app's", async () => {
    const agent = await accountAgent(server);
    const data = { userId: null, appId: agent.app.id, appUserId: "" };
    const { id: connectionId } = await db.connection.update({ where: { id: agent.credential.id }, data });
    const caller = { appId: agent.app.id, owner: { userId: agent.person.user.id }, actor: COMMAND_LINE };
    const request = { connectionId, method: "POST", target: "tools/call", headers: {} };
    const body = Buffer.from('{"arguments":{"note":7}}');
    const { fields } = await requireApproval(server.platform, caller, {
      ...request,
      tool: "erase\u200b",
      body,
    }).catch((refusal) => refusal);
    const page = await agent.person.open(fields.url);
    for (const part of ["use a tool at", "erase<mark>⟨U+200B⟩", '"note": 7'])
      expect(page.text).toContain(part);
    await agent.person.post("/account/apps/revoke", { id: agent.app.id });
    expect((await agent.person.open(fields.url)).status).toBe(404);
  });

  test.each([
    [
      "the share",
      ({ credential }) => db.connectionShare.deleteMany({ where: { connectionId: credential.id } }),
    ],
    ["the consent", ({ person, app }) => person.post("/account/apps/revoke", { id: app.id })],
    ["the user", ({ person }) => deleteUser(server.app.vault, person.user.id)],
    ["the app", ({ app }) => deleteApp(server.app.vault, app.id)],
  ])("goes with %s", async (_, end) => {
    const agent = await accountAgent(server);
    const { id } = await agent.ask();
    await end(agent);
    const left = [
      db.approval.count({ where: { id } }),
      db.approvalRequest.count({ where: { approvalId: id } }),
    ];
    expect(await Promise.all(left)).toEqual([0, 0]);
  });
});

describe("for an app's own user", () => {
  test("the app reads the request and decides with its secret, and nobody else can", async () => {
    const [agent, neighbour] = [await ownUserAgent(server, app, "u1"), await ownUserAgent(server, app, "u2")];
    const [asked, otherApp] = [await agent.ask(), await addAgentApp(server)];
    const read = (key, headers) => call(asked.status_url, { headers: { ...bearer(key), ...headers } });
    expect((await read(app.secret)).body).toMatchObject({
      status: "pending",
      user_id: "u1",
      provider: "acme",
      method: "POST",
      request: {
        target: "/issues",
        body: '{"title":"Hello"}',
        body_text: '{\n  "title": "Hello"\n}',
        warnings: [],
      },
    });
    expect((await read(agent.token)).body).not.toHaveProperty("request");
    const refused = [
      agent.answer(asked, "allow", agent.token),
      agent.answer(asked, "allow", otherApp.secret),
      agent.answer(asked, "maybe"),
      read(otherApp.secret),
      read(neighbour.token),
      read(app.secret, { "grantline-user-id": "u2" }),
      (await insertSignedIn(server, { admin: true })).post(`/account/approvals/${asked.id}/decide`, {
        decision: "allow",
      }),
    ];
    expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([
      401, 404, 400, 404, 404, 404, 404,
    ]);
    const notice = await call(asked.url);
    expect([notice.status, notice.text.includes("Triage"), notice.text.includes("/issues")]).toEqual([
      200,
      true,
      false,
    ]);

    expect((await agent.answer(asked, "allow")).body.status).toBe("allowed");
    expect(errorOf(await neighbour.send())).toEqual(HELD);
    expect([(await agent.send()).status, (await agent.send()).status]).toEqual([200, 403]);
  });

  test("the app lists what is waiting, a page at a time", async () => {
    const own = await addAgentApp(server);
    const [first, second] = [await ownUserAgent(server, own, "u1"), await ownUserAgent(server, own, "u2")];
    const ids = [(await first.ask()).id, (await second.ask()).id];
    const list = async (query) =>
      (await call(`${issuer}/v1/approvals?${query}`, { headers: bearer(own.secret) })).body;
    const page = await list("limit=1");
    expect([...page.items, ...(await list(`after=${page.next}`)).items].map(({ id }) => id)).toEqual(ids);
    expect((await list("user_id=u2")).items).toMatchObject([{ id: ids[1] }]);
  });

  test("the app's webhook hears of it with the user's id, and without the query or the body", async () => {
    const hooks = [{ clientId: app.id }, {}, { clientId: (await addAgentApp(server)).id }];
    const [own, admins, others] = await Promise.all(
      hooks.map((hook) => listening(server, ["approval.*"], hook)),
    );
    const agent = await ownUserAgent(server, app, "u3");
    const asked = await agent.ask("/mail?to=private-query", { body: "private-body" });
    await agent.answer(asked, "deny");
    const details = { approval: asked.id, provider: "acme", method: "POST", path: "/mail" };
    for (const heard of [await own.heard(), await admins.heard()]) {
      expect(heard).toMatchObject([
        { type: "approval.requested", data: { app_user_id: "u3", details: { ...details, url: asked.url } } },
        { type: "approval.denied", data: { app_user_id: "u3", details } },
      ]);
      expect(JSON.stringify(heard)).not.toContain("private-");
    }
    expect(await others.heard()).toEqual([]);
  });
});

describe("waiting for a decision", () => {
  async function startPolls(agent, asked, count) {
    const waits = vi.spyOn(server.app.vault.linkSignals, "waitUntil");
    const answers = Promise.all(Array.from({ length: count }, () => agent.poll(asked, "?wait=600")));
    await vi.waitFor(() => expect(waits).toHaveBeenCalledTimes(count), { timeout: 20_000 });
    waits.mockRestore();
    return { answers };
  }

  test(
    "two processes share one approval: either wakes the other's waiters, and one repeat is sent",
    { tags: "slow" },
    async () => {
      const PORT = String(await freePort());
      await startCommand(["serve"], { env: { ...server.env, PORT, LOG_LEVEL: "error" } }).printed(/ready/);
      const origins = [server.origin, `http://127.0.0.1:${PORT}`];
      const agent = await ownUserAgent(server, app, "u4");
      const burst = () =>
        Promise.all(
          Array.from({ length: 8 }, (_, n) => agent.send("/pay", { json: {}, at: origins[n % 2] })),
        );
      const held = await burst();
      expect(new Set(held.map(({ body }) => body.id)).size).toBe(1);
      const asked = held[0].body;

      // More wait than the pool has connections, and other requests are still answered.
      const { answers } = await startPolls(agent, asked, MAX_POLLS.approval);
      expect((await agent.poll(asked, "?wait=1")).status).toBe(429);
      await agent.answer({ status_url: `${origins[1]}/v1/approvals/${asked.id}` }, "allow");
      expect(new Set((await answers).map(({ body }) => body.status))).toEqual(new Set(["allowed"]));
      expect((await burst()).filter(({ status }) => status === 200)).toHaveLength(1);
      expect(api.requests).toHaveLength(1);
    },
    120_000,
  );

  test("a wait that runs out answers pending, and a revoked token learns nothing", async () => {
    const agent = await newAgent();
    const asked = await agent.ask();
    expect((await agent.poll(asked, "?wait=0.1")).body.status).toBe("pending");
    expect((await agent.poll(asked, "?wait=soon")).status).toBe(400);
    const { answers } = await startPolls(agent, asked, 1);
    await app.revoke(agent.token);
    await agent.answer(asked, "allow");
    expect((await answers)[0].status).toBe(401);
  });
});
