import { describe, expect, test } from "vitest";
import { guideApp } from "../support/app.js";
import { createBrowser, passThrough } from "../support/browser.js";
import { call } from "../support/http.js";
import { useServer } from "../support/server.js";

const PUBLIC = "https://login.example";
const MISLEADING = { "x-forwarded-host": "other.example", "x-forwarded-proto": "http" };

describe.each([
  ["at the root", "", false],
  ["under a prefix that the proxy passes on", "/sso/v1", false],
  ["under a prefix that the proxy strips", "/sso/v1", true],
  ["under the prefix /auth, passed on", "/auth", false],
  ["under the prefix /auth, stripped", "/auth", true],
])("an https issuer %s", async (_name, prefix, stripped) => {
  const issuer = PUBLIC + prefix;
  const server = await useServer({ ISSUER: `${issuer}/`, TRUST_PROXY: "1" });
  const proxy = (url) => url.replace(stripped ? issuer : PUBLIC, server.origin);

  test("every discovery form publishes URLs under the issuer, whatever the headers say", async () => {
    for (const name of ["openid-configuration", "oauth-authorization-server"]) {
      for (const url of [
        proxy(`${issuer}/.well-known/${name}`),
        `${server.origin}/.well-known/${name}${prefix}`,
      ]) {
        const { body } = await call(url, { headers: MISLEADING });
        expect(body).toMatchObject({ issuer, authorization_endpoint: `${issuer}/auth/authorize` });
        const urls = Object.entries(body).filter(([key]) => /_(endpoint|uri)$/.test(key));
        expect(urls.filter(([, value]) => !value.startsWith(`${issuer}/`))).toEqual([]);
      }
    }
  });

  test("the routes that load at first use answer their first callers", async () => {
    const paths = ["/openapi.json", "/scim/v2/Users", "/nowhere"];
    const answers = await Promise.all(paths.map((path) => call(proxy(issuer + path))));
    expect(answers.map(({ status }) => status)).toEqual([200, 401, 404]);
  });

  test("the flow completes, with links and Secure cookies under the issuer's path", async () => {
    const { id, secret, request } = await server.addApp();
    const browser = createBrowser(issuer, { proxy, headers: MISLEADING });
    const { url, verifier } = request();
    const signIn = await browser.open(url);
    const stylesheet = signIn.document.querySelector("link[rel=stylesheet]").getAttribute("href");
    expect((await call(proxy(PUBLIC + stylesheet))).headers.get("content-type")).toContain("text/css");

    const { query } = await passThrough(signIn, await server.addUser());
    expect(query.iss).toBe(issuer);
    const direct = guideApp(proxy(issuer), { id, secret });
    expect((await direct.exchange({ code: query.code, code_verifier: verifier })).status).toBe(200);
    for (const cookie of browser.cookiesSet) {
      for (const attribute of [`path=${prefix}`, "; secure", "; httponly", "; samesite=lax"]) {
        expect(cookie).toContain(attribute);
      }
    }
    expect(browser.cookiesSet.join()).toContain(`${prefix ? "__Secure-" : "__Host-"}grantline_sign_in=`);
  });
});
