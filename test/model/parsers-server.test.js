/** @module-tag slow */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { setClientLogo } from "../../src/clients/logos.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { backUp } from "../../src/platform/upkeep/backup.ts";
import { restoreFromFile } from "../../src/platform/upkeep/restore.ts";
import { checkBearer } from "../../src/sdk/bearer.ts";
import { createBrowser } from "../support/browser.js";
import { scratchFolder } from "../support/command.js";
import { createDatabase, dumpDatabase } from "../support/database.js";
import { call } from "../support/http.js";
import { useServer } from "../support/server.js";
import { jumbleOf } from "./generated.js";

const server = await useServer();
const { issuer } = server;
const [user, app] = [await server.addUser(), await server.addApp()];
const browser = createBrowser(issuer);
const { access_token } = await app.signIn(user, { browser });
const seeded = (numRuns) => ({ seed: 7, numRuns });

test("the server and the SDK accept an Authorization header only as Bearer and the exact token", async () => {
  const api = { issuer, clientId: app.id, clientSecret: app.secret };
  const header = fc.tuple(
    fc.constantFrom("Bearer", "bEARER", "Bearer", "DPoP", "Basic", "Bearer Bearer", ""),
    fc.constantFrom(" ", " ", "  ", "\t", ""),
    fc.oneof(
      fc.constant(""),
      jumbleOf(...'x ,"é%').map((junk) => junk.trimEnd()),
    ),
  );
  const property = fc.asyncProperty(header, async ([scheme, gap, junk]) => {
    const authorization = scheme + gap + access_token + junk;
    const isGood = scheme.toLowerCase() === "bearer" && gap.startsWith(" ") && junk === "";
    const { status } = await call(`${issuer}/external-api/v1/me`, { headers: { authorization } });
    expect([status, (await checkBearer(api, authorization)).ok]).toEqual([isGood ? 200 : 401, isGood]);
  });
  await fc.assert(property, seeded(60));
});

test("made-up values in our cookies sign nobody in and break no page", async () => {
  const names = new Set(browser.cookiesSet.map((line) => line.split("=")[0]));
  const property = fc.asyncProperty(jumbleOf("%00", "%", '"', "=", ".", "é", "a", " "), async (value) => {
    const cookie = [...names].map((name) => `${name}=${value}`).join("; ");
    const page = await createBrowser(issuer).open(app.request().url, { headers: { cookie } });
    expect([page.status, page.has?.("password")]).toEqual([200, true]);
  });
  await fc.assert(property, seeded(25));
});

test("a logo is taken only if it begins as an image does", async () => {
  const [png, jpeg] = ["89504e470d0a1a0a", "ffd8ff"];
  const start = fc.constantFrom(png, jpeg, "3c737667", "52494646", `00${png}`, png.slice(0, 8));
  const property = fc.asyncProperty(start, fc.uint8Array(), async (hex, rest) => {
    const outcome = await setClientLogo(
      server.db,
      app.id,
      Buffer.concat([Buffer.from(hex, "hex"), rest]),
    ).then(
      () => "taken",
      ({ code }) => code,
    );
    expect(outcome).toBe([png, jpeg].includes(hex) ? "taken" : "invalid_request");
  });
  await fc.assert(property, seeded(30));
});

test("a backup that is cut short, has a changed byte or lacks a line is refused, and nothing is loaded", async () => {
  const path = join(scratchFolder(), "backup");
  await backUp(server.platform.pool, path);
  const whole = readFileSync(path);
  const lines = gunzipSync(whole).toString().trimEnd().split("\n");
  const empty = await createDatabase();
  onTestFinished(empty.drop);
  const settings = parseSettings({ ...server.env, DATABASE_URL: empty.url });

  // gzip's checksum does not cover its ten bytes of header.
  const place = fc.nat().map((number) => 10 + (number % (whole.length - 10)));
  const damaged = fc.oneof(
    place.map((at) => whole.subarray(0, at)),
    place.map((at) => whole.with(at, whole[at] ^ 0xff)),
    place.map((at) => gzipSync(`${lines.toSpliced(at % lines.length, 1).join("\n")}\n`)),
  );
  const property = fc.asyncProperty(damaged, async (bytes) => {
    writeFileSync(path, bytes);
    await expect(restoreFromFile(settings, path)).rejects.toMatchObject({ code: "invalid_file" });
    expect(await dumpDatabase(empty.url)).toEqual({});
  });
  await fc.assert(property, { ...seeded(15), endOnFailure: true });
});
