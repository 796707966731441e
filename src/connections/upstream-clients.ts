import { type Actor, actAs, COMMAND_LINE } from "../platform/actors.ts";
import { type AuditEntry, audit } from "../platform/audit/audit.ts";
import type { Platform } from "../platform/platform.ts";
import type { OperatorValues } from "../providers/provider.ts";

/** Names an app's own client at a provider. */
export interface UpstreamClientKey {
  appId: string;
  provider: string;
}

export async function setUpstreamClient(
  { db, keyring }: Platform,
  key: UpstreamClientKey,
  values: OperatorValues,
  actor: Actor = COMMAND_LINE,
): Promise<void> {
  const data = { sealedValues: keyring.seal(JSON.stringify(values), rowOf(key)) };
  await actAs(db, actor, async (tx) => {
    await tx.upstreamClient.upsert({
      where: { appId_provider: key },
      create: { ...key, ...data },
      update: data,
    });
    await audit(tx, actor, entryFor("provider.app_client_set", key));
  });
}

export async function findUpstreamClient(
  platform: Platform,
  key: UpstreamClientKey,
): Promise<OperatorValues | undefined> {
  const row = await platform.db.upstreamClient.findUnique({ where: { appId_provider: key } });
  return row ? openUpstreamClient(platform, key, row.sealedValues) : undefined;
}

export function openUpstreamClient(
  { keyring }: Platform,
  key: UpstreamClientKey,
  sealed: string,
): OperatorValues {
  return JSON.parse(keyring.open(sealed, rowOf(key)));
}

/** Connections that it made can no longer be refreshed, so their users are asked to connect again. */
export async function removeUpstreamClient(
  { db }: Platform,
  key: UpstreamClientKey,
  actor: Actor = COMMAND_LINE,
): Promise<void> {
  await actAs(db, actor, async (tx) => {
    await tx.upstreamClient.deleteMany({ where: key });
    await audit(tx, actor, entryFor("provider.app_client_removed", key));
  });
}

function entryFor(action: AuditEntry["action"], { appId, provider }: UpstreamClientKey): AuditEntry {
  return { action, clientId: appId, details: { provider } };
}

function rowOf({ appId, provider }: UpstreamClientKey): string {
  return `upstream_clients:${appId}:${provider}`;
}
