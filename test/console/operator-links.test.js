import { expect, test } from "vitest";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { call } from "../support/http.js";
import { signedIn, stranger } from "../support/people.js";
import { serverForTest } from "../support/server.js";

const LINKS = {
  TERMS_URL: 'https://example.com/terms?a=1&b="2"',
  PRIVACY_URL: "https://example.com/legal#privacy",
  SUPPORT_URL: "mailto:help@example.com",
};

const linksOn = ({ document }) => document.querySelectorAll("footer a").map((a) => a.getAttribute("href"));
const discover = async ({ issuer }) => (await call(`${issuer}/.well-known/openid-configuration`)).body;

test("the operator's links are on the sign-in, sign-up, consent and account pages, and in discovery", async () => {
  const server = await serverForTest({ ...LINKS, SIGN_UP_DOMAINS: "*" });
  const [visitor, person, app] = [stranger(server), await signedIn(server), await server.addApp()];
  const pages = [
    await visitor.open("/auth/sign-in"),
    await visitor.open("/auth/sign-up"),
    await person.open(app.request().url),
    await person.open("/account"),
  ];
  for (const page of pages) expect([page.status, linksOn(page)]).toEqual([200, Object.values(LINKS)]);
  expect(await discover(server)).toMatchObject({
    op_tos_uri: LINKS.TERMS_URL,
    op_policy_uri: LINKS.PRIVACY_URL,
  });
});

test("with no links set, pages have no footer and discovery has no such fields", async () => {
  const server = await serverForTest();
  expect((await stranger(server).open("/auth/sign-in")).html).not.toContain("<footer");
  expect(Object.keys(await discover(server)).filter((name) => name.startsWith("op_"))).toEqual([]);
});

test.each([
  ["TERMS_URL", "javascript:alert(1)", "must be an https URL"],
  ["TERMS_URL", "example.com/terms", "must be an https URL"],
  ["TERMS_URL", "mailto:legal@example.com", "must be an https URL"],
  ["PRIVACY_URL", "http://example.com/privacy", "must be an https URL"],
  ["PRIVACY_URL", "https://user:secret@example.com/", "must have no user name or password"],
  ["PRIVACY_URL", `https://example.com/${"a".repeat(2000)}`, "must be at most 2000 characters"],
  [
    "SUPPORT_URL",
    "help@example.com",
    "must be an https URL with no login in it, or an address such as mailto:",
  ],
])("a bad %s stops the start, and says what it must be (case %#)", (name, value, problem) => {
  expect(() => parseSettings({ [name]: value })).toThrow(`${name} ${problem}`);
});
