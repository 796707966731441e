import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { z } from "zod";
import { Refusal } from "../errors.ts";
import { isSecureUrl, parseUrl } from "../http/addresses.ts";
import { displayText } from "../input.ts";
import { readCaFile } from "./ca-file.ts";
import { readEnvFile } from "./env-file.ts";
import { parseLoginUrl } from "./login-url.ts";
import { misspellings } from "./misspellings.ts";
import { readVariable } from "./named-files.ts";
import { type OperatorLinks, pageLinkProblem, supportLinkProblem } from "./operator-links.ts";
import { type ProxySettings, proxyWarnings, readProxySettings } from "./proxy-variables.ts";

export type Environment = Record<string, string | undefined>;

const DAY = 86_400;
/** Each may also come from the file that `<NAME>_FILE` names. */
const SECRETS = ["DATABASE_URL", "ENCRYPTION_KEY", "SMTP_URL", "METRICS_TOKEN"];

function wholeNumber(min: number, max: number, fallback: number): z.ZodType<number> {
  const message = `must be a whole number from ${min} to ${max}`;
  return z
    .string()
    .regex(/^\d{1,10}$/, message)
    .transform(Number)
    .pipe(z.number().min(min, message).max(max, message))
    .default(fallback);
}

/** A setting whose rule is a function that returns what is wrong, if anything. */
function checkedBy(problemWith: (value: string) => string | undefined): z.ZodString {
  return z.string().superRefine((value, context) => {
    const message = problemWith(value);
    if (message) context.addIssue({ code: "custom", message });
  });
}

