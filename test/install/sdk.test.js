import { readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, inject, test } from "vitest";
import * as source from "../../src/sdk/index.ts";
import { run } from "./shell.js";
import { installInto, newHome, newSite } from "./site.js";

const EXPORTS = Object.keys(source).sort();
const LIST_EXPORTS = "console.log(JSON.stringify(Object.keys(sdk)))";

/** A project that has installed nothing but the SDK. */
async function newProject() {
  const home = newHome();
  await installInto(home, "--offline", inject("sdkTarball"));
  return join(home, "project");
}

async function evaluate(cwd, type, program) {
  return JSON.parse(await run(["node", `--input-type=${type}`, "--eval", program], { cwd }));
}

/** Resolves to the compiler's complaints about one file. It checks the SDK's own declarations too. */
function compile(cwd, name, text, ...flags) {
  writeFileSync(join(cwd, name), text);
  const options = ["--strict", "--noEmit", "--module", "nodenext", "--target", "es2020", ...flags];
  return run([resolve("node_modules/.bin/tsc"), ...options, name], { cwd }).catch(
    (error) => error.stdout || error.message,
  );
}

test("the SDK installs as one package, with its README and licence", async () => {
  const modules = join(await newProject(), "node_modules");

  expect(readdirSync(modules).sort()).toEqual([".package-lock.json", "@grantline"]);
  expect(readdirSync(join(modules, "@grantline"))).toEqual(["sdk"]);
  expect(readdirSync(join(modules, "@grantline/sdk")).sort()).toEqual([
    "LICENSE",
    "README.md",
    "dist",
    "package.json",
  ]);
});

test("import, require() and the server's own grantline/sdk all give every export", async () => {
  const [cwd, server] = [await newProject(), join(inject("installed"), "lib/node_modules/grantline")];

  expect(await evaluate(cwd, "module", `import * as sdk from "@grantline/sdk"; ${LIST_EXPORTS}`)).toEqual(
    EXPORTS,
  );
  expect(await evaluate(cwd, "commonjs", `const sdk = require("@grantline/sdk"); ${LIST_EXPORTS}`)).toEqual(
    EXPORTS,
  );
  expect(await evaluate(server, "module", `import * as sdk from "grantline/sdk"; ${LIST_EXPORTS}`)).toEqual(
    EXPORTS,
  );
});

test("the installed SDK accepts a token of the installed server, and refuses another", async () => {
  const site = await newSite();
  await site.serve();
  const flags = [
    "--name",
    "API",
    "--resource-server",
    "--grant",
    "client_credentials",
    "--scope",
    "READ_GRAPH",
  ];
  const client = await site.command(["client", "create", ...flags]);
  const body = new URLSearchParams({
    grant_type: "client_credentials",
    client_id: client.client_id,
    client_secret: client.client_secret,
  });
  const { access_token } = await (
    await fetch(`${site.issuer}/api/oauth/token`, { method: "POST", body })
  ).json();
  const api = { issuer: site.issuer, clientId: client.client_id, clientSecret: client.client_secret };

  const statuses = await evaluate(
    await newProject(),
    "module",
    `import { withBearer } from "@grantline/sdk";
    const handler = withBearer(${JSON.stringify(api)}, ["READ_GRAPH"], () => new Response());
    const send = (token) => handler(new Request("http://localhost/", { headers: { authorization: "Bearer " + token } }));
    console.log(JSON.stringify([(await send("${access_token}")).status, (await send("other")).status]));`,
  );

  expect(statuses).toEqual([200, 401]);
});

test("a strict TypeScript project with no other types compiles, and its mistakes are caught", async () => {
  const cwd = await newProject();
  const program = (field) => `import { withBearer } from "@grantline/sdk";
    const api = { issuer: "", clientId: "", clientSecret: "" };
    export const GET = withBearer(api, [], (request, access) => new Response(request.url + access.${field}));`;

  expect(await compile(cwd, "esm.mts", program("clientId"))).toBe("");
  expect(await compile(cwd, "common.cts", program("clientId"))).toBe("");
  expect(await compile(cwd, "wrong.mts", program("clientName"))).toContain("'clientName' does not exist");
});

test("the middleware fits the types of Express, Koa and Hono", async () => {
  const cwd = await newProject();
  for (const name of ["@types", "hono"])
    symlinkSync(resolve("node_modules", name), join(cwd, "node_modules", name));
  const program = `import * as sdk from "@grantline/sdk";
    import express from "express";
    import { Hono } from "hono";
    import Koa from "koa";
    const api = { issuer: "", clientId: "", clientSecret: "", resource: "" };
    express()
      .use(sdk.expressResourceMetadata(api))
      .get("/graphs/:id", sdk.expressBearer(api), (req, res) => {
        res.json([req.params.id.length, req.query.page, res.locals.access.userId]);
      });
    new Koa().use(sdk.serveResourceMetadata(api)).use(sdk.requireBearer(api));
    export default { fetch: sdk.withResourceMetadata(api, new Hono().fetch) };`;

  expect(await compile(cwd, "app.mts", program, "--skipLibCheck")).toBe("");
});
