import { hasSecondFactor } from "../accounts/second-factors/requirement.ts";
import type { Vault } from "../connections/vault.ts";
import { type Actor, actAs } from "../platform/actors.ts";
import { audit } from "../platform/audit/audit.ts";
import type { Database } from "../platform/database/database.ts";
import { invalidRequest } from "../platform/errors.ts";

/** What a new server needs, and how to tell that it is done. The second factor is that of the admin who looks. */
const STEPS: Record<string, (vault: Vault, adminId: string) => Promise<boolean> | boolean> = {
  app: async ({ db }) =>
    (await db.client.findFirst({ where: { registeredBy: "operator" }, select: { id: true } })) !== null,
  provider: async ({ registry }) => (await registry.list()).length > 0,
  mail: ({ settings }) => Boolean(settings.smtpUrl),
  "second-factor": ({ db }, adminId) => hasSecondFactor(db, adminId),
};

export interface ChecklistStep {
  id: string;
  state: "done" | "skipped" | "open";
}

export async function checklistOf(vault: Vault, adminId: string): Promise<ChecklistStep[]> {
  const skipped = (await vault.db.skippedStep.findMany()).map(({ step }) => step);
  const steps: ChecklistStep[] = [];
  for (const [id, isDone] of Object.entries(STEPS)) {
    const undone = skipped.includes(id) ? "skipped" : "open";
    steps.push({ id, state: (await isDone(vault, adminId)) ? "done" : undone });
  }
  return steps;
}

/** Leaves a step out for every admin. */
export async function skipStep(db: Database, step: string, actor: Actor): Promise<void> {
  if (!Object.hasOwn(STEPS, step))
    throw invalidRequest(`the step must be one of ${Object.keys(STEPS).join(", ")}`);
  await actAs(db, actor, async (tx) => {
    await tx.skippedStep.createMany({ data: { step }, skipDuplicates: true });
    await audit(tx, actor, { action: "checklist.step_skipped", details: { step } });
  });
}

export async function restoreSteps(db: Database, actor: Actor): Promise<void> {
  await actAs(db, actor, async (tx) => {
    await tx.skippedStep.deleteMany();
    await audit(tx, actor, { action: "checklist.restored" });
  });
}
