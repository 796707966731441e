import { describe, expect, test } from "vitest";
import { setAdmin } from "../../../src/accounts/users/admins.ts";
import { invite } from "../../../src/accounts/users/invitations.ts";
import { passTime } from "../../support/clock.js";
import { wizardUrl } from "../../support/integrations.js";
import { shown, signedIn, stranger } from "../../support/people.js";
import { PASSWORD, useServer } from "../../support/server.js";

const [closed, open, limited] = [
  await useServer(),
  await useServer({ SIGN_UP_DOMAINS: "*" }),
  await useServer({ SIGN_UP_DOMAINS: "example.com" }),
];
const NEWCOMER = { name: "New Person", password: PASSWORD };

test.each([
  ["by default", closed],
  ["to listed domains, which nothing could prove", limited],
])("sign-up is closed %s", async (_name, server) => {
  const person = stranger(server);
  expect((await person.open("/auth/sign-in")).text).not.toContain("Create an account");
  expect((await person.post("/auth/sign-up", { ...NEWCOMER, email: "new@example.com" })).status).toBe(403);
  expect(await server.db.user.count({ where: { email: "new@example.com" } })).toBe(0);
});

test("open sign-up leads back to the wizard, and makes neither an admin nor a verified address", async () => {
  const app = await open.addApp({ scopes: ["USE_INTEGRATIONS"] });
  const person = stranger(open);
  const signUp = await (await person.open(wizardUrl(open, app, [{ provider: "github" }]))).click(
    "Create an account",
  );
  const { action, form } = signUp.form({ ...NEWCOMER, email: "new@example.com" });
  const wizard = await person.browser.open(action, {
    form: { ...form, admin: "true", emailVerified: "true" },
  });
  expect((await wizard.submit({ decision: "deny" })).query).toMatchObject({ success: "false", state: "s1" });
  expect(await open.db.user.findUnique({ where: { email: "new@example.com" } })).toMatchObject({
    admin: false,
    emailVerifiedAt: null,
  });
});

test("an address that has an account or an invitation cannot be taken by signing up or by a change", async () => {
  const person = await signedIn(open);
  await invite(open.platform, { email: "invited@example.com" });
  for (const email of [(await open.addUser()).email, "invited@example.com"]) {
    expect((await stranger(open).post("/auth/sign-up", { ...NEWCOMER, email })).status).toBe(409);
    expect((await person.act("/account/email", "change", { email })).status).toBe(409);
  }
});

test("a changed address is unverified, and where domains are limited only an admin can change it", async () => {
  const person = await signedIn(closed, { emailVerified: true });
  expect((await person.act("/account/email", "change", { email: "Moved@example.com" })).text).toMatch(
    /moved@example.com\s+Not verified/,
  );
  expect(
    (await (await signedIn(limited)).act("/account/email", "change", { email: "boss@example.com" })).status,
  ).toBe(403);
});

describe("an admin's links", async () => {
  const admin = await signedIn(closed, { admin: true });
  const inviteAs = async (who, email, fields) =>
    shown(await who.act("/admin/invitations", "invite", { email, ...fields }), "Link");

  test("an invitation is shown once, replaces an earlier one, and can make an admin", async () => {
    const [first, second] = [
      await inviteAs(admin, "a@example.com"),
      await inviteAs(admin, "a@example.com", { admin: "on" }),
    ];
    expect(shown(await admin.open("/admin/invitations"), "Link")).toBeUndefined();
    const person = stranger(closed);
    expect((await person.open(first)).status).toBe(403);
    await (await person.open(second)).submit(NEWCOMER);
    const accepted = await person.open("/admin/audit?action=invitation.accepted");
    expect(accepted.text).toContain(`accepted an invitation from ${admin.user.email}.`);
    expect((await admin.act("/admin/invitations", "invite", { email: "a@example.com" })).status).toBe(409);
  });

  test("of simultaneous invitations to one address, one works", async () => {
    const invitations = await Promise.all(
      Array.from({ length: 6 }, () => invite(closed.platform, { email: "race@example.com" })),
    );
    const pages = await Promise.all(invitations.map(({ url }) => stranger(closed).open(url)));
    expect(pages.filter(({ status }) => status === 200)).toHaveLength(1);
    await closed.db.oneTimeLink.deleteMany({ where: { email: "race@example.com" } });
  });

  test("a reset link sets the password and leaves the address unverified", async () => {
    const [user, person] = [await closed.addUser(), stranger(closed)];
    expect((await person.open("/auth/forgot-password")).text).toContain("Ask an admin");
    const link = shown(await admin.act(`/admin/users/${user.id}`, "reset-link"), "Link");
    expect((await (await person.open(link)).submit({ password: "a new password" })).text).toContain(
      "Not verified",
    );
    expect((await stranger(closed).signIn(user)).status).toBe(400);
  });

  test("a link dies when it is withdrawn, when its maker stops being an admin, and after a week", async () => {
    const status = async (link) => (await stranger(closed).open(link)).status;
    const withdrawn = await inviteAs(admin, "b@example.com");
    await admin.act("/admin/invitations", "withdraw");
    const leaver = await signedIn(closed, { admin: true });
    const [orphan, old] = [
      await inviteAs(leaver, "c@example.com", { admin: "on" }),
      await inviteAs(admin, "d@example.com"),
    ];
    await setAdmin(closed.db, leaver.user.id, false);
    expect([await status(withdrawn), await status(orphan), await status(old)]).toEqual([403, 403, 200]);
    passTime(7 * 86_400 + 1);
    expect(await status(old)).toBe(403);
  });
});
