import type { Context } from "koa";
import { showSignIn } from "../../accounts/sign-in/sign-in-pages.ts";
import { currentSignIn, type SignedIn, signedInActor } from "../../accounts/sign-in/sign-ins.ts";
import { requireAnyClient } from "../../clients/active-client.ts";
import type { DeviceRequest } from "../../generated/client.ts";
import { actAs } from "../../platform/actors.ts";
import { excerpt } from "../../platform/errors.ts";
import { callerNetwork } from "../../platform/http/network.ts";
import { goTo, showPage } from "../../platform/http/pages.ts";
import { parseParameters } from "../../platform/http/parameters.ts";
import type { Platform } from "../../platform/platform.ts";
import { refundAttempt, requireAttempt } from "../../platform/throttle.ts";
import {
  type ConsentForm,
  type Question,
  readDecision,
  recordDecision,
  settleDecision,
  showConsent,
} from "../authorize/consent-page.ts";
import { settledAccess } from "../authorize/requested-access.ts";
import { PATHS } from "../paths.ts";
import type { Protocol } from "../protocol.ts";
import { activateDeviceCode, closeDeviceRequest, findDeviceRequest, formatUserCode } from "./requests.ts";

const WRONG_CODES = { perUser: 10, perNetwork: 50, windowSeconds: 900 };

/** Asks for the code, then for a decision. A link can bring the code, so no app skips the second (RFC 8628 §5.4). */
export async function showDevicePage(platform: Protocol, ctx: Context): Promise<void> {
  const { user_code: typed } = parseParameters(ctx.querystring, ["user_code"]);
  const signIn = await currentSignIn(platform, ctx);
  if (!signIn) return showSignIn(platform, ctx, { next: ctx.url });
  if (!typed) return showPage(platform, ctx, "oauth/device-code", { action: PATHS.device });
  const waiting = await findWaiting(platform, ctx, signIn, typed);
  if (!waiting) return showWrongCode(platform, ctx, typed);
  await showConsent(platform, ctx, signIn, waiting, consentForm(typed));
}

function consentForm(typed: string): ConsentForm {
  const userCode = formatUserCode(typed);
  const action = `${PATHS.device}?user_code=${userCode}`;
  return { action, userCode, switchAccount: `/auth/sign-in?next=${encodeURIComponent(action)}` };
}

export async function decideDevice(platform: Protocol, ctx: Context): Promise<void> {
  const { user_code: typed = "" } = parseParameters(ctx.querystring, ["user_code"]);
  ctx.state.wayBack = `${PATHS.device}?user_code=${formatUserCode(typed)}`;
  const decision = await readDecision(platform, ctx);
  if (!decision) return goTo(platform, ctx, ctx.state.wayBack);
  const { signIn, allowed } = decision;
  const waiting = await findWaiting(platform, ctx, signIn, typed);
  if (!waiting) return showClosed(platform, ctx);
  const settled = await settleDecision(platform, ctx, decision, waiting, consentForm(typed));
  if (!settled) return;
  const question = { ...waiting, ...settled };

  const decided = await actAs(platform.db, signedInActor(ctx, signIn), async (tx) => {
    if (!(await closeDeviceRequest(tx, waiting.request, allowed))) return false;
    await recordDecision(tx, ctx, signIn, question, allowed);
    if (allowed) await activateDeviceCode(tx, waiting.request, question, signIn);
    return true;
  });
  if (!decided) return showClosed(platform, ctx);
  showPage(platform, ctx, "oauth/device-done", { app: waiting.client.name, allowed });
}

/** Looks a code up, and checks its request against the client as it is now. Only wrong codes count (§5.1). */
async function findWaiting(
  platform: Platform,
  ctx: Context,
  { userId }: SignedIn,
  typed: string,
): Promise<(Question & { request: DeviceRequest }) | undefined> {
  const { perUser, perNetwork, windowSeconds } = WRONG_CODES;
  const limits = [
    { key: ["user code", "user", userId], attempts: perUser, windowSeconds },
    { key: ["user code", "network", callerNetwork(ctx)], attempts: perNetwork, windowSeconds },
  ];
  await requireAttempt(platform, limits, "wrong codes");
  const request = await findDeviceRequest(platform, typed);
  if (!request) return undefined;
  await refundAttempt(platform, limits);
  const client = await requireAnyClient(platform.pool, request.clientId);
  const asked = { scope: request.scopes.join(" "), resource: request.resourceUrl ?? undefined };
  return { request, client, access: await settledAccess(platform.db, client, asked) };
}

function showWrongCode(platform: Platform, ctx: Context, typed: string): void {
  ctx.status = 400;
  showPage(platform, ctx, "oauth/device-code", {
    action: PATHS.device,
    wrong: true,
    typed: excerpt(typed, 20),
  });
}

/** After a double click, or a page left open for too long. */
function showClosed(platform: Platform, ctx: Context): void {
  ctx.status = 400;
  showPage(platform, ctx, "oauth/device-closed", { again: PATHS.device });
}
