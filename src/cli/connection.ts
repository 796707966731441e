import type { Command } from "commander";
import type { ConnectionDescription } from "../console/connection-search.ts";
import { addCommand, withExistingPlatform } from "./command.ts";
import { type OutputOptions, printTable } from "./output.ts";

export function addConnectionCommands(program: Command): void {
  const group = program.command("connection").description("users' accounts at providers");
  addCommand(group, "list", "list the connections, newest first, without their credentials")
    .option("--user <user>", "the email, username or id of the account that owns them")
    .option("--client <client-id>", "an app that they are shared with, or whose own users own them")
    .option("--app-user <id>", "the id that an app gave its own user")
    .option("--provider <id>", "the provider that they are at")
    .option("--health <health>", "working, retrying or needs_reconnecting")
    .action(async (options: OutputOptions & { appUser?: string }) => {
      const { searchConnections } = await import("../console/connection-search.ts");
      const connections: ConnectionDescription[] = [];
      await withExistingPlatform(async ({ db }) => {
        let after: string | undefined;
        do {
          const page = await searchConnections(db, {
            ...options,
            app_user: options.appUser,
            after,
            limit: 200,
          });
          connections.push(...page.items);
          after = page.next;
        } while (after);
      });
      const rows = options.json ? connections : connections.map(inBrief);
      printTable(rows, ["id", "provider", "owner", "health", "apps"], options);
    });
}

function inBrief(connection: ConnectionDescription): Record<string, unknown> {
  const { user_email, client_name, app_user_id, shared_with } = connection;
  const owner = user_email ?? (app_user_id ? `${app_user_id} at ${client_name}` : client_name);
  return { ...connection, owner, apps: shared_with.map(({ name }) => name).join(", ") };
}
