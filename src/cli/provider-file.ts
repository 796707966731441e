import { Refusal } from "../platform/errors.ts";
import { readTextFile } from "../platform/text-file.ts";
import type { EnvLookup } from "../providers/definitions/env-references.ts";
import type { Placement } from "../providers/definitions/oauth2-schema.ts";
import type { Catalog } from "../providers/definitions/parse.ts";
import type { FieldValues } from "../providers/fields.ts";
import { type Imported, importProviders, MAX_IMPORT_BYTES } from "../providers/importers/import.ts";
import { loadCatalog } from "../providers/load.ts";
import type { OutputOptions } from "./output.ts";

/** The flags that `provider check` and `provider import` share. */
export interface FileFlags extends OutputOptions {
  id?: string;
  set?: string[];
  hosts?: string;
  from?: string;
  authorizeUrl?: string;
  tokenUrl?: string;
  scope?: string;
  apiKeyIn?: string;
}

export function readProviderFile(
  file: string,
  { id, set = [], hosts, from, authorizeUrl, tokenUrl, scope, apiKeyIn }: FileFlags,
  env: EnvLookup,
): Imported & { catalog: Catalog; given: FieldValues } {
  const given = Object.fromEntries(set.map(parsePair));
  const catalog = loadCatalog();
  const imported = importProviders(readTextFile(file, MAX_IMPORT_BYTES), file, {
    catalog,
    env,
    id,
    from,
    authorizeUrl,
    tokenUrl,
    hosts: hosts?.toLowerCase().match(/[^\s,]+/g) ?? undefined,
    scopes: scope?.match(/[^\s,]+/g) ?? undefined,
    apiKey: apiKeyIn === undefined ? undefined : parsePlacement(apiKeyIn),
  });
  return { ...imported, catalog, given };
}

function parsePair(pair: string): [string, string] {
  const equals = pair.indexOf("=");
  if (equals < 1) throw new Refusal("invalid_request", "--set takes key=value, such as --set subdomain=acme");
  return [pair.slice(0, equals).trim(), pair.slice(equals + 1)];
}

function parsePlacement(text: string): Placement {
  const [place, name, word] = text.split(":");
  if ((place !== "header" && place !== "query" && place !== "cookie") || !name) {
    throw new Refusal(
      "invalid_request",
      "--api-key-in takes header, query or cookie and a name, such as header:X-API-Key or header:Authorization:Token",
    );
  }
  return { in: place, name, prefix: word ? `${word.trim()} ` : "" };
}
