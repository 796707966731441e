import { expect, test } from "vitest";
import { issueResetLink } from "../../../src/accounts/passwords/password-reset.ts";
import { invite } from "../../../src/accounts/users/invitations.ts";
import { runCommand } from "../../support/command.js";
import { adminScript, signedIn, stranger } from "../../support/people.js";
import { useServer } from "../../support/server.js";

const server = await useServer({ SIGN_UP_DOMAINS: "*" });
const { platform } = server;
const open = (url) => stranger(server).open(url);
/** It holds a common password, which is not the same as being one. */
const UNCOMMON = "password of my own";

test.each([
  ["the first admin's page", () => open(server.setupLink), { name: "A", email: "first@example.com" }],
  ["signing up", () => open("/auth/sign-up"), { name: "A", email: "new@example.com" }],
  [
    "an invitation",
    async () => open((await invite(platform, { email: "guest@example.com" })).url),
    { name: "A" },
  ],
  ["a reset", async () => open((await issueResetLink(platform, await server.addUser(), {})).url), {}],
  ["a password change", async () => (await signedIn(server)).open("/account/security/password"), {}],
])("%s refuses a common password in any case, and then takes another", async (_name, openPage, fields) => {
  const page = await openPage();
  for (const password of ["password", "12345678", "PassWord", "ｐａｓｓｗｏｒｄ"]) {
    const { status, text } = await page.submit({ ...fields, password });
    expect([status, text]).toEqual([400, expect.stringContaining("too common")]);
  }
  expect((await page.submit({ ...fields, password: UNCOMMON })).status).toBe(200);
});

test("the admin API accepts a common password with a warning, and the user can sign in with it", async () => {
  const { api } = await adminScript(server);
  const user = { name: "A", email: "scripted@example.com", password: "Password" };
  expect(await api("POST", "/users", user)).toMatchObject({
    status: 201,
    body: { warnings: [expect.stringContaining("too common")] },
  });
  expect(await (await signedIn(server, { user })).isSignedIn()).toBe(true);
  const other = await api("POST", "/users", { ...user, email: "other@example.com", password: UNCOMMON });
  expect(other.body.warnings).toEqual([]);
});

test("commands accept a common password, and warn on standard error alone", { tags: "slow" }, async () => {
  const email = "typed@example.com";
  async function run(args, input) {
    const all = ["user", ...args, "--password-stdin", "--json"];
    const { code, stdout, stderr } = await runCommand(all, { env: server.env, input });
    expect([code, JSON.parse(stdout).email]).toEqual([0, email]);
    return stderr;
  }
  expect(await run(["create", "--email", email, "--name", "A"], "password")).toContain("too common");
  expect(await run(["set-password", email], "12345678")).toContain("too common");
  expect(await run(["set-password", email], UNCOMMON)).toBe("");
});
