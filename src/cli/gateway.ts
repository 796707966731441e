import type { Command } from "commander";
import type { Registry } from "../connections/registry.ts";
import type { Platform } from "../platform/platform.ts";
import { addCommand, withPlatform } from "./command.ts";
import { collectGroups } from "./flags.ts";
import { type OutputOptions, print, printRecord, printTable, warn } from "./output.ts";

interface GatewayFlags extends OutputOptions {
  allow?: string[];
  ask?: string[];
  allowGroup?: string[];
}

// The commands import what they need themselves, so that the other commands start without it.
export function addGatewayCommands(program: Command): void {
  const group = program.command("gateway").description("let MCP clients reach a remote MCP provider");

  addCommand(group, "on <provider>", "turn a gateway on, or change it; a list replaces the old list")
    .option(
      "--allow <tool>",
      'a tool that clients may call, or *; repeat for more, "" for none',
      collectTools,
    )
    .option("--ask <tool>", 'a tool whose calls the user must approve, or *; "" for none', collectTools)
    .option(
      "--allow-group <group>",
      'only its members may use it; repeat for more, "" for everyone',
      collectGroups,
    )
    .action(turnOn);

  addCommand(group, "off <provider>", "turn a gateway off, and end its tokens").action(
    async (provider: string, flags: OutputOptions) => {
      const { turnGatewayOff } = await import("../proxy/mcp/setup.ts");
      await withPlatform((platform) => turnGatewayOff(platform, provider));
      print({ provider, enabled: false }, flags, () => `turned the gateway for ${provider} off`);
    },
  );

  addCommand(group, "list", "list the gateways that are on").action(async (flags: OutputOptions) => {
    const { listGateways } = await import("../proxy/mcp/setup.ts");
    printTable(
      await withRegistry(listGateways),
      ["provider", "url", "allow", "ask", "allowed_groups"],
      flags,
    );
  });
}

async function turnOn(provider: string, flags: GatewayFlags): Promise<void> {
  const { saveGateway } = await import("../proxy/mcp/setup.ts");
  const changes = { allow: flags.allow, ask: flags.ask, allowedGroups: flags.allowGroup };
  const { warnings, ...gateway } = await withRegistry((platform) => saveGateway(platform, provider, changes));
  warn(warnings);
  printRecord(flags.json ? { ...gateway, warnings } : gateway, flags);
}

function collectTools(value: string, earlier: string[] = []): string[] {
  return value === "" ? earlier : [...earlier, value];
}

async function withRegistry<Result>(
  run: (platform: Platform & { registry: Registry }) => Promise<Result>,
): Promise<Result> {
  const { createRegistry } = await import("../connections/registry.ts");
  return withPlatform((platform) => run({ ...platform, registry: createRegistry(platform) }));
}
