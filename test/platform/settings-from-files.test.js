import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseLoginUrl } from "../../src/platform/settings/login-url.ts";
import { parseSettings } from "../../src/platform/settings/settings.ts";
import { loadProviders } from "../../src/providers/load.ts";
import { usePrivateCa } from "../support/certificates.js";
import { runCommand, scratchFolder } from "../support/command.js";
import { createDatabase } from "../support/database.js";

const ca = usePrivateCa();
const TOKEN = "a-token-of-16-or-more";
const key = () => randomBytes(32).toString("base64");
const SAVED = {
  "with no line ending": (text) => text,
  "by echo": (text) => `${text}\n`,
  "by Notepad": (text) => `\uFEFF${text.replaceAll("\n", "\r\n")} \r\n\r\n`,
  "by PowerShell": (text) => Buffer.from(`\uFEFF${text}\r\n`, "utf16le"),
};

function fileOf(contents) {
  const path = join(scratchFolder(), "secret");
  writeFileSync(path, contents);
  return path;
}

test.each(Object.keys(SAVED))("every secret setting, and the CAs, can come from a file saved %s", (how) => {
  const values = {
    DATABASE_URL: "postgres://me:pw@db.example/grantline",
    ENCRYPTION_KEY: `${key()}\n${key()}`,
    SMTP_URL: "smtps://me:pw@mail.example",
    METRICS_TOKEN: TOKEN,
    HTTPS_PROXY: "http://me:pw@proxy.example:3128",
  };
  const files = Object.entries(values).map(([name, value]) => [`${name}_FILE`, fileOf(SAVED[how](value))]);
  const EXTRA_CA_FILE = fileOf(SAVED[how](`subject=CN=ca\n${ca.pem}${ca.pem}`));
  const read = parseSettings({ ...Object.fromEntries(files), EXTRA_CA_FILE });
  expect(read).toEqual({ ...parseSettings(values), env: read.env, extraCas: [ca.pem, ca.pem] });
  expect(read.encryptionKeys).toHaveLength(2);
});

test("a secret that Kubernetes mounts behind links is read", () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, "..2030"));
  writeFileSync(join(folder, "..2030/token"), TOKEN, { mode: 0o400 });
  symlinkSync("..2030", join(folder, "..data"));
  symlinkSync("..data/token", join(folder, "token"));
  expect(parseSettings({ METRICS_TOKEN_FILE: join(folder, "token") }).metricsToken).toBe(TOKEN);
});

test("a variable and its file may both be set only if they agree", () => {
  const METRICS_TOKEN_FILE = fileOf(`${TOKEN}\n`);
  expect(parseSettings({ METRICS_TOKEN_FILE, METRICS_TOKEN: TOKEN }).metricsToken).toBe(TOKEN);
  expect(() => parseSettings({ METRICS_TOKEN_FILE, METRICS_TOKEN: `${TOKEN}2` })).toThrow(
    /^METRICS_TOKEN and METRICS_TOKEN_FILE are both set, and differ; unset one$/,
  );
});

test.each([
  ["is missing", () => join(scratchFolder(), "none"), /^DATABASE_URL_FILE: \/.*none does not exist$/],
  ["is a folder", scratchFolder, /is not a file but a folder/],
  ["is empty", () => fileOf("\n"), /empty file/],
  ["is too large", () => fileOf("x".repeat(70_000)), /larger than the limit/],
  ["is not text", () => fileOf(Buffer.from([0xc3, 0x28, 0xff])), /not UTF-8/],
  ["is a line of .env", () => fileOf("DATABASE_URL=postgres://me:hunter2@db/x"), /value alone/],
  ["has a second line", () => fileOf("postgres://me:hunter2@db/x\n# staging"), /several lines/],
  ["holds something else", () => fileOf("hunter2"), /^the value in DATABASE_URL_FILE must look like/],
  ["is the secret itself", () => "postgres://me:hunter2@db/x", /the file that it names does not exist/],
])("a file that %s is refused by name, and no secret is repeated", (_name, path, message) => {
  const read = () => parseSettings({ DATABASE_URL_FILE: path() });
  expect(read).toThrow(message);
  expect(read).not.toThrow(/hunter2/);
});

test("a CA file without a whole certificate is refused", () => {
  expect(() => parseSettings({ EXTRA_CA_FILE: fileOf("hello") })).toThrow(
    "has no line -----BEGIN CERTIFICATE",
  );
  const cut = fileOf(ca.pem + ca.pem.slice(0, 200));
  expect(() => parseSettings({ EXTRA_CA_FILE: cut })).toThrow(/certificate 2 in .* is damaged/);
});

