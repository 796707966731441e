/** @module-tag slow */
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { TLSSocket } from "node:tls";
import fc from "fast-check";
import { afterAll, expect, inject, test } from "vitest";
import { targetOf } from "../../src/platform/database/tls.ts";
import { createLog } from "../../src/platform/log.ts";
import { openDatabase } from "../../src/platform/platform.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { runCommand } from "../support/command.js";

const folder = mkdtempSync(join(tmpdir(), "grantline-tls-"));
const file = (name) => join(folder, name);
function certify(name, ...more) {
  const common = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name}`;
  const args = [...common.split(" "), "-keyout", `${name}.key`, "-out", `${name}.pem`, ...more];
  execFileSync("openssl", args, { cwd: folder, stdio: "pipe" });
}
certify("ca");
certify("other");
certify("db", "-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "subjectAltName=DNS:localhost");
const [CA, OTHER] = [file("ca.pem"), file("other.pem")];
writeFileSync(file("notepad.pem"), `\ufeff${readFileSync(CA, "utf8").replaceAll("\n", "\r\n")}`, "utf16le");
writeFileSync(file("text.pem"), "not a certificate");

// Agrees to TLS as Postgres does, with a certificate for `localhost` from a private CA.
const postgres = new URL(inject("postgresUrl"));
let clientName;
const front = createServer((socket) => {
  socket
    .on("error", () => {})
    .once("data", () => {
      socket.write("S");
      const [key, cert] = ["db.key", "db.pem"].map((name) => readFileSync(file(name)));
      const near = new TLSSocket(socket, { isServer: true, key, cert, requestCert: true });
      near
        .on("error", () => {})
        .once("secure", () => {
          clientName = near.getPeerCertificate().subject?.CN;
          const far = connect(Number(postgres.port || 5432), postgres.hostname).on("error", () => {});
          near
            .once("close", () => far.destroy())
            .pipe(far)
            .pipe(near);
        });
    });
});
await once(front.listen(0, "127.0.0.1"), "listening");
afterAll(() => {
  front.close();
  rmSync(folder, { recursive: true });
});

const urlOf = (host, search) =>
  Object.assign(new URL(postgres), { host: `${host}:${front.address().port}`, search }).href;

async function open(host, search, env) {
  const settings = parseSettings({ DATABASE_URL: urlOf(host, search), ...env });
  const { pool, close } = await openDatabase(settings, createLog("silent"));
  return (await pool.query("SELECT 'connected' AS state").finally(close)).rows[0].state;
}

test.each([
  ["verify-full with the CA", "localhost", `sslmode=verify-full&sslrootcert=${CA}`],
  ["require with the CA", "localhost", `sslmode=require&sslrootcert=${CA}`],
  ["verify-ca under another name", "127.0.0.1", `sslmode=verify-ca&sslrootcert=${CA}`],
  ["a CA that Notepad saved", "localhost", `sslrootcert=${file("notepad.pem")}`],
  ["the system's CAs", "localhost", "sslrootcert=system", { SSL_CERT_FILE: CA }],
  ["libpq's variables", "127.0.0.1", "", { PGSSLMODE: "verify-ca", PGSSLROOTCERT: CA }],
  ["no-verify", "127.0.0.1", "sslmode=no-verify"],
  ["require as libpq reads it, when asked for", "127.0.0.1", "sslmode=require&uselibpqcompat=true"],
])("%s connects", async (_, ...attempt) => {
  expect(await open(...attempt)).toBe("connected");
});

test.each([
  ["require without the CA", /sslrootcert=FILE.*sslmode=no-verify/, "localhost", "sslmode=require"],
  ["verify-ca without a CA", /sslrootcert=FILE/, "localhost", "sslmode=verify-ca"],
  ["verify-ca with another CA", /sslrootcert=FILE/, "localhost", `sslmode=verify-ca&sslrootcert=${OTHER}`],
  ["verify-full under another name", /verify-ca/, "127.0.0.1", `sslmode=verify-full&sslrootcert=${CA}`],
  ["require under another name", /verify-ca/, "127.0.0.1", `sslmode=require&sslrootcert=${CA}`],
  ["a CA that the system does not trust", /sslrootcert=FILE/, "localhost", "sslrootcert=system"],
  [
    "the system's CAs under another name",
    /host name/,
    "127.0.0.1",
    "sslrootcert=system",
    { SSL_CERT_FILE: CA },
  ],
  [
    "the system's CAs with a weak mode",
    /needs sslmode=verify-full/,
    "localhost",
    "sslmode=verify-ca&sslrootcert=system",
  ],
  ["a missing file", /sslrootcert: .*does not exist/, "localhost", `sslrootcert=${file("missing")}`],
  ["a file that is no certificate", /not in PEM format/, "localhost", `sslrootcert=${file("text.pem")}`],
  ["a misspelt mode", /sslmode must be one of/, "localhost", "sslmode=verify_full"],
])("%s is refused, and the error says what to change", async (_, advice, ...attempt) => {
  await expect(open(...attempt)).rejects.toThrow(advice);
});

test("a client certificate is presented", async () => {
  await open("localhost", `sslrootcert=${CA}&sslcert=${OTHER}&sslkey=${file("other.key")}`);
  expect(clientName).toBe("other");
});

test("a failure of TLS is one line, with no wait", async () => {
  const env = { DATABASE_URL: urlOf("localhost", "sslmode=require"), DATABASE_WAIT: "3600" };
  expect((await runCommand(["migrate"], { env })).stderr).toMatch(
    /^grantline: cannot use the database (?!.*Node\.js).*\n$/,
  );
});

test("whatever else a URL holds reaches pg unchanged, and never turns the check off", () => {
  const others = fc.array(fc.tuple(fc.stringMatching(/^[a-r_]{1,9}$/), fc.string()));
  const property = fc.property(others, (pairs) => {
    const query = new URLSearchParams([...pairs, ["sslmode", "require"]]);
    const { connectionString, ssl } = targetOf(`postgres://u:p@h/d?${query}`);
    expect([...new URL(connectionString).searchParams]).toEqual(pairs);
    expect(Object.values(ssl).filter((value) => value !== undefined)).toEqual([]);
  });
  fc.assert(property, { seed: 1 });
});
