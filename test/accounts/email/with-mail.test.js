import { randomUUID } from "node:crypto";
import { describe, expect, test } from "vitest";
import { setEmail } from "../../../src/accounts/email/email-change.ts";
import { signUpUnverified } from "../../../src/accounts/users/sign-up.ts";
import { disableUser } from "../../../src/accounts/users/users.ts";
import { passThrough } from "../../support/browser.js";
import { passTime } from "../../support/clock.js";
import { runCommand } from "../../support/command.js";
import { dumpDatabase } from "../../support/database.js";
import { useMailServer } from "../../support/mail.js";
import { adminScript, signedIn, stranger, withAuthenticator } from "../../support/people.js";
import { PASSWORD, useServer } from "../../support/server.js";

const mail = await useMailServer();
const server = await useServer({
  SMTP_URL: mail.url,
  MAIL_FROM: "login@example.com",
  SIGN_UP_DOMAINS: "example.com, *.example.org",
  BRAND_NAME: 'Acme, "Inc" <x>',
});
const NEWCOMER = { name: "New Person", password: PASSWORD };
const newEmail = () => `${randomUUID().slice(0, 8)}@example.com`;
const find = (email) => server.db.user.findUnique({ where: { email } });

async function ask(path, email, person = stranger(server)) {
  await server.db.throttle.deleteMany();
  return (await person.open(path)).submit({ email });
}

async function resetLink(email) {
  await ask("/auth/forgot-password", email);
  return (await mail.take(email, "reset-password")).link;
}

describe("signing up", () => {
  test.each(["the same", "another"])(
    "in the middle of an app's flow ends at that app, with the link opened in %s browser",
    async (which) => {
      const [app, email, first] = [await server.addApp(), newEmail(), stranger(server)];
      const request = app.request();
      await (await (await first.open(request.url)).click("Create an account")).submit({ email });
      expect(await find(email)).toBeNull();
      const person = which === "another" ? stranger(server) : first;
      let page = await (await person.open((await mail.take(email)).link)).submit(NEWCOMER);
      if (which === "another") page = await page.click("Start again");
      expect((await page.submit({ decision: "allow" })).query).toMatchObject({
        state: request.state,
        code: expect.any(String),
      });
      expect(await find(email)).toMatchObject({ emailVerifiedAt: expect.any(Date), admin: false });
    },
  );

  test("a link survives a scanner and a mistake, makes one account for its own address, and is then dead", async () => {
    const email = newEmail();
    await ask("/auth/sign-up", email);
    const { link } = await mail.take(email);
    const pages = [await stranger(server).open(link), await stranger(server).open(link)];
    expect((await pages[0].submit({ ...NEWCOMER, password: "short" })).html).toContain('value="New Person"');
    const answers = await Promise.all(
      pages.map((page) => page.submit({ ...NEWCOMER, email: "other@example.com" })),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 403]);
    expect([(await find(email)).email, await find("other@example.com")]).toEqual([email, null]);
  });

  test("a taken address gets the same page, and an email that opens nothing", async () => {
    const [{ email }, free] = [await server.addUser(), newEmail()];
    const [taken, fresh] = [await ask("/auth/sign-up", email), await ask("/auth/sign-up", free)];
    expect([taken.status, taken.text.replace(email, "")]).toEqual([
      fresh.status,
      fresh.text.replace(free, ""),
    ]);
    expect((await mail.take(email)).text).not.toContain("token=");
  });

  test("a link cannot open an account that was made after it", async () => {
    const [email, person] = [newEmail(), stranger(server)];
    await ask("/auth/sign-up", email);
    const page = await person.open((await mail.take(email)).link);
    await withAuthenticator(server, { email });
    expect([(await page.submit(NEWCOMER)).status, await person.isSignedIn()]).toEqual([409, false]);
  });

  test.each([
    ["a@team.example.org", 200],
    ["a@notexample.com", 403],
    ["a@example.com.other.example", 403],
    ["a@sub.example.com", 403],
    ["a@other.example(.example.org", 400],
    ["a@other.example,b@example.com", 400],
    ["a@example.com\r\nBcc: b@other.example", 400],
  ])("%j is answered with %i", async (email, status) => {
    expect((await ask("/auth/sign-up", email)).status).toBe(status);
  });
});

