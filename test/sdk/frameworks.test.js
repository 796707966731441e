import express from "express";
import { Hono } from "hono";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import Koa from "koa";
import supertest from "supertest";
import { describe, expect, test } from "vitest";
import { createResource } from "../../src/clients/resources.ts";
import * as sdk from "../../src/sdk/index.ts";
import { bearer, call } from "../support/http.js";
import { freePort } from "../support/ports.js";
import { useServer } from "../support/server.js";

const resource = "https://api.example/graphs";
const scopes = ["READ_GRAPH"];
const server = await useServer();
await createResource(server.db, { url: resource, name: "Graphs", scopes });
const [user, app] = [await server.addUser(), await server.addApp()];
const { id, secret } = await server.addApp({ resourceServer: true });
const api = { issuer: server.issuer, clientId: id, clientSecret: secret };
const metadata = { issuer: server.issuer, resource, scopes };
const tokenFor = async (options) => (await app.signIn(user, options)).access_token;

const overHttp = (listener) => async (method, path, headers) => {
  const answer = await supertest(listener)[method.toLowerCase()](path).set(headers);
  return { status: answer.status, headers: answer.headers, text: answer.text };
};

const byRequest = (handler) => async (method, path, headers) => {
  const answer = await handler(new Request(new URL(path, resource), { method, headers }));
  return { status: answer.status, headers: Object.fromEntries(answer.headers), text: await answer.text() };
};

/** The same API in each framework. It answers with who is calling, or with 500 and the code of what was thrown. */
const FRAMEWORKS = {
  Koa: (options) =>
    overHttp(
      new Koa()
        .use((ctx, next) => next().catch(({ code }) => Object.assign(ctx, { status: 500, body: code })))
        .use(sdk.serveResourceMetadata(metadata))
        .use(sdk.requireBearer(options, scopes))
        .use((ctx) => Object.assign(ctx, { body: ctx.state.access }))
        .callback(),
    ),
  Express: (options) =>
    overHttp(
      express()
        .use(sdk.expressResourceMetadata(metadata))
        .use(sdk.expressBearer(options, scopes), (_req, res) => res.json(res.locals.access))
        .use(({ code }, _req, res, _next) => res.status(500).send(code)),
    ),
  Hono(options) {
    const hono = new Hono()
      .use(async (c, next) => {
        const verdict = await sdk.checkRequest(options, c.req.raw, scopes);
        if (!verdict.ok) return verdict.response;
        c.set("access", verdict.access);
        await next();
      })
      .get("/graphs", (c) => c.json(c.get("access")))
      .onError(({ code }, c) => c.text(code, 500));
    return byRequest(sdk.withResourceMetadata(metadata, hono.fetch));
  },
  "a plain handler"(options) {
    const guarded = sdk.withBearer(options, scopes, (_request, access) => Response.json(access));
    const handler = sdk.withResourceMetadata(metadata, guarded);
    return byRequest((request) => handler(request).catch(({ code }) => new Response(code, { status: 500 })));
  },
};

async function boundToken() {
  const { privateKey, publicKey } = await generateKeyPair("ES256");
  const url = `${server.issuer}/api/oauth/token`;
  const dpop = await new SignJWT({ htm: "POST", htu: url, jti: crypto.randomUUID() })
    .setProtectedHeader({ alg: "ES256", typ: "dpop+jwt", jwk: await exportJWK(publicKey) })
    .setIssuedAt()
    .sign(privateKey);
  const client = { client_id: app.id, client_secret: app.secret };
  const json = { grant_type: "authorization_code", ...client, ...(await app.getCode(user)) };
  const { body } = await call(url, { json, headers: { dpop } });
  expect(body.token_type).toBe("DPoP");
  return body.access_token;
}

const tokens = {
  plain: await tokenFor(),
  narrow: await tokenFor({ scope: "IDENTITY" }),
  forResource: await tokenFor({ scope: "READ_GRAPH", resource }),
  bound: await boundToken(),
};

describe.each(Object.entries(FRAMEWORKS))("in %s", (_name, build) => {
  const get = (options, headers = {}) => build(options)("GET", "/graphs", headers);

  test("a good token reaches the handler with who is calling", async () => {
    const { status, text } = await get(api, bearer(tokens.plain));
    expect([status, JSON.parse(text)]).toMatchObject([200, { userId: user.id, clientId: app.id }]);
  });

  test.each([
    ["no token", {}, 401, "invalid_token"],
    ["an unknown token", bearer("unknown"), 401, "invalid_token"],
    ["a token without the scope", bearer(tokens.narrow), 403, "insufficient_scope"],
    ["another API's token", bearer(tokens.forResource), 401, "invalid_token"],
    ["a DPoP-bound token sent as a bearer", bearer(tokens.bound), 401, "invalid_token"],
    ["a DPoP-bound token sent as DPoP", { authorization: `DPoP ${tokens.bound}` }, 401, "invalid_token"],
  ])("%s is refused with a challenge", async (_what, sent, expected, error) => {
    const { status, headers, text } = await get(api, sent);
    expect([status, JSON.parse(text).error]).toEqual([expected, error]);
    expect(headers["www-authenticate"]).toMatch(/^Bearer realm="api"/);
    expect(headers["content-type"]).toMatch(/^application\/json/);
  });

  test("Grantline being away gives 503, and a wrong secret reaches the error handler", async () => {
    const away = await get({ ...api, issuer: `http://127.0.0.1:${await freePort()}` }, bearer("any"));
    expect([away.status, away.headers["retry-after"]]).toEqual([503, "2"]);
    const mistaken = await get({ ...api, clientSecret: "wrong" }, bearer("any"));
    expect([mistaken.status, mistaken.text]).toEqual([500, "invalid_client"]);
  });

  test("a resource's challenge leads to metadata that any origin can read, and its own token passes", async () => {
    const send = build({ ...api, resource });
    const refused = await send("GET", "/graphs", bearer(tokens.plain));
    const { pathname } = new URL(/resource_metadata="([^"]+)"/.exec(refused.headers["www-authenticate"])[1]);
    const { headers, text } = await send("GET", `${pathname}?fresh=1`, {});
    expect(JSON.parse(text)).toEqual(sdk.resourceMetadata(metadata));
    expect(headers["access-control-allow-origin"]).toBe("*");
    expect((await send("OPTIONS", pathname, {})).status).toBe(200);
    expect((await send("POST", pathname, {})).status).toBe(401);
    expect((await send("GET", "/graphs", bearer(tokens.forResource))).status).toBe(200);
  });
});

test("a wrapped handler gets the unread body and the runtime's other arguments", async () => {
  const handler = sdk.withBearer(api, scopes, async (request, _access, { params }) =>
    Response.json([await request.text(), params]),
  );
  const request = new Request(resource, { method: "POST", body: "note", headers: bearer(tokens.plain) });
  expect(await (await handler(request, { params: "p" })).json()).toEqual(["note", "p"]);
});