function issuerProblem(value: string): string | undefined {
  const url = parseUrl(value);
  if (!url || !/^https?:$/.test(url.protocol)) return "must be a URL such as https://auth.example.com";
  if (!isSecureUrl(url)) return "must use https unless its host is localhost or a loopback address";
  if (/[?#]/.test(value) || url.username || url.password) return "must have no query, fragment or user name";
  if (!/^(\/[\w.~-]+)*\/*$/.test(url.pathname)) return "may have only letters, digits and ._~- in its path";
  return undefined;
}

function databaseUrlProblem(value: string): string | undefined {
  // A socket URL has a user but no host, which pg takes and URL does not.
  const url = parseUrl(value.replace("@/", "@localhost/"));
  if (!url || !/^postgres(ql)?:$/.test(url.protocol)) {
    return "must look like postgres://user:password@host:5432/database, with the password percent-encoded";
  }
  const schema = url.searchParams.get("schema") ?? "public";
  return schema === "public" ? undefined : "must use the public schema; give Grantline a database of its own";
}

/** Reads a list of 32-byte keys in base64, with commas or one on each line. */
export const encryptionKeys = z
  .string()
  .transform((list) => list.trim().split(/\s*[,\n]\s*/))
  .refine(
    (keys) => keys.every((key) => /^[\w+/-]{43}=?$/.test(key)),
    "must be 32 bytes in base64, or several such keys with commas; make one with `openssl rand -base64 32`",
  )
  .transform((keys) => keys.map((key) => Buffer.from(key, "base64")));

function flag(fallback: boolean): z.ZodType<boolean> {
  return z.stringbool("must be true or false").default(fallback);
}

/** A list with commas or spaces, in lower case. */
function hostList(example: string): z.ZodType<string[]> {
  return z
    .string()
    .transform((list) =>
      list
        .toLowerCase()
        .split(/[\s,]+/)
        .filter(Boolean),
    )
    .refine(
      (hosts) =>
        hosts.length <= 200 && hosts.every((host) => /^(\*|(\*\.)?[a-z\d.-]{1,253}(:\d{1,5})?)$/.test(host)),
      `must be * or up to 200 names with commas, such as ${example}`,
    )
    .default([]);
}

function smtpUrlProblem(value: string): string | undefined {
  return /^smtps?:$/.test(parseLoginUrl(value)?.url.protocol ?? "")
    ? undefined
    : "must look like smtps://user:password@host:465, with the password percent-encoded";
}

const variables = z.object({
  HOST: z
    .string()
    .regex(/^[\w.:%-]{1,253}$/, "must be an IP address or a host name")
    .default("127.0.0.1"),
  PORT: wholeNumber(1, 65_535, 3000),
  ISSUER: checkedBy(issuerProblem).optional(),
  DATABASE_URL: checkedBy(databaseUrlProblem).optional(),
  DATABASE_POOL_SIZE: wholeNumber(2, 500, 10),
  DATABASE_WAIT: wholeNumber(0, 3600, 30),
  DATA_DIR: z.string().default("./data"),
  ENCRYPTION_KEY: encryptionKeys.optional(),
  TOKEN_PREFIX: z
    .string()
    .regex(/^[A-Za-z][A-Za-z0-9_-]{0,19}$/, "must be a letter and up to 19 more letters, digits, _ or -")
    .default("agpt"),
  ACCESS_TOKEN_TTL: wholeNumber(1, 365 * DAY, 3600),
  REFRESH_TOKEN_TTL: wholeNumber(1, 3650 * DAY, 30 * DAY),
  CODE_TTL: wholeNumber(1, 3600, 600),
  REFRESH_GRACE: wholeNumber(0, 3600, 10),
  SIGN_IN_TTL: wholeNumber(1, 365 * DAY, 14 * DAY),
  SIGN_IN_IDLE_TIMEOUT: wholeNumber(0, 365 * DAY, 0),
  REQUIRE_SECOND_FACTOR: z
    .string()
    .toLowerCase()
    .pipe(z.enum(["nobody", "admins", "everyone"], "must be nobody, admins or everyone"))
    .default("nobody"),
  TRUST_PROXY: wholeNumber(0, 10, 0),
  CATALOG_PROVIDERS: z
    .string()
    .transform((list) => [...new Set(list.toLowerCase().match(/[^\s,]+/g))])
    .refine((ids) => ids.length <= 500, "must be up to 500 ids with commas, such as openai,stripe")
    .default([]),
  PROVIDERS_FILE: z.string().optional(),
  UPSTREAM_TIMEOUT: wholeNumber(1, 20, 10),
  PROXY_TIMEOUT: wholeNumber(1, 3600, 120),
  PROXY_MAX_DURATION: wholeNumber(1, DAY, 3600),
  PROXY_MAX_UPLOAD_MB: wholeNumber(1, 1_000_000, 2048),
  PROXY_MAX_DOWNLOAD_MB: wholeNumber(1, 1_000_000, 10_240),
  PROXY_MAX_CALLS: wholeNumber(1, 100_000, 1000),
  PROXY_MAX_CALLS_PER_APP: wholeNumber(1, 100_000, 250),
  EXTRA_CA_FILE: z.string().optional(),
  SMTP_URL: checkedBy(smtpUrlProblem).optional(),
  MAIL_FROM: z.email("must be an address such as login@example.com").optional(),
  SIGN_UP_DOMAINS: hostList("example.com"),
  BRAND_NAME: displayText(60).default("Grantline"),
  BRAND_LOGO: z.string().optional(),
  BRAND_COLOR: z
    .string()
    .regex(/^#?[\da-f]{6}$/i, "must be six hex digits, such as 2f5bd8")
    .optional(),
  TERMS_URL: checkedBy(pageLinkProblem).optional(),
  PRIVACY_URL: checkedBy(pageLinkProblem).optional(),
  SUPPORT_URL: checkedBy(supportLinkProblem).optional(),
  AUDIT_RETENTION: wholeNumber(3600, 3650 * DAY, 90 * DAY),
  CALL_RETENTION: wholeNumber(3600, 3650 * DAY, 30 * DAY),
  DYNAMIC_REGISTRATION: flag(false),
  CLIENT_METADATA_HOSTS: hostList("app.example"),
  RATE_LIMIT: wholeNumber(0, 10_000_000, 1200),
  METRICS_TOKEN: z
    .string()
    .regex(/^[!-~]{16,500}$/, "must be 16 to 500 characters, with no spaces")
    .optional(),
  LOG_LEVEL: z
    .enum(["debug", "info", "warn", "error", "silent"], "must be debug, info, warn, error or silent")
    .default("info"),
});

export interface Settings {
  host: string;
  port: number;
  /** The public address, with no trailing slash. Every published URL and cookie path comes from it. */
  issuer: string;
  /** The issuer's path: empty, or such as `/sso`. */
  basePath: string;
  https: boolean;
  databaseUrl: string | undefined;
  databasePoolSize: number;
  databaseWait: number;
  dataDir: string;
  /** Newest first. */
  encryptionKeys: Buffer[] | undefined;
  tokenPrefix: string;
  accessTokenTtl: number;
  refreshTokenTtl: number;
  codeTtl: number;
  refreshGrace: number;
  signInTtl: number;
  /** Off at 0. */
  signInIdleTimeout: number;
  /** A group can also require one of its members. */
  requireSecondFactor: "nobody" | "admins" | "everyone";
  trustProxy: number;
  catalogProviders: string[];
  providersFile: string | undefined;
  upstreamTimeout: number;
  /** The limits on calls through our proxy. Times are in seconds, and calls are counted in each process. */
  proxy: {
    timeout: number;
    maxDuration: number;
    maxUploadBytes: number;
    maxDownloadBytes: number;
    maxCalls: number;
    maxCallsPerApp: number;
  };
  /** Certificates, as PEM, that outbound calls and mail trust beside Node's own. */
  extraCas: string[];
  outboundProxy: ProxySettings | undefined;
  smtpUrl: string | undefined;
  mailFrom: string | undefined;
  /** Who may sign up: nobody when empty, and anybody with `*`. */
  signUpDomains: string[];
  brand: { name: string; logoFile: string | undefined; color: string | undefined };
  links: OperatorLinks;
  auditRetention: number;
  callRetention: number;
  dynamicRegistration: boolean;
  /** Where client ID metadata documents may come from: nowhere when empty, and any public host with `*`. */
  clientMetadataHosts: string[];
  rateLimit: number;
  metricsToken: string | undefined;
  logLevel: string;
  /** Every variable that is set, for provider definitions to draw on. */
  env: Environment;
  /** What looks like a mistake, and does not stop the server. */
  warnings: string[];
}

/** The settings of this process: its environment, and `.env` in the working folder for what that leaves out. */
export function loadSettings(): Settings {
  const file = existsSync(".env") ? readEnvFile(".env") : {};
  const settings = parseSettings({ ...file, ...withoutBlanks(process.env) });
  if (file.NODE_EXTRA_CA_CERTS && !process.env.NODE_EXTRA_CA_CERTS && !settings.extraCas.length)
    settings.warnings.push("Node does not read NODE_EXTRA_CA_CERTS from .env; call it EXTRA_CA_FILE there");
  return settings;
}

export function parseSettings(environment: Environment): Settings {
  const env = withoutBlanks(environment);
  const secrets = Object.fromEntries(SECRETS.map((name) => [name, readSecret(env, name)]));
  const { data, error } = variables.safeParse({ ...env, ...secrets });
  if (error) {
    // Never repeat the value: a secret pasted under the wrong name would reach the log.
    const problems = error.issues.map(({ path, message }) => {
      const name = String(path[0]);
      return `${env[name] ? name : `the value in ${name}_FILE`} ${message}`;
    });
    throw new Refusal("invalid_setting", problems.join("; "));
  }
  const issuer = new URL(data.ISSUER ?? `http://localhost:${data.PORT}`);
  const basePath = issuer.pathname.replace(/\/+$/, "");
  const outboundProxy = readProxySettings(env);
  return {
    host: data.HOST,
    port: data.PORT,
    issuer: issuer.origin + basePath,
    basePath,
    https: issuer.protocol === "https:",
    databaseUrl: data.DATABASE_URL,
    databasePoolSize: data.DATABASE_POOL_SIZE,
    databaseWait: data.DATABASE_WAIT,
    dataDir: resolve(data.DATA_DIR),
    encryptionKeys: data.ENCRYPTION_KEY,
    tokenPrefix: data.TOKEN_PREFIX,
    accessTokenTtl: data.ACCESS_TOKEN_TTL,
    refreshTokenTtl: data.REFRESH_TOKEN_TTL,
    codeTtl: data.CODE_TTL,
    refreshGrace: data.REFRESH_GRACE,
    signInTtl: data.SIGN_IN_TTL,
    signInIdleTimeout: data.SIGN_IN_IDLE_TIMEOUT,
    requireSecondFactor: data.REQUIRE_SECOND_FACTOR,
    trustProxy: data.TRUST_PROXY,
    catalogProviders: data.CATALOG_PROVIDERS,
    providersFile: data.PROVIDERS_FILE,
    upstreamTimeout: data.UPSTREAM_TIMEOUT,
    proxy: {
      timeout: data.PROXY_TIMEOUT,
      maxDuration: data.PROXY_MAX_DURATION,
      maxUploadBytes: data.PROXY_MAX_UPLOAD_MB * 2 ** 20,
      maxDownloadBytes: data.PROXY_MAX_DOWNLOAD_MB * 2 ** 20,
      maxCalls: data.PROXY_MAX_CALLS,
      maxCallsPerApp: data.PROXY_MAX_CALLS_PER_APP,
    },
    extraCas: data.EXTRA_CA_FILE ? readCaFile("EXTRA_CA_FILE", data.EXTRA_CA_FILE) : [],
    outboundProxy,
    smtpUrl: data.SMTP_URL,
    mailFrom: data.MAIL_FROM,
    signUpDomains: data.SIGN_UP_DOMAINS,
    brand: { name: data.BRAND_NAME, logoFile: data.BRAND_LOGO, color: data.BRAND_COLOR?.replace(/^#?/, "#") },
    links: { terms: data.TERMS_URL, privacy: data.PRIVACY_URL, support: data.SUPPORT_URL },
    auditRetention: data.AUDIT_RETENTION,
    callRetention: data.CALL_RETENTION,
    dynamicRegistration: data.DYNAMIC_REGISTRATION,
    clientMetadataHosts: data.CLIENT_METADATA_HOSTS,
    rateLimit: data.RATE_LIMIT,
    metricsToken: data.METRICS_TOKEN,
    logLevel: data.LOG_LEVEL,
    env,
    warnings: [
      ...misspellings(env, settingNames()),
      ...proxyWarnings(outboundProxy),
      ...mailWarnings(data.SMTP_URL),
    ],
  };
}

/** URL parsers drop line breaks, which would join a second line to the value unnoticed. */
function readSecret(env: Environment, name: string): string | undefined {
  const value = readVariable(env, name);
  if (env[name] || name === "ENCRYPTION_KEY" || !value?.includes("\n")) return value;
  throw new Refusal(
    "invalid_setting",
    `${name}_FILE names a file of several lines; it must hold the value alone`,
  );
}

function settingNames(): string[] {
  const files = SECRETS.map((name) => `${name}_FILE`);
  return [...Object.keys(variables.shape), ...files];
}

function mailWarnings(smtpUrl = ""): string[] {
  return parseLoginUrl(smtpUrl)?.strayPercent
    ? ["the login in SMTP_URL has a % that is not percent-encoding, so it is used as typed; write % as %25"]
    : [];
}

/** Trims each value. A blank one counts as unset, as in a copied `.env.example`. */
function withoutBlanks(environment: Environment): Environment {
  const entries = Object.entries(environment).map(([name, value]) => [name, value?.trim()]);
  return Object.fromEntries(entries.filter(([, value]) => value));
}