test("providers' secrets and the variables of definitions come from files, and other files are not opened", () => {
  const providersFile = fileOf(
    `auth: { providers: [{ id: work, provider_id: gitlab, client_id: id, client_secret: "\${env:WORK}" }] }`,
  );
  const { providers, warnings } = loadProviders({
    providersFile,
    env: {
      GITHUB_CLIENT_ID_FILE: fileOf("id\n"),
      GITHUB_CLIENT_SECRET_FILE: fileOf("first\r\n"),
      WORK_FILE: fileOf("second\n"),
      SLACK_CLIENT_ID: "id",
      SLACK_CLIENT_SECRET_FILE: fileOf(""),
      COMPOSE_FILE: "no such file",
    },
  });
  expect([...providers].map(([id, { values }]) => [id, values.clientSecret])).toEqual([
    ["work", "second"],
    ["github", "first"],
  ]);
  expect(warnings).toEqual([
    expect.stringMatching(/^slack is off: SLACK_CLIENT_SECRET_FILE names an empty file/),
  ]);
  expect(() => loadProviders({ providersFile, env: { WORK_FILE: fileOf("") } })).toThrow("WORK_FILE");
});

test("a command uses the database that a file names, and warns of a misspelling", { tags: "slow" }, async ({
  onTestFinished,
}) => {
  const database = await createDatabase();
  onTestFinished(() => database.drop());
  const cwd = scratchFolder();
  const env = {
    DATABASE_URL_FILE: fileOf(database.url),
    ENCRYPTION_KEY_FILE: fileOf(key()),
    ISUER: "hunter2",
  };
  expect(await runCommand(["user", "list", "--json"], { cwd, env })).toEqual({
    code: 0,
    stdout: "[]\n",
    stderr: "grantline: warning: ISUER is not a setting, and is ignored; did you mean ISSUER?\n",
  });
  expect(existsSync(join(cwd, "data"))).toBe(false);
});

const warningsOf = (env) => [...parseSettings(env).warnings, ...loadProviders({ env }).warnings];

test.each(
  Object.entries({
    DATABSE_URL: "DATABASE_URL",
    DATABASE_URI: "DATABASE_URL",
    database_url: "DATABASE_URL",
    DATABASEURL: "DATABASE_URL",
    DATABASE_URL_FIEL: "DATABASE_URL_FILE",
    ENCRYPTION_KEYS: "ENCRYPTION_KEY",
    ACESS_TOKN_TTL: "ACCESS_TOKEN_TTL",
    PROVIDER_FILE: "PROVIDERS_FILE",
    STMP_URL: "SMTP_URL",
    EMAIL_FROM: "MAIL_FROM",
    BRAND_COLOUR: "BRAND_COLOR",
    PROT: "PORT",
    GRANTLINE_PORT: "PORT",
    GITHUB_CLIENTID: "GITHUB_CLIENT_ID",
    GOOGEL_CLIENT_SECRET: "GOOGLE_CLIENT_SECRET",
  }),
)("%s is taken for a misspelling of %s", (typed, meant) => {
  expect(warningsOf({ [typed]: "x" })).toEqual([
    `${typed} is not a setting, and is ignored; did you mean ${meant}?`,
  ]);
});

test("other programs' variables get no warning", () => {
  const names = `HOME HOSTNAME HOSTS HOSTTYPE HOT PATH PORTS POST SORT PWD USER ISSUE ISSUES host port NODE_ENV NODE_VERSION
    YARN_VERSION npm_config_loglevel npm_package_name INIT_CWD KUBERNETES_PORT KUBERNETES_SERVICE_HOST DOCKER_HOST
    COMPOSE_FILE SSL_CERT_FILE LOG_FILE PGDATA PGHOST PGPORT POSTGRES_PASSWORD POSTGRES_PASSWORD_FILE DATABASE_SSL
    DATABASE_USER DATABASE_URL2 DATABASE_URL_UNPOOLED DATABASE_PUBLIC_URL METABASE_URL SUPABASE_URL SFTP_URL SMTP_SSL SMTP_PORT
    BRANCH_NAME XDG_DATA_DIRS DECRYPTION_KEY ACCESS_TOKEN_URL METRICS_PORT NODE_TTL DATE_LIMIT HTTP_PROXY MAIL
    GITHUB_TOKEN GITHUB_ENV BOT_CLIENT_ID AZURE_CLIENT_ID GRANTLINE_SERVICE_HOST GRANTLINE_URL GRANTLINE_CLIENT_ID`;
  const env = Object.fromEntries(names.split(/\s+/).map((name) => [name, "x"]));
  expect(warningsOf({ ...env, GRANTLINE_PORT: "tcp://service.example:3000" })).toEqual([]);
  expect(warningsOf({ MAIL_FROM: "login@example.com", EMAIL_FROM: "other@example.com" })).toEqual([]);
});

test("any password survives percent-encoding, and none ends up in the address", () => {
  const property = fc.property(fc.string({ unit: "grapheme" }), (password) => {
    const { url, login } = parseLoginUrl(`smtp://me:${encodeURIComponent(password)}@mail.example:25?tls=off`);
    expect([url.href, login]).toEqual(["smtp://mail.example:25?tls=off", { user: "me", password }]);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
