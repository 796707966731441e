import { hasKeys } from "../../clients/client-kinds.ts";
import type { Vault } from "../../connections/vault.ts";
import type { Client, Resource } from "../../generated/client.ts";
import { inNode } from "./node.ts";
import { inPython } from "./python.ts";
import { sampleCall } from "./sample-call.ts";
import { scriptFor } from "./scripts.ts";
import { inShell } from "./shell.ts";

/** What an app's page needs for its "Try it" panel. */
export async function tryItFor(vault: Vault, client: Client, resources: Resource[]): Promise<object> {
  const sample = sampleCall(await vault.registry.list(client.id));
  const script = scriptFor({ issuer: vault.settings.issuer, client, resources, sample });
  if (!script) return { needsLibrary: hasKeys(client) || client.requireDpop || client.requirePar };
  const callsProvider = script.steps.some((step) => step.does === "get" && step.mayNeedConsent);
  return {
    ...script,
    needsUser: callsProvider,
    lacksProvider: callsProvider && !sample.isOffered,
    shell: (secret?: string) => inShell(script, secret),
    node: inNode(script),
    python: inPython(script),
  };
}
