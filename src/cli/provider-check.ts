import { excerpt } from "../platform/errors.ts";
import { loadSettings } from "../platform/settings/settings.ts";
import { checkEntry, standInEnv, whyNotServed } from "../providers/check.ts";
import { type Preview, STAND_INS } from "../providers/preview.ts";
import type { UpstreamRequest } from "../providers/requests/build.ts";
import { print, warn } from "./output.ts";
import { type FileFlags, readProviderFile } from "./provider-file.ts";

/** Needs no database and no network. */
export function checkFile(file: string, flags: FileFlags): void {
  const { issuer, env } = loadSettings();
  const { entries, warnings, given, format } = readProviderFile(file, flags, standInEnv(env));
  const enabled = entries.filter((entry) => entry.enabled);
  const previews = enabled.map((entry) => ({ entry, ...checkEntry(entry, issuer, given) }));

  const known = entries.flatMap(({ definition: { fields = [], oauth2 } }) => [
    ...fields.map(({ name }) => name),
    ...Object.keys({ ...STAND_INS, ...oauth2?.metadata }),
  ]);
  const unknown = Object.keys(given).filter((key) => !known.includes(key));
  // Another product's file is imported, and gets its values then.
  const unserved = format === "grantline" ? enabled.flatMap((entry) => whyNotServed(entry, env) ?? []) : [];
  warn([
    ...warnings,
    ...unserved.map((why) => `serve would not start until this is set: ${why}`),
    ...unknown.map((key) => `--set ${excerpt(key)} matches no field`),
  ]);

  const records = previews.map(({ entry, authorizationUrl, requests }) => ({
    id: entry.definition.id,
    authorization_url: authorizationUrl ?? null,
    token_request: null,
    ...Object.fromEntries(Object.entries(requests).map(([name, request]) => [name, asRecord(request)])),
    warnings: entry.warnings,
  }));
  print(
    records,
    flags,
    () =>
      previews.map(({ entry, ...preview }) => asText(entry.definition.id, preview)).join("\n\n") || "none",
  );
}

function asRecord({ method, url, headers, body = "" }: UpstreamRequest): object {
  return { method, url, headers, body };
}

function asText(id: string, { authorizationUrl, requests }: Preview): string {
  const blocks = Object.entries(requests).map(([name, { method, url, headers, body }]) => [
    name,
    `${method} ${url}`,
    ...Object.entries(headers).map(([header, value]) => `${header}: ${value}`),
    ...(body ? [body] : []),
  ]);
  if (authorizationUrl) blocks.unshift(["authorization_url", authorizationUrl]);
  if (blocks.length === 0) blocks.push(["sends no requests: the user enters the credential"]);
  return [id, ...blocks.map((lines) => lines.join("\n    "))].join("\n  ");
}
