import type Router from "@koa/router";
import { z } from "zod";
import { appUserId } from "../../clients/own-users.ts";
import { CALL_SCOPE } from "../../clients/scopes.ts";
import type { Vault } from "../../connections/vault.ts";
import { answerPreflight, clientOrigins } from "../../oauth/cors.ts";
import { confirmActor } from "../../platform/actors.ts";
import { Refusal } from "../../platform/errors.ts";
import { addOperation, pathParameter } from "../../platform/http/operations.ts";
import { addAsset, page, showPage } from "../../platform/http/pages.ts";
import { APPROVAL_PATHS, statusOf } from "./approvals.ts";
import { requireApp, requireAsker } from "./askers.ts";
import { decide, decisionInput, requireApprovalOf } from "./deciding.ts";
import { approvalShape, describeApproval } from "./description.ts";
import { readRequest } from "./stored-requests.ts";
import { awaitDecision, listWaiting, MAX_WAIT_SECONDS, waitingQuery } from "./waiting.ts";

const SECONDS = "must be a number of seconds";

const statusQuery = z.object({
  wait: z.coerce
    .number(SECONDS)
    .min(0, SECONDS)
    .default(0)
    .describe(`Seconds to wait for a decision. More than ${MAX_WAIT_SECONDS} counts as ${MAX_WAIT_SECONDS}`),
});

/** The API of approvals, and the page for an app's own user. An account's page is part of the console. */
export function addApprovalRoutes(router: Router, vault: Vault): void {
  const { db } = vault;
  const one = `${APPROVAL_PATHS.api}/:id`;

  addOperation(router, {
    method: "get",
    path: APPROVAL_PATHS.api,
    summary: "List the calls that wait for the app's own users to approve them, oldest first",
    security: { scheme: "clientSecret", scope: CALL_SCOPE },
    query: waitingQuery.extend({ user_id: appUserId.optional() }),
    response: z.object({ items: z.array(approvalShape), next: z.string().optional() }),
    authenticate: (ctx) => requireApp(vault, ctx),
    async handle({ caller, query }) {
      const whose = { AND: [caller.reach, { userId: null, appUserId: query.user_id }] };
      const { items, next } = await listWaiting(db, whose, query);
      return { items: items.map((approval) => describeApproval(vault, approval)), next };
    },
  });

  router.options(one, answerPreflight);
  addOperation(
    router,
    {
      method: "get",
      path: one,
      summary:
        "Read an approval or wait for its decision, with the token or the app's secret that made the call",
      security: { scheme: "accessToken", scope: CALL_SCOPE },
      query: statusQuery,
      response: approvalShape,
      authenticate: (ctx) => requireAsker(vault, ctx),
      async handle({ ctx, caller, param, query: { wait } }) {
        const gone = new AbortController();
        ctx.res.once("close", () => gone.abort());
        let approval = await requireApprovalOf(db, caller.reach, param("id"));
        if (wait > 0 && statusOf(approval) === "pending") {
          await awaitDecision(vault, approval, wait, gone.signal);
          // The token or the secret may have been revoked during the wait.
          await confirmActor(db, caller.actor);
          approval = await requireApprovalOf(db, caller.reach, approval.id);
        }
        const mayRead = caller.hasSecret && !approval.userId && statusOf(approval) === "pending";
        return describeApproval(vault, approval, mayRead ? await readRequest(vault, approval) : undefined);
      },
    },
    clientOrigins(vault),
  );

  addOperation(router, {
    method: "post",
    path: one,
    summary: "Allow or deny a call for one of the app's own users",
    security: { scheme: "clientSecret", scope: CALL_SCOPE },
    body: decisionInput,
    response: approvalShape,
    authenticate: (ctx) => requireApp(vault, ctx),
    async handle({ caller: { reach, actor }, param, body }) {
      const { id, userId } = await requireApprovalOf(db, reach, param("id"));
      if (userId) {
        const message =
          "this call is for an account, so only its owner can decide; send them to the approval's url";
        throw new Refusal("access_denied", message, { status: 403 });
      }
      const decider = { clientId: reach.clientId, userId: null };
      return describeApproval(vault, await decide(vault, decider, { id, ...body }, actor));
    },
  });

  // Anyone who has the link can open this, so it shows nothing of the call.
  router.get(`${APPROVAL_PATHS.notice}/:id`, page, async (ctx) => {
    const approval = await requireApprovalOf(db, { userId: null }, pathParameter(ctx, "id"));
    const pending = statusOf(approval) === "pending";
    showPage(vault, ctx, "approvals/in-the-app", { app: approval.share.client.name, pending });
  });
  addAsset(router, "approvals.css");
}
