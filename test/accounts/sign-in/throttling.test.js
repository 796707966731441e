/** @module-tag slow */
import { expect, onTestFinished, test } from "vitest";
import { createBrowser } from "../../support/browser.js";
import { passTime } from "../../support/clock.js";
import { signedIn } from "../../support/people.js";
import { startTestServer, useServer } from "../../support/server.js";

const server = await useServer({ TRUST_PROXY: "1" });

/** The address is only what the trusted proxy's header says; every connection is to loopback. */
const from = (address, target = server) =>
  createBrowser(target.issuer, { headers: { "x-forwarded-for": address } });

async function attempt(browser, email, password, target = server) {
  const { action, form } = (await browser.open(`${target.issuer}/auth/sign-in`)).form({ email, password });
  return browser.request(action, { form });
}

async function fail(times, browserFor, emailFor, target) {
  const tries = Array.from({ length: times }, (_, index) =>
    attempt(browserFor(index), emailFor(index), "wrong", target),
  );
  return (await Promise.all(tries)).filter(({ status }) => status === 400).length;
}

test("ten failures stop an address for 15 minutes, alike for known and unknown emails", async () => {
  const user = await server.addUser();
  for (const email of [user.email, "unknown@example.com"]) {
    expect(
      await fail(
        40,
        () => from("192.0.2.1"),
        (index) => (index % 2 ? ` ${email.toUpperCase()}` : email),
      ),
    ).toBe(10);
    const refused = await attempt(from("192.0.2.1"), email, user.password);
    expect(refused.status).toBe(429);
    expect(Number(refused.headers.get("retry-after"))).toBeGreaterThan(600);
  }
  expect((await attempt(from("192.0.2.2"), user.email, user.password)).status).toBe(303);
  passTime(15 * 60);
  expect((await attempt(from("192.0.2.1"), user.email, user.password)).status).toBe(303);
});

test("guesses from many addresses stop at thirty, and the owner's usual browser still signs in", async () => {
  const [user, usual] = [await server.addUser(), from("198.51.100.200")];
  await attempt(usual, user.email, user.password);
  expect(
    await fail(
      35,
      (index) => from(`198.51.100.${index}`),
      () => user.email,
    ),
  ).toBe(30);
  expect((await attempt(from("198.51.100.201"), user.email, user.password)).status).toBe(429);
  expect((await attempt(usual, user.email, user.password)).status).toBe(303);
  expect(
    await fail(
      12,
      () => usual,
      () => user.email,
    ),
  ).toBe(10);
});

test("a browser known to one account earns nothing at another", async () => {
  const [own, victim, browser] = [await server.addUser(), await server.addUser(), from("192.0.2.50")];
  await attempt(browser, own.email, own.password);
  await fail(
    10,
    () => from("192.0.2.50"),
    () => victim.email,
  );
  expect((await attempt(browser, victim.email, victim.password)).status).toBe(429);
});

test("one IPv6 network gets a hundred failures in all, whatever it adds to the header", async () => {
  const browserFor = (index) => from(`203.0.113.${index}, 2001:db8::${index + 1}`);
  expect(await fail(105, browserFor, (index) => `guess-${index}@example.com`)).toBe(100);
});

test("successful sign-ins are not counted, even all at once", async () => {
  const user = await server.addUser();
  const answers = await Promise.all(
    Array.from({ length: 15 }, () => attempt(from("192.0.2.9"), user.email, user.password)),
  );
  expect(answers.map(({ status }) => status)).toEqual(Array(15).fill(303));
});

test("counts are shared between servers, and without TRUST_PROXY the header is ignored", async () => {
  const { DATABASE_URL, ENCRYPTION_KEY } = server.env;
  const second = await startTestServer({ DATABASE_URL, ENCRYPTION_KEY });
  onTestFinished(() => second.stop());
  const { email } = await server.addUser();
  expect(
    await fail(
      6,
      () => createBrowser(server.issuer),
      () => email,
    ),
  ).toBe(6);
  expect(
    await fail(
      6,
      (index) => from(`192.0.2.${100 + index}`, second),
      () => email,
      second,
    ),
  ).toBe(4);
});

test("an account knows ten browsers at most, and after a password change only the one that made it", async () => {
  const user = await server.addUser();
  const known = () => server.db.knownBrowser.count({ where: { userId: user.id } });
  for (let count = 0; count < 10; count++) await signedIn(server, { user });
  const former = from("192.0.2.90");
  await attempt(former, user.email, user.password);
  const owner = await signedIn(server, { user });
  expect(await known()).toBe(10);
  await owner.act("/account/security/password", "change", { password: "a new password" });
  expect(await known()).toBe(1);
  await fail(
    10,
    () => from("192.0.2.90"),
    () => user.email,
  );
  expect((await attempt(former, user.email, "a new password")).status).toBe(429);
});
