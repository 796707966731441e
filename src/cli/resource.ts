import type { Command } from "commander";
import {
  createResource,
  deleteResource,
  describeResource,
  listResources,
  type ResourceChanges,
  updateResource,
} from "../clients/resources.ts";
import { addCommand, withPlatform } from "./command.ts";
import { collectGroups, collectWords, lifetime } from "./flags.ts";
import { type OutputOptions, printRecord, printTable } from "./output.ts";

interface ResourceOptions extends OutputOptions {
  name?: string;
  scope?: string[];
  defaultScope?: string[];
  allowGroup?: string[];
  accessContact?: string;
  client?: string;
  implied?: boolean;
  tokenFormat?: "opaque" | "jwt";
  accessTokenTtl?: string;
}

export function addResourceCommands(program: Command): void {
  const group = program
    .command("resource")
    .description("the APIs and MCP servers that tokens can be bound to");

  withResourceFlags(addCommand(group, "create <url>", "register a resource"), true).action(
    async (url: string, options: ResourceOptions) => {
      const input = { ...changesFrom(options), url, scopes: options.scope ?? [] };
      printRecord(describeResource(await withPlatform(({ db }) => createResource(db, input))), options);
    },
  );

  addCommand(group, "list", "list the resources").action(async (options: OutputOptions) => {
    const resources = await withPlatform(({ db }) => listResources(db));
    printTable(resources.map(describeResource), ["url", "name", "token_format", "scopes"], options);
  });

  withResourceFlags(
    addCommand(group, "update <url>", "change a resource; a list replaces the old list"),
    false,
  ).action(async (url: string, options: ResourceOptions) => {
    const resource = await withPlatform(({ db }) => updateResource(db, url, changesFrom(options)));
    printRecord(describeResource(resource), options);
  });

  addCommand(group, "delete <url>", "delete a resource, and end its tokens").action(
    async (url: string, options: OutputOptions) => {
      printRecord(describeResource(await withPlatform(({ db }) => deleteResource(db, url))), options);
    },
  );
}

function withResourceFlags(command: Command, creating: boolean): Command {
  const scope = command.createOption("--scope <scopes>", "what its tokens can hold; new scopes are added");
  command
    .addOption(scope.makeOptionMandatory(creating).argParser(collectWords))
    .option("--default-scope <scopes>", 'what a request with no scope gets; "" for all', collectWords)
    .option(
      "--allow-group <group>",
      'only its members get tokens for it; repeat for more, "" for everyone',
      collectGroups,
    )
    .option("--access-contact <text>", "whom other users are told to ask")
    .option(
      "--client <id>",
      'the client that serves it, and may trade its tokens for agent tokens; "" for none',
    )
    .option("--name <name>", "what the consent page calls it")
    .option("--token-format <format>", "opaque (the default), or jwt for tokens that it can check offline")
    .option(
      "--access-token-ttl <seconds>",
      'the longest that its access tokens live; "" for no limit of its own',
    )
    .option("--implied", "a self-registered client that asks for its scopes and names no resource gets it");
  return creating ? command : command.option("--no-implied", "turn --implied off");
}

function changesFrom(options: ResourceOptions): ResourceChanges {
  return {
    name: options.name,
    scopes: options.scope,
    defaultScopes: options.defaultScope,
    allowedGroups: options.allowGroup,
    accessContact: options.accessContact,
    clientId: options.client,
    implied: options.implied,
    tokenFormat: options.tokenFormat,
    accessTokenTtl: lifetime(options.accessTokenTtl),
  };
}
