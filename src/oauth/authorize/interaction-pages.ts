import { decodeJwt } from "jose";
import type { Context } from "koa";
import { showSignIn } from "../../accounts/sign-in/sign-in-pages.ts";
import { currentSignIn, type SignedIn, signedInActor } from "../../accounts/sign-in/sign-ins.ts";
import { describeRedirect, isLocalRedirect } from "../../clients/redirects.ts";
import { actAs } from "../../platform/actors.ts";
import { Refusal } from "../../platform/errors.ts";
import { pathParameter } from "../../platform/http/operations.ts";
import { goTo } from "../../platform/http/pages.ts";
import { words } from "../../platform/input.ts";
import type { Flow, FlowAnswer } from "../engine/engine.ts";
import { PATHS } from "../paths.ts";
import type { Protocol } from "../protocol.ts";
import { notAdmitted } from "./admission.ts";
import { requestOfFlow } from "./authorization-request.ts";
import {
  type ConsentForm,
  readDecision,
  recordDecision,
  settleDecision,
  showConsent,
} from "./consent-page.ts";
import { retryPath, retryQuery, showFlowOver, switchAccountPath } from "./retry.ts";

/** Shows what the request needs next: the sign-in form or the consent page. */
export async function showInteraction(protocol: Protocol, ctx: Context): Promise<void> {
  const flow = await ownFlow(protocol, ctx);
  if (!flow) return showFlowOver(protocol, ctx);
  const request = await requestOfFlow(protocol, flow);
  const { client, redirectUri, parameters } = request;
  const signIn = await currentSignIn(protocol, ctx);

  if (flow.needs === "consent") {
    if (!awaitsConsentOf(flow, signIn)) return showFlowOver(protocol, ctx);
    return showConsent(protocol, ctx, signIn, request, consentForm(ctx, flow, redirectUri));
  }
  if (!signIn || !answersFlow(signIn, flow)) {
    const email = parameters.login_hint ?? signIn?.user.email;
    return showSignIn(protocol, ctx, { next: ctx.url, app: client.name, email, maxAge: maxAgeOf(flow) });
  }
  // The engine verified the hint when the request arrived (OpenID Connect Core §3.1.2.2).
  const hinted = parameters.id_token_hint && decodeJwt(parameters.id_token_hint).sub;
  if (!hinted || hinted === signIn.user.subject) return finish(protocol, ctx, flow, { signIn });
  const refusal = new Refusal(
    "login_required",
    "another user signed in than the one that id_token_hint names",
  );
  await finish(protocol, ctx, flow, { refusal });
}

export async function decideConsent(protocol: Protocol, ctx: Context): Promise<void> {
  ctx.state.wayBack = retryPath(ctx);
  const decision = await readDecision(protocol, ctx);
  if (!decision) return showFlowOver(protocol, ctx);
  const { signIn, allowed } = decision;

  const flow = await ownFlow(protocol, ctx);
  if (!flow || !awaitsConsentOf(flow, signIn)) {
    // After a double click on Allow the consent is remembered, and starting again leads straight to the app.
    const retry = retryPath(ctx);
    return retry && allowed ? goTo(protocol, ctx, retry) : showFlowOver(protocol, ctx);
  }
  const request = await requestOfFlow(protocol, flow);
  const page = consentForm(ctx, flow, request.redirectUri);
  const settled = await settleDecision(protocol, ctx, decision, request, page);
  if (!settled) return;
  await actAs(protocol.db, signedInActor(ctx, signIn), (tx) =>
    recordDecision(tx, ctx, signIn, { ...request, ...settled }, allowed),
  );
  const refusal = settled.barred ? notAdmitted() : new Refusal("access_denied", "User denied access");
  await finish(protocol, ctx, flow, allowed ? { consent: true } : { refusal });
}

function consentForm(ctx: Context, flow: Flow, redirectUri: string): ConsentForm {
  return {
    action: ctx.url,
    destination: { name: describeRedirect(redirectUri), isLocal: isLocalRedirect(redirectUri) },
    switchAccount: switchAccountPath(flow),
  };
}

/** The flow of this page, if it is this browser that began it. */
async function ownFlow({ engine }: Protocol, ctx: Context): Promise<Flow | undefined> {
  const id = pathParameter(ctx, "uid");
  return engine.holdsFlow(id, ctx.get("Cookie")) ? engine.findFlow(id) : undefined;
}

/** How many seconds before the request the user may have last proved who they are. */
function maxAgeOf({ parameters: { prompt, max_age } }: Flow): number | undefined {
  if (words(prompt).includes("login")) return 0;
  return max_age === undefined ? undefined : Number(max_age);
}

/** A source may sign a user in now on the strength of a password that they typed there yesterday. */
function answersFlow({ authenticatedAt, enteredAt }: SignedIn, flow: Flow): boolean {
  const oldest = flow.askedAt - (maxAgeOf(flow) ?? Number.POSITIVE_INFINITY) * 1000;
  return (enteredAt ?? authenticatedAt).getTime() >= flow.askedAt && authenticatedAt.getTime() >= oldest;
}

function awaitsConsentOf(flow: Flow, signIn: SignedIn | undefined): signIn is SignedIn {
  return signIn !== undefined && flow.needs === "consent" && flow.signInId === signIn.id;
}

async function finish(protocol: Protocol, ctx: Context, flow: Flow, answer: FlowAnswer): Promise<void> {
  await protocol.engine.answerFlow(flow.id, answer);
  goTo(protocol, ctx, `${PATHS.authorization}/${flow.id}${retryQuery(flow)}`);
}
