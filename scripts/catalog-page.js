// Writes docs/reference/catalog.md, and the number in the README, from the files in providers/. Run it with `npm run catalog`.
import { readFileSync, writeFileSync } from "node:fs";
import { needsOperatorClient } from "../src/providers/client.ts";
import { CATEGORIES } from "../src/providers/definitions/categories.ts";
import { fieldsFilledBy, optionsOf } from "../src/providers/fields.ts";
import { loadCatalog, settingName } from "../src/providers/load.ts";

const INTRODUCTION = `<!-- Written by \`npm run catalog\` from the files in providers/. Change those, and run it again. -->

# Built-in providers

This page lists the services that Grantline can connect to without a definition from you. Each one is off until you turn it on, under
**Providers** in the admin console or [with settings](../guides/providers.md#turning-on-a-built-in-provider). You can
also [change an entry](../guides/providers.md#changing-a-built-in-provider) or
[write your own](../guides/providers.md#writing-a-provider).

**No entry has been tried against the live service.** Each was written from documentation, API descriptions, SDKs and
other projects' connectors, and its file links to those sources. Our tests run every file against a local mock. That
proves that Grantline can use the file, but not that the service behaves as the file says.

| Column | Meaning |
| --- | --- |
| Id | The name that apps ask for, and that you list in \`CATALOG_PROVIDERS\` |
| Connects with | The ways to connect an account. OAuth usually needs a client that you register with the service. An API key or a remote MCP server needs none, because each user enters their own key or signs in |
| Variables | What to set if you turn the provider on with settings |
| Revokes | Whether disconnecting also revokes the credential at the service. If not, Grantline only deletes its own copy, and the user can end the grant in the service's settings |
| Notes | Advice on setting it up, the values that each user fills in, and the metadata that apps get with a credential |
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
