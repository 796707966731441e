// Writes docs/reference/catalog.md, and the number in the README, from the files in providers/. Run it with `npm run catalog`.
import { readFileSync, writeFileSync } from "node:fs";
import { needsOperatorClient } from "../src/providers/client.ts";
import { CATEGORIES } from "../src/providers/definitions/categories.ts";
import { fieldsFilledBy, optionsOf } from "../src/providers/fields.ts";
import { loadCatalog, settingName } from "../src/providers/load.ts";

const INTRODUCTION = `<!-- Written by \`npm run catalog\` from the files in providers/. Change those, and run it again. -->

# Built-in providers

To turn a provider on, open **Providers** in the admin console. Or list its id in \`CATALOG_PROVIDERS\`, such as
\`CATALOG_PROVIDERS=github,notion\`, and set the variables in its row. For OAuth, first register a client with the
provider, using the callback URL that the console shows. A provider that takes a key needs no client, and neither does a
remote MCP server, because each user enters their own key or signs in. Apps ask for a provider by its id. To change an
entry or write your own, see [Providers](../guides/providers.md).

The entries were written from documentation, API descriptions, SDKs and other projects' connectors. None was tried against
the live service. Each file links its sources. A test takes every file through connecting, refreshing and a call against a local
stand-in, which proves that the file works, and not that its facts are right.

Where **Revokes** says no, disconnecting only deletes Grantline's copy of the credential. The user can end the grant in
the provider's own settings.
`;

const code = (text) => `\`${text}\``;

export function catalogPage() {
  const catalog = loadCatalog();
  const definitions = catalog.ids.map((id) => catalog.get(id));
  const sections = Object.entries(CATEGORIES).flatMap(([category, heading]) => {
    const rows = definitions.filter((each) => (each.category ?? "other") === category).map(rowOf);
    if (rows.length === 0) return [];
    const head =
      "| Provider | Id | Connects with | Variables | Revokes | Notes |\n| --- | --- | --- | --- | --- | --- |";
    return `## ${heading}\n\n${head}\n${rows.join("\n")}\n`;
  });
  return [INTRODUCTION, ...sections].join("\n");
}

function rowOf(definition) {
  const { id, display_name, oauth2, mcp } = definition;
  const cells = [
    `[${display_name}](../../providers/${id}.yaml)`,
    code(id),
    methodsOf(definition).join(", "),
    variablesOf(definition).join(", ") || "None",
    oauth2?.revocation_request ? "Yes" : mcp || oauth2?.discovery_url ? "If it offers to" : "No",
    notesOf(definition).join(" "),
  ];
  return `| ${cells.map((cell) => cell.replaceAll("|", "\\|").replace(/\s+/g, " ")).join(" | ")} |`;
}

function methodsOf({ oauth2, mcp, api_key, http_basic }) {
  const methods = {
    MCP: mcp,
    OAuth: oauth2?.authorize_request ?? oauth2?.discovery_url ?? (mcp && mcp.oauth !== false),
    "Client credentials": oauth2?.client_credentials_request,
    "Service account": oauth2?.service_account_request,
    Login: oauth2?.login_request,
    Key: api_key,
    Password: http_basic,
  };
  return Object.keys(methods).filter((name) => methods[name]);
}

function variablesOf(definition) {
  const name = (key) => settingName(definition.id, key);
  const client = needsOperatorClient(definition) ? [name("client_id"), name("client_secret")] : [];
  const fields = fieldsFilledBy(definition, "operator").map((field) => {
    const others = optionsOf(field).filter(({ value }) => value !== field.default);
    const choices = [
      field.default !== undefined && `by default ${code(field.default)}`,
      ...others.map(({ value }) => code(value)),
    ].filter(Boolean);
    return code(name(field.name)) + (choices.length > 0 ? ` (${choices.join(", or ")})` : "");
  });
  return [...client.map(code), ...fields];
}

function notesOf(definition) {
  const list = (words, names) => (names.length > 0 ? `${words} ${names.map(code).join(", ")}.` : []);
  const typed = [
    ...fieldsFilledBy(definition, "user").map(({ name }) => name),
    ...(definition.api_key?.more_values ?? []).map(({ field }) => field),
  ];
  return [
    definition.setup_notes ?? [],
    list("The user fills in", typed),
    list("Metadata:", Object.keys(definition.oauth2?.metadata ?? {})),
  ].flat();
}

if (import.meta.main) {
  writeFileSync(new URL("../docs/reference/catalog.md", import.meta.url), catalogPage());
  const readme = new URL("../README.md", import.meta.url);
  const count = String(loadCatalog().ids.length);
  writeFileSync(readme, readFileSync(readme, "utf8").replace(/\d+(?= built-in providers)/, count));
}
