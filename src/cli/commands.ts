import type { Command } from "commander";
import { addAuditCommands } from "./audit.ts";
import { addClientCommands } from "./client.ts";
import { addConnectionCommands } from "./connection.ts";
import { addDoctorCommand } from "./doctor.ts";
import { addGatewayCommands } from "./gateway.ts";
import { addGroupCommands } from "./group.ts";
import { addProviderCommands } from "./provider.ts";
import { addResourceCommands } from "./resource.ts";
import { addScopeCommands } from "./scope.ts";
import { addSignInSourceCommands } from "./sign-in-source.ts";
import { addSigningKeyCommands } from "./signing-key.ts";
import { addUpkeepCommands } from "./upkeep.ts";
import { addUserCommands } from "./user.ts";
import { addWebhookCommands } from "./webhook.ts";

/** Every command but `serve`. */
export function addCommands(program: Command): void {
  addUserCommands(program);
  addGroupCommands(program);
  addSignInSourceCommands(program);
  addClientCommands(program);
  addScopeCommands(program);
  addResourceCommands(program);
  addSigningKeyCommands(program);
  addProviderCommands(program);
  addConnectionCommands(program);
  addGatewayCommands(program);
  addWebhookCommands(program);
  addAuditCommands(program);
  addUpkeepCommands(program);
  addDoctorCommand(program);
}
