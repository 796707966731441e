import type { Command } from "commander";
import { addCommand, collect, withPlatform } from "./command.ts";
import { type OutputOptions, print, warn } from "./output.ts";
import type { FileFlags } from "./provider-file.ts";

// The commands import what they need themselves, so that the other commands start without it.
export function addProviderCommands(program: Command): void {
  const group = program.command("provider").description("the third parties that users can connect");

  addFileCommand(group, "check <file>", "check a file, and show the requests that it would send")
    .option(
      "--set <key=value>",
      "a value for a field, for scopes or for a stand-in; may be repeated",
      collect,
    )
    .action(async (file: string, flags: FileFlags) =>
      (await import("./provider-check.ts")).checkFile(file, flags),
    );

  addFileCommand(group, "import <file>", "store a file's providers; a running server offers them at once")
    .option("--set <key=value>", "client_id, client_secret or an operator's field; may be repeated", collect)
    .option("--print", "write the providers in our own format, and store nothing")
    .action(async (file: string, flags: FileFlags) =>
      (await import("./provider-import.ts")).importFile(file, flags),
    );

  addCommand(group, "add-mcp <url>", "store a remote MCP server as a provider, from its URL alone")
    .option("--id <id>", "the provider's id; left out, it is made from the host")
    .option("--name <name>", "what users see; left out, the host")
    .option("--replace", "replace a stored provider with the same id")
    .action(addMcp);

  addCommand(group, "list", "list the providers that are on or stored, with the callback URL to register")
    .option("--all", "include the catalog's providers that are off")
    .action(list);

  addCommand(group, "remove <id>", "remove a stored provider; its connections wait for it to return").action(
    remove,
  );
}

function addFileCommand(group: Command, usage: string, description: string): Command {
  return addCommand(group, usage, description)
    .option("--id <id>", "the provider's id; left out, the file gives it")
    .option("--hosts <hosts>", "the hosts that users may name, such as '*.example.com'")
    .option("--from <provider>", "Dify: the catalog provider whose endpoints to use")
    .option("--authorize-url <url>", "Dify: the authorization endpoint")
    .option("--token-url <url>", "Dify: the token endpoint")
    .option("--api-key-in <place:name>", "Dify: where a user's key goes, such as header:X-API-Key")
    .option("--scope <scopes>", "Dify, OpenAPI: the scopes to ask for when an app names none")
    .addHelpText("after", "\nThe file is YAML or JSON: ours, Arcade's, Airbyte's, Dify's or OpenAPI 3.");
}

async function addMcp(
  url: string,
  flags: OutputOptions & { id?: string; name?: string; replace?: boolean },
): Promise<void> {
  const { addMcpServer } = await import("../connections/mcp/adding.ts");
  const { createRegistry } = await import("../connections/registry.ts");
  const { id, name, replace } = flags;
  const added = await withPlatform((platform) =>
    addMcpServer({ ...platform, registry: createRegistry(platform) }, { url, id, name, replace }),
  );
  warn(added.warnings);
  print(added, flags, () => `added ${added.id}`);
}

async function list(options: OutputOptions & { all?: boolean }): Promise<void> {
  const { listProviders } = await import("./provider-list.ts");
  await withPlatform((platform) => listProviders(platform, options));
}

async function remove(id: string, options: OutputOptions): Promise<void> {
  const { removeStoredProvider } = await import("../connections/stored-providers.ts");
  await withPlatform((platform) => removeStoredProvider(platform, id));
  print({ id, removed: true }, options, () => `removed ${id}`);
}