describe("resetting a password", () => {
  test("known, unknown and disabled addresses get the same page, and only the first an email", async () => {
    const [user, disabled, unknown] = [await server.addUser(), await server.addUser(), newEmail()];
    await disableUser(server.db, disabled.id);
    const pages = new Set();
    for (const email of [unknown, disabled.email, user.email])
      pages.add((await ask("/auth/forgot-password", email)).text.replace(email, ""));
    expect(pages.size).toBe(1);
    expect((await mail.take(user.email)).raw).toMatch(/^From: "Acme, \\"Inc\\" <x>" <login@example.com>/m);
    expect(mail.emails.filter(({ to }) => to.includes(unknown) || to.includes(disabled.email))).toEqual([]);
  });

  test("a reset leads back to the app, ends other sign-ins and other links, and tells the user", async () => {
    const [old, app, person] = [await signedIn(server), await server.addApp(), stranger(server)];
    const { email } = old.user;
    const spare = await resetLink(email);
    await (await (await person.open(app.request().url)).click("Forgot")).submit({ email });
    const { link } = await mail.take(email, "reset-password");
    const stored = Object.values(await dumpDatabase(server.env.DATABASE_URL)).join() + server.logLines.join();
    expect(stored).not.toContain(new URL(link).searchParams.get("token"));
    const end = await passThrough(await (await person.open(link)).submit({ password: "a new password" }));
    expect(end.query.code).toBeDefined();
    expect([
      await old.isSignedIn(),
      (await person.open(link)).status,
      (await person.open(spare)).status,
    ]).toEqual([false, 403, 403]);
    expect((await mail.take(email, "was reset")).to).toEqual([email]);
  });

  test("a link expires after an hour, and is no good at another kind of page", async () => {
    const link = await resetLink((await server.addUser()).email);
    expect((await stranger(server).open(link.replace("reset-password", "join"))).status).toBe(403);
    passTime(3601);
    expect((await stranger(server).open(link)).status).toBe(403);
  });

  const VISITOR = { name: "anonymous" };
  const changedBy = async (actorOf) => {
    const user = await server.addUser();
    return setEmail(server.platform, user, { email: newEmail(), verified: false }, actorOf(user));
  };
  const unlogged = async (fields) => {
    const user = await server.addUser(fields);
    await server.db.auditEvent.deleteMany({ where: { userId: user.id } });
    return user;
  };

  test.each([
    [
      "a visitor typed in",
      true,
      () => signUpUnverified(server.platform, { ...NEWCOMER, email: newEmail(), network: "here" }, VISITOR),
    ],
    ["its user changed", true, () => changedBy(({ id }) => ({ name: `user:${id}` }))],
    ["is verified", false, () => unlogged({ emailVerified: true })],
    ["the operator gave", false, () => unlogged()],
    ["the operator changed", false, () => changedBy(() => undefined)],
  ])(
    "for an address that %s, it warns of, makes and logs a hand-over: %s",
    async (_name, handsOver, make) => {
      const [user, app] = [{ ...(await make()), password: PASSWORD }, await server.addApp()];
      const { access_token } = await app.signIn(user);
      await ask("/auth/forgot-password", user.email);
      const sent = await mail.take(user.email, "reset-password");
      const form = await stranger(server).open(sent.link);
      await form.submit({ password: "a new password" });
      expect([
        sent.text.includes("passkeys"),
        form.text.includes("passkeys"),
        !(await app.isActive(access_token)),
        (await server.db.auditEvent.count({ where: { userId: user.id, action: "user.handed_over" } })) === 1,
      ]).toEqual(Array(4).fill(handsOver));
      expect((await find(user.email)).emailVerifiedAt).not.toBeNull();
    },
  );

  test("of simultaneous resets with one link, only the winner spends a recovery code", async () => {
    const { user, recoveryCodes } = await withAuthenticator(server);
    const link = await resetLink(user.email);
    const pages = await Promise.all([0, 1, 2].map(() => stranger(server).open(link)));
    const answers = await Promise.all(
      pages.map((page, index) => page.submit({ password: "a new password", code: recoveryCodes[index] })),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 403, 403]);
    expect(await server.db.recoveryCode.count({ where: { userId: user.id } })).toBe(9);
  });

  test("at the command line tells the user", { tags: "slow" }, async () => {
    const { email } = await server.addUser();
    await runCommand(["user", "set-password", email, "--password-stdin"], {
      env: server.env,
      input: "a new password",
    });
    expect((await mail.take(email)).text).toContain("An admin changed your password");
  });

  test("an address gets five emails an hour, whether or not it has an account", async () => {
    for (const email of [(await server.addUser()).email, newEmail()]) {
      const [page, statuses] = [await stranger(server).open("/auth/forgot-password"), []];
      for (let round = 0; round < 6; round++) statuses.push((await page.submit({ email })).status);
      expect(statuses).toEqual([200, 200, 200, 200, 200, 429]);
    }
  });
});

