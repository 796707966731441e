import { isSelfRegistered } from "../../clients/client-kinds.ts";
import { logoPath } from "../../clients/logos.ts";
import { providerLooks } from "../../connections/pages/logos.ts";
import type { Vault } from "../../connections/vault.ts";
import { Refusal } from "../../platform/errors.ts";
import { parseInput } from "../../platform/input.ts";
import { APPROVAL_PATHS, type FullApproval, statusOf } from "../../proxy/approvals/approvals.ts";
import {
  DECISION_SECONDS,
  decide,
  decisionInput,
  requireApprovalOf,
} from "../../proxy/approvals/deciding.ts";
import { readableRequest } from "../../proxy/approvals/readable/readable-request.ts";
import { readRequest } from "../../proxy/approvals/stored-requests.ts";
import { listWaiting } from "../../proxy/approvals/waiting.ts";
import type { Screen } from "../screens.ts";
import type { Visit } from "../visits.ts";

/** Where an account's owner, and nobody else, reads a call that is waiting and answers it. */
export function approvalScreen(vault: Vault): Screen {
  return {
    path: `${APPROVAL_PATHS.page}/:id`,
    view: "approvals/approval",
    async load(visit) {
      const approval = await ownApproval(vault, visit);
      const status = statusOf(approval);
      const request = status === "pending" ? await readRequest(vault, approval) : undefined;
      const [summary] = await summarize(vault, [approval]);
      return {
        ...summary,
        status,
        minutes: DECISION_SECONDS / 60,
        request: request && readableRequest(request),
      };
    },
    actions: {
      async decide({ user, param, actor }, form) {
        const { decision } = parseInput(decisionInput, { ...form });
        await decide(vault, { userId: user.id }, { id: param("id"), decision }, actor);
        return { notice: decision === "allow" ? "You allowed this request." : "You denied this request." };
      },
    },
  };
}

/** What the account's home page lists. */
export async function waitingApprovals(vault: Vault, userId: string): Promise<object[]> {
  return summarize(vault, (await listWaiting(vault.db, { userId }, { limit: 200 })).items);
}

async function ownApproval({ db }: Vault, { user, param }: Visit): Promise<FullApproval> {
  try {
    return await requireApprovalOf(db, { userId: user.id }, param("id"));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const message = `there is no such request for ${user.email}; it has ended, or it is for another account`;
    throw new Refusal("not_found", message, { status: 404 });
  }
}

async function summarize(vault: Vault, approvals: FullApproval[]): Promise<object[]> {
  const lookOf = await providerLooks(vault);
  return approvals.map(({ share: { client, connection }, ...approval }) => ({
    approval,
    connection,
    app: { name: client.name, logo: logoPath(client), unverified: isSelfRegistered(client) },
    provider: lookOf(connection.provider),
  }));
}
