/** @module-tag slow */
import { randomBytes } from "node:crypto";
import { copyFileSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { storeProvider } from "../../src/connections/stored-providers.ts";
import { setUpstreamClient } from "../../src/connections/upstream-clients.ts";
import { countByKey, reEncrypt } from "../../src/platform/upkeep/re-encryption.ts";
import { guideApp } from "../support/app.js";
import { runCommand, scratchFolder, startCommand } from "../support/command.js";
import { createDatabase, dumpDatabase, query } from "../support/database.js";
import { bearer, call } from "../support/http.js";
import { signedInApp, useUpstream } from "../support/integrations.js";
import { startTestServer } from "../support/server.js";

const upstream = await useUpstream();
const newKey = () => randomBytes(32).toString("base64");

async function start(env) {
  const server = await startTestServer(env);
  onTestFinished(() => server.stop());
  return server;
}

async function emptyDatabase() {
  const database = await createDatabase();
  onTestFinished(() => database.drop());
  return database.url;
}

async function run(args, env) {
  const { code, stdout, stderr } = await runCommand([...args, "--json"], { env });
  return code === 0 ? { ...JSON.parse(stdout), stderr } : { failure: stderr };
}

/** Fills a server with what people would miss, and returns a check that another server honours all of it. */
async function populate(server) {
  const { client_id: clientId, client_secret: clientSecret, ...definition } = upstream.definition("files");
  const values = { clientId, clientSecret, fields: {} };
  await storeProvider(server.platform, { id: "files", definition, values, enabled: true });
  const { app, user, accessToken, connect, openWizard, browser } = await signedInApp(server, upstream);
  await setUpstreamClient(server.platform, { appId: app.id, provider: "files" }, values);
  upstream.lifetime = 30;
  await connect("files");
  const { action, form } = (await openWizard([{ provider: "files" }])).form({ connect: "files" });
  await browser.request(action, { form });
  const scope = "USE_INTEGRATIONS";
  let { refresh_token } = (await app.refresh((await app.signIn(user, { scope })).refresh_token)).body;
  const revoked = (await app.signIn(user, { scope })).access_token;
  await app.revoke(revoked);
  await browser.open(app.request({ scope, prompt: "consent" }).url);
  const jwks = (await call(`${server.issuer}/api/oauth/jwks`)).body;

  return async ({ issuer }) => {
    const again = guideApp(issuer, app);
    expect([await again.isActive(accessToken), await again.isActive(revoked)]).toEqual([true, false]);
    ({ refresh_token } = (await again.refresh(refresh_token)).body);
    expect(await again.isActive(refresh_token)).toBe(true);
    const { body } = await call(`${issuer}/external-api/v1/integrations/files/token`, {
      json: {},
      headers: bearer(accessToken),
    });
    expect([body.source, upstream.accessTokens.has(body.token)]).toEqual(["refreshed", true]);
    expect((await again.signIn(user, { scope })).scope).toBe(scope);
    expect((await call(`${issuer}/api/oauth/jwks`)).body).toEqual(jwks);
  };
}

describe("rotating the encryption key", () => {
  test("waits for every server to have the new key, works while they run, and lets the old key go", async () => {
    const [DATABASE_URL, old, fresh] = [await emptyDatabase(), newKey(), newKey()];
    const before = await start({ DATABASE_URL, ENCRYPTION_KEY: old });
    const stillWorks = await populate(before);
    const both = { DATABASE_URL, ENCRYPTION_KEY: `${fresh},${old}` };
    expect((await run(["encryption-key", "rotate"], both)).failure).toContain("restart every server");
    await before.stop();

    const during = await start(both);
    const [rotation] = await Promise.all([run(["encryption-key", "rotate"], both), stillWorks(during)]);
    expect(rotation.stderr).toMatch(/^upstream_clients: 1 of 1$/m);
    expect(await run(["encryption-key", "status"], both)).toMatchObject({
      0: { newest: true },
      1: { values: 0 },
    });
    await stillWorks(await start({ DATABASE_URL, ENCRYPTION_KEY: fresh }));
  });

  test("sees a server whose URL hides its name, and waits out one that was killed", async () => {
    const url = new URL(await emptyDatabase());
    url.searchParams.set("application_name", "auth");
    const [DATABASE_URL, old] = [url.href, newKey()];
    const before = await start({ DATABASE_URL, ENCRYPTION_KEY: old });
    const { platform, db } = await start({ DATABASE_URL, ENCRYPTION_KEY: `${newKey()},${old}` });
    await expect(reEncrypt(platform, () => {})).rejects.toThrow(/on .* has another key in front/);
    expect(Object.keys(await countByKey(platform))).toEqual([before.platform.keyring.newestId]);

    const row = await db.runningServer.findFirst({ where: { keyId: before.platform.keyring.newestId } });
    await before.stop();
    await db.runningServer.create({ data: { ...row, seenAt: new Date(Date.now() - 14_000) } });
    expect(await reEncrypt(platform, () => {})).toBeGreaterThan(0);
  });

  test("that is cut off keeps the old key necessary, and goes on where it was", async () => {
    const [DATABASE_URL, old, fresh] = [await emptyDatabase(), newKey(), newKey()];
    const before = await start({ DATABASE_URL, ENCRYPTION_KEY: old });
    await populate(before);
    const ids = Array.from({ length: 1200 }, (_, index) => `p${index}`);
    const data = ids.map((id) => ({
      id,
      sealedEntry: before.platform.keyring.seal("{}", `stored_providers:${id}`),
    }));
    await before.db.storedProvider.createMany({ data });
    await before.stop();

    const { platform } = await start({ DATABASE_URL, ENCRYPTION_KEY: `${fresh},${old}` });
    const cutOff = ({ done }) => {
      if (done === 500) throw new Error("cut off");
    };
    await expect(reEncrypt(platform, cutOff)).rejects.toThrow("cut off");
    await expect(startTestServer({ DATABASE_URL, ENCRYPTION_KEY: fresh })).rejects.toThrow(
      "does not hold the key",
    );
    const reports = [];
    await reEncrypt(platform, (progress) => reports.push(progress));
    expect(reports).toContainEqual({ table: "stored_providers", done: 701, total: 701 });
    expect(Object.keys(await countByKey(platform))).toEqual([platform.keyring.newestId]);
  });
});

describe("backup and restore", () => {
  test("the embedded database is backed up while it runs, restored in a new folder, and moved to another Postgres", async () => {
    const folder = scratchFolder();
    const [first, second, file] = ["first", "second", "backup.gz"].map((name) => join(folder, name));
    const original = await start({ DATA_DIR: first, DATABASE_URL: "", ENCRYPTION_KEY: "" });
    const stillWorks = await populate(original);
    expect((await run(["backup", file], { DATA_DIR: first })).rows).toBeGreaterThan(30);
    expect(statSync(file).mode & 0o777).toBe(0o600);
    await original.stop();

    expect((await run(["restore", file], { DATA_DIR: second })).failure).toContain("needs the backup's key");
    mkdirSync(second);
    copyFileSync(join(first, "encryption-key"), join(second, "encryption-key"));
    await run(["restore", file], { DATA_DIR: second });
    await stillWorks(await start({ DATA_DIR: second, DATABASE_URL: "", ENCRYPTION_KEY: "" }));

    const external = {
      DATABASE_URL: await emptyDatabase(),
      ENCRYPTION_KEY: readFileSync(join(second, "encryption-key"), "utf8"),
    };
    await run(["backup", `${file}.2`], { DATA_DIR: second });
    await run(["restore", `${file}.2`], external);
    await stillWorks(await start(external));
  }, 180_000);

  test("a backup goes through a pipe, and a broken pipe is a failure", async () => {
    const source = await start();
    const stillWorks = await populate(source);
    const target = { ...source.env, DATABASE_URL: await emptyDatabase() };
    const [writer, cutOff] = [1, 2].map(() => startCommand(["backup", "-", "--json"], { env: source.env }));
    cutOff.child.stdout.destroy();
    const input = await buffer(writer.child.stdout);
    const { rows } = JSON.parse((await writer.ended).stderr);
    expect(await cutOff.ended).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("cannot write standard output"),
    });

    const half = await runCommand(["restore", "-"], {
      env: target,
      input: input.subarray(0, input.length / 2),
    });
    expect(half.stderr).toContain("standard input is not a whole backup");
    const whole = await runCommand(["restore", "-"], { env: target, input });
    expect(whole.stdout).toBe(`Restored ${rows} rows from standard input.\n`);
    await stillWorks(
      await start({ DATABASE_URL: target.DATABASE_URL, ENCRYPTION_KEY: target.ENCRYPTION_KEY }),
    );
  }, 180_000);

  test("a restore gives every row back, and a refused one leaves the database empty", async () => {
    const source = await start();
    await populate(source);
    const device = await source.addApp({ grants: ["device_code"] });
    expect((await device.post("device", {})).status).toBe(200);
    await source.db.token.updateMany({
      where: { kind: "authorization_code" },
      data: { kind: "device_code" },
    });
    await source.addUser({ name: `O'Brien "\\N" {a,b} 😀` });
    const folder = scratchFolder();
    const [file, cut, other] = ["backup.gz", "cut.gz", "other.txt"].map((name) => join(folder, name));
    await run(["backup", file], source.env);
    writeFileSync(cut, readFileSync(file).subarray(0, -200));
    writeFileSync(other, "not a backup");
    const target = { ...source.env, DATABASE_URL: await emptyDatabase() };

    for (const [args, env, cause] of [
      [["backup", other], { DATA_DIR: join(folder, "elsewhere") }, "there is no database in"],
      [["backup", file], source.env, "exists already"],
      [["restore", file], source.env, "this database is in use"],
      [["restore", cut], target, "is not a whole backup"],
      [["restore", other], target, "is not a whole backup"],
      [["restore", join(folder, "missing")], target, "cannot read"],
      [["restore", file], { ...target, ENCRYPTION_KEY: newKey() }, "does not hold the key"],
    ]) {
      expect((await run(args, env)).failure).toContain(cause);
    }
    expect(await dumpDatabase(target.DATABASE_URL)).toEqual({});

    await run(["restore", file], target);
    const [{ _prisma_migrations: _a, ...before }, { _prisma_migrations: _b, ...after }] = await Promise.all(
      [source.env, target].map(({ DATABASE_URL }) => dumpDatabase(DATABASE_URL)),
    );
    expect(after).toEqual(before);
    const rules = `SELECT conname AS name, convalidated::text AS state FROM pg_constraint WHERE contype = 'f'
      UNION ALL SELECT tgname, tgenabled::text FROM pg_trigger WHERE NOT tgisinternal ORDER BY 1`;
    expect(await query(target.DATABASE_URL, rules)).toEqual(await query(source.env.DATABASE_URL, rules));
  }, 180_000);
});