describe("a user's address", () => {
  test("is verified by its link, in that user's own sign-in only", async () => {
    const [person, other] = [await signedIn(server), await signedIn(server)];
    await person.act("/account", "verify");
    const { link } = await mail.take(person.user.email);
    const token = new URL(link).searchParams.get("token");
    expect((await stranger(server).open(link)).has("password")).toBe(true);
    expect((await other.post("/account/confirm-email/confirm", { token })).status).toBe(403);
    await person.open(link);
    expect((await find(person.user.email)).emailVerifiedAt).toBeNull();
    expect((await person.act(link, "confirm")).text).toContain("Verified");
  });

  test("changes only once the new one is confirmed, which ends links to the old one and tells it", async () => {
    const [person, email] = [await signedIn(server), newEmail()];
    const reset = await resetLink(person.user.email);
    await person.act("/account/email", "change", { email });
    expect(await find(email)).toBeNull();
    await person.act((await mail.take(email)).link, "confirm");
    expect(await find(email)).toMatchObject({ id: person.user.id, emailVerifiedAt: expect.any(Date) });
    expect((await stranger(server).open(reset)).status).toBe(403);
    expect((await mail.take(person.user.email, "was changed")).text).not.toContain(email);
  });

  test("cannot be used to learn which addresses are taken, or to leave the allowed domains", async () => {
    const [person, other] = [await signedIn(server), await server.addUser()];
    const change = (email) => person.act("/account/email", "change", { email });
    expect((await change(other.email)).text).toBe((await change(newEmail())).text);
    expect((await mail.take(other.email)).text).not.toContain("token=");
    expect((await change("a@other.example")).status).toBe(403);
  });

  test("does not change after a password change has withdrawn the request", async () => {
    const [person, email] = [await signedIn(server), newEmail()];
    await person.act("/account/email", "change", { email });
    await person.act("/account/security/password", "change", { password: "a new password" });
    expect((await person.open((await mail.take(email)).link)).status).toBe(403);
  });
});

describe("an invitation", async () => {
  const { api } = await adminScript(server);

  test.each([[true], [false]])(
    "proves the address only when it is mailed (%s), at any domain",
    async (byMail) => {
      const email = `${randomUUID()}@other.example`;
      const { body } = await api("POST", "/invitations", { email, mail: byMail });
      expect("url" in body).toBe(!byMail);
      await (await stranger(server).open(body.url ?? (await mail.take(email)).link)).submit(NEWCOMER);
      expect((await api("GET", `/users/${email}`)).body.email_verified).toBe(byMail);
    },
  );

  test("that the mail server refuses is reported, and leaves no link behind", async () => {
    expect((await api("POST", "/invitations", { email: "bounce@example.com" })).body.error).toBe(
      "mail_failed",
    );
    expect((await api("GET", "/invitations")).text).not.toContain("bounce@");
    expect(server.logLines.join()).not.toMatch(/p@ss|p%40ss|bounce@/);
  });
});
