import { beforeEach, expect, test } from "vitest";
import { runCommand } from "../support/command.js";
import { adminScript, signedIn } from "../support/people.js";
import { useServer } from "../support/server.js";

const server = await useServer();
const { api } = await adminScript(server);
const activeAdmins = () => server.db.user.count({ where: { admin: true, disabledAt: null } });
const run = (...args) => runCommand(["user", ...args], { env: server.env });

beforeEach(() => server.db.user.deleteMany());

test("the last admin who can sign in cannot be demoted, disabled or deleted, by any route", {
  tags: "slow",
}, async () => {
  const admin = await signedIn(server, { admin: true });
  const { id, email } = admin.user;
  await api("POST", `/users/${(await server.addUser({ admin: true })).id}/disable`);
  const answers = [
    await admin.act(`/admin/users/${id}`, "demote"),
    await admin.act(`/admin/users/${id}`, "disable"),
    await admin.act(`/admin/users/${id}`, "delete"),
    await admin.act("/account/delete", "confirm", { email }),
    await api("PUT", `/users/${id}/admin`, { admin: false }),
    await api("POST", `/users/${id}/disable`),
    await api("DELETE", `/users/${id}`),
  ];
  expect(answers.map(({ status }) => status)).toEqual(Array(7).fill(409));
  expect(await run("disable", email)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("last admin"),
  });
  expect([await activeAdmins(), await admin.isSignedIn()]).toEqual([1, true]);
});

test("when every admin is removed at once, one remains", async () => {
  const removals = [
    (id) => api("PUT", `/users/${id}/admin`, { admin: false }),
    (id) => api("POST", `/users/${id}/disable`),
    (id) => api("DELETE", `/users/${id}`),
  ];
  const admins = await Promise.all(Array.from({ length: 6 }, () => server.addUser({ admin: true })));
  const answers = await Promise.all(admins.map(({ id }, index) => removals[index % 3](id)));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 200, 200, 200, 200, 409]);
  expect(await activeAdmins()).toBe(1);
});

test("once another admin exists the first can step down, which holds at once, and be deleted", {
  tags: "slow",
}, async () => {
  const [admin, heir] = [await signedIn(server, { admin: true }), await server.addUser()];
  expect((await run("promote", heir.email)).code).toBe(0);
  expect((await admin.act(`/admin/users/${admin.user.id}`, "demote")).text).toContain("no longer an admin");
  expect((await admin.open("/admin")).status).toBe(403);
  expect((await run("delete", admin.user.email)).code).toBe(0);
  expect(await server.db.user.findMany()).toMatchObject([{ id: heir.id }]);
});
