import { readdirSync, readFileSync } from "node:fs";
import Koa from "koa";
import request from "supertest";
import { expect, test } from "vitest";
import { checkBearer, requireBearer, serveResourceMetadata } from "../../src/sdk/index.ts";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";

const server = await useServer();
const [user, app] = [await server.addUser(), await server.addApp()];
const { id, secret } = await server.addApp({ resourceServer: true });
const api = { issuer: server.issuer, clientId: id, clientSecret: secret };

function apiWith(options, ...before) {
  const koa = new Koa();
  for (const middleware of [...before, requireBearer(options, ["READ_GRAPH"])]) koa.use(middleware);
  koa.use((ctx) => {
    ctx.body = ctx.state.access;
  });
  return (token, path = "/") =>
    request(koa.callback())
      .get(path)
      .set(token ? { authorization: `Bearer ${token}` } : {});
}

test("a good token passes and says who is calling, until the moment it is revoked", async () => {
  const { access_token } = await app.signIn(user);
  const { body } = await apiWith(api)(access_token).expect(200);
  expect(body).toEqual({
    userId: user.id,
    clientId: app.id,
    scopes: ["IDENTITY", "READ_GRAPH"],
    expiresAt: expect.any(Number),
  });
  await app.revoke(access_token);
  await apiWith(api)(access_token).expect(401);
});

test("no token, an unknown one and a refresh token get 401; a token without the scope gets 403", async () => {
  const get = apiWith(api);
  await get().expect(401).expect("www-authenticate", 'Bearer realm="api", scope="READ_GRAPH"');
  for (const token of ["unknown", (await app.signIn(user)).refresh_token]) {
    await get(token)
      .expect(401)
      .expect("www-authenticate", /error="invalid_token"/);
  }
  const { access_token } = await app.signIn(user, { scope: "IDENTITY" });
  await get(access_token)
    .expect(403)
    .expect("www-authenticate", /error="insufficient_scope", scope="READ_GRAPH"/);
});

test("when Grantline is away the answer is 503, and the API's own wrong secret is thrown", async () => {
  await apiWith({ ...api, issuer: `http://127.0.0.1:${await freePort()}` })("any").expect(503);
  await expect(checkBearer({ ...api, clientSecret: "wrong" }, "Bearer any")).rejects.toMatchObject({
    code: "invalid_client",
  });
});

test("an API with a resource points to its metadata, and refuses a token that names no audience", async () => {
  const resource = "https://api.example/mcp";
  const get = apiWith(
    { ...api, resource },
    serveResourceMetadata({ ...api, resource, scopes: ["READ_GRAPH"] }),
  );
  const { headers } = await get((await app.signIn(user)).access_token).expect(401);
  const { pathname } = new URL(/resource_metadata="([^"]+)"/.exec(headers["www-authenticate"])[1]);
  expect(pathname).toBe("/.well-known/oauth-protected-resource/mcp");
  expect((await get(undefined, pathname).expect(200)).body).toEqual({
    resource,
    authorization_servers: [server.issuer],
    bearer_methods_supported: ["header"],
    scopes_supported: ["READ_GRAPH"],
  });
});

test("the SDK imports nothing but its own files", () => {
  const folder = new URL("../../src/sdk/", import.meta.url);
  const source = readdirSync(folder)
    .filter((name) => name.endsWith(".ts"))
    .map((name) => readFileSync(new URL(name, folder), "utf8"))
    .join("\n");
  const imports = [...source.matchAll(/(?:from|import)\s*\(?"([^"]+)"/g)].map(([, path]) => path);
  expect(imports.length).toBeGreaterThan(10);
  expect(imports.filter((path) => !/^\.\/[\w-]+\.ts$/.test(path))).toEqual([]);
});

test("the reference names every export", () => {
  const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");
  const names = read("src/sdk/index.ts").match(/\w+(?=,| \})/g);
  const reference = read("docs/reference/sdk.md");
  expect(names).toContain("Verdict");
  expect(names.filter((name) => !new RegExp(`\`${name}[\`(]`).test(reference))).toEqual([]);
});
