import { providerLooks } from "../../connections/pages/logos.ts";
import type { Vault } from "../../connections/vault.ts";
import { checklistOf, restoreSteps, skipStep } from "../checklist.ts";
import { overviewOf } from "../overview.ts";
import type { Screen } from "../screens.ts";

export function overviewScreen(vault: Vault): Screen {
  const { db } = vault;
  return {
    path: "/admin",
    view: "admin/overview",
    load: async ({ user }) => ({
      ...(await overviewOf(db)),
      checklist: await checklistOf(vault, user.id),
      lookOf: await providerLooks(vault),
    }),
    actions: {
      async "skip-step"({ actor }, { id = "" }) {
        await skipStep(db, id, actor);
        return { notice: "The step is skipped." };
      },
      async "restore-steps"({ actor }) {
        await restoreSteps(db, actor);
        return { notice: "The skipped steps are back on the list." };
      },
    },
  };
}
