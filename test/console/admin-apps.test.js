import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { CALLBACK, guideApp } from "../support/app.js";
import { passThrough } from "../support/browser.js";
import { passTime } from "../support/clock.js";
import { call } from "../support/http.js";
import { shown, signedIn } from "../support/people.js";
import { useServer } from "../support/server.js";

const server = await useServer();
const admin = await signedIn(server, { admin: true });
const PNG = Buffer.from("89504e470d0a1a0a0000000d49484452", "hex");
const MACHINE = {
  "grant.authorization_code": undefined,
  "grant.refresh_token": undefined,
  "grant.client_credentials": "on",
};

async function register(fields) {
  const page = await admin.act("/admin/apps/new?kind=other", "register", {
    name: "Notes",
    redirectUris: CALLBACK,
    "scope.READ_GRAPH": "on",
    ...fields,
  });
  const [id, secret] = [shown(page, "Client ID"), shown(page, "Client secret")];
  return { page, path: `/admin/apps/${id}`, app: guideApp(server.issuer, { id, secret }) };
}

/** Runs the page's snippet in a real shell. */
function paste(page) {
  const shell = spawn(
    "sh",
    ["-c", page.document.querySelector('[aria-label="Copy the commands"]').getAttribute("data-copy")],
    { env: { PATH: process.env.PATH } },
  );
  onTestFinished(() => shell.kill());
  const lines = createInterface({ input: shell.stdout })[Symbol.asyncIterator]();
  return { type: (text) => shell.stdin.end(`${text}\n`), read: async () => (await lines.next()).value };
}

test("registering shows the secret once, with a snippet that signs a user in", async () => {
  const { page, path, app } = await register({ redirectUris: `${CALLBACK}?it's=$HOME\r\n${CALLBACK}\r\n` });
  expect(shown(page, "Token")).toBe(`${server.issuer}/api/oauth/token`);
  expect((await admin.open(path)).html).not.toContain(app.secret);
  const shell = paste(page);
  const end = await passThrough(await admin.open((await shell.read()).replace("Open ", "")));
  await shell.read();
  shell.type(end.query.code);
  expect((await app.me(JSON.parse(await shell.read()).access_token)).body.id).toBe(admin.user.id);
  expect(JSON.parse(await shell.read()).sub).toBe(admin.user.id);
});

test("the snippet of a script with the admin scope gets a token for the admin API", async () => {
  const { page } = await register({ ...MACHINE, "scope.ADMIN": "on" });
  expect(JSON.parse(await paste(page).read()).scopes).toContain("ADMIN");
});

test("giving the admin scope, or rotating its holder's secret, needs a recent sign-in", async () => {
  const { path } = await register({ ...MACHINE, "scope.ADMIN": "on" });
  passTime(901);
  expect((await register({ ...MACHINE, "scope.ADMIN": "on" })).page.status).toBe(403);
  expect((await admin.act(path, "rotate")).status).toBe(403);
  expect((await register(MACHINE)).page.status).toBe(200);
});

test("a refused form says why and keeps every field", async () => {
  const typed = {
    name: "Kept",
    redirectUris: "http://app.example/cb",
    accessTokenTtl: "60",
    skipConsent: "on",
    "scope.IDENTITY": undefined,
  };
  const { page } = await register(typed);
  expect([page.status, page.text]).toEqual([400, expect.stringContaining("must use https")]);
  const { form } = page.form({ jwks: "" });
  expect(Object.keys(typed).map((name) => form[name])).toEqual(Object.values(typed));
});

test("settings hold at once, and saving the form unchanged changes nothing", async () => {
  const { path, app } = await register({
    postLogoutRedirectUris: "https://app.example/bye",
    verifierUrl: "https://app.example/verify",
    defaultScopes: "IDENTITY",
    slidingRefresh: "on",
  });
  const row = () => server.db.client.findUnique({ where: { id: app.id } });
  const before = await row();
  expect((await admin.act(`${path}/settings`, "save")).status).toBe(200);
  expect(await row()).toEqual(before);
  await admin.act(`${path}/settings`, "save", { skipConsent: "on", accessTokenTtl: "120" });
  const request = app.request();
  const { query } = await admin.open(request.url);
  expect((await app.exchange({ code: query.code, code_verifier: request.verifier })).body.expires_in).toBe(
    120,
  );
});

test("rotation keeps the old secret for the chosen time; disabling and deleting end the app", async () => {
  const { path, app } = await register(MACHINE);
  const status = async (client_secret) =>
    (await app.post("token", { grant_type: "client_credentials", client_secret })).status;
  const secret = shown(await admin.act(path, "rotate", { keepOldFor: "3600" }), "Client secret");
  expect([await status(app.secret), await status(secret)]).toEqual([200, 200]);
  passTime(3601);
  expect([await status(app.secret), await status(secret)]).toEqual([401, 200]);
  await admin.act(path, "disable");
  expect(await status(secret)).toBe(401);
  await admin.act(path, "enable");
  expect(await status(secret)).toBe(200);
  await admin.signIn(admin.user);
  await admin.act(path, "delete");
  expect([await status(secret), (await admin.open(path)).status]).toEqual([401, 404]);
});

test("a logo is uploaded and served; an SVG, a large file and a broken upload are refused", async () => {
  const { page, path } = await register();
  const action = `${server.issuer}${path}/set-logo`;
  function upload(bytes) {
    const body = new FormData();
    body.set("csrf", page.form().form.csrf);
    body.set("logo", new Blob([bytes], { type: "image/png" }), "logo.png");
    return admin.browser.open(action, { body });
  }
  const source = (await upload(PNG)).document.querySelector("img.avatar").getAttribute("src");
  expect((await call(server.issuer + source)).headers.get("content-type")).toBe("image/png");
  expect((await upload("<svg xmlns='http://www.w3.org/2000/svg'/>")).text).toContain("must be a PNG");
  expect((await upload(Buffer.concat([PNG, Buffer.alloc(300_000)]))).text).toContain("at most 256 KB");
  expect(
    (
      await admin.browser.open(action, {
        body: "x",
        headers: { "content-type": "multipart/form-data; boundary=b" },
      })
    ).status,
  ).toBe(400);
  await admin.act(path, "remove-logo");
  expect((await call(server.issuer + source)).status).toBe(404);
});

test("a scope's new description reaches the consent page, and one in use cannot be removed", async () => {
  await admin.act("/admin/scopes", "add", { name: "notes:read", description: "Read" });
  const { app } = await register({ "scope.notes:read": "on" });
  await admin.act("/admin/scopes", "describe", { id: "notes:read", description: "Read your <notes>" });
  expect((await admin.open(app.request({ scope: "notes:read" }).url)).text).toContain("Read your <notes>");
  expect((await admin.act("/admin/scopes", "remove", { id: "notes:read" })).status).toBe(409);
});

test("a resource is added, changed and deleted", async () => {
  const list = await admin.act("/admin/resources", "add", {
    url: "https://mcp.example/v1?x=1",
    scopes: "tools:call",
  });
  const { href } = (await list.click("mcp.example")).url;
  await admin.act(href, "save", { tokenFormat: "jwt", accessTokenTtl: "300" });
  expect(await server.db.resource.findMany()).toMatchObject([
    { tokenFormat: "jwt", accessTokenTtl: 300, scopes: ["tools:call"] },
  ]);
  expect((await admin.act(href, "delete")).text).toContain("No resources yet");
});
