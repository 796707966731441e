import type { Context } from "koa";
import { recordUse } from "../../accounts/sign-in/lapsing.ts";
import { currentSignIn, findSignIn, type SignedIn } from "../../accounts/sign-in/sign-ins.ts";
import { unknownClient } from "../../clients/active-client.ts";
import { isSelfRegistered } from "../../clients/client-kinds.ts";
import { resolveClient } from "../../clients/metadata-documents.ts";
import { requireRegisteredRedirect } from "../../clients/redirects.ts";
import { Refusal } from "../../platform/errors.ts";
import { pathParameter } from "../../platform/http/operations.ts";
import { goTo } from "../../platform/http/pages.ts";
import { encodeParameters, parseParameters } from "../../platform/http/parameters.ts";
import { toAccount } from "../claims.ts";
import { AUTHORIZATION_PARAMETERS } from "../contracts.ts";
import type { Situation, Step } from "../engine/engine.ts";
import { PATHS } from "../paths.ts";
import type { Protocol } from "../protocol.ts";
import { type Admission, admit, notAdmitted, noteBarred } from "./admission.ts";
import { type AuthorizationRequest, accessOfStored, requestOfFlow } from "./authorization-request.ts";
import { issueCode } from "./codes.ts";
import { hasConsented } from "./consent.ts";
import { withinLimit } from "./navigation.ts";
import { readPushedRequest } from "./pushed-requests.ts";
import { accessForUser } from "./requested-access.ts";
import { refuseUnasked, returnRefusal, returnToApp } from "./responses.ts";
import { retryQuery, showFlowOver } from "./retry.ts";
import { asJudged } from "./tolerance.ts";

/** Who is signed in, and how much of the request their groups allow. */
type Visitor = Admission & { signIn: SignedIn };

/** Until the client and its redirect are proved, a mistake is a page and never a redirect (RFC 6749 §4.1.2.1). */
export async function authorize(protocol: Protocol, ctx: Context): Promise<void> {
  const query = parseParameters(withinLimit(ctx.querystring), AUTHORIZATION_PARAMETERS);
  const { client_id, request_uri } = query;
  const [client, signIn] = await Promise.all([
    client_id ? resolveClient(protocol, ctx, client_id) : undefined,
    findSignIn(protocol, ctx),
  ]);
  if (!client) throw unknownClient(client_id);
  const parameters = request_uri ? await readPushedRequest(protocol.engine, client.id, request_uri) : query;
  const redirectUri = requireRegisteredRedirect(client, parameters.redirect_uri);
  // An app's silent renewal does not show that anyone is at the browser.
  if (signIn && parameters.prompt !== "none") await recordUse(protocol, signIn);

  const readAccess = request_uri ? accessOfStored : accessForUser;
  const access = await readAccess(protocol.db, client, parameters).catch(refusalAsValue);
  if (access instanceof Refusal)
    return refuseUnasked(protocol, ctx, { client, redirectUri, parameters }, access);
  const request = { client, redirectUri, parameters, access };
  const checked = request_uri ? { client_id, request_uri } : asJudged(query, access);
  const visitor = await visitorOf(protocol, request, signIn);
  const situation = await situationOf(protocol, ctx, request, visitor, false);
  const step = await protocol.engine.startFlow(encodeParameters(checked), situation);
  if ("refusal" in step) {
    // With `prompt=none`, asking again with a page would not help this user.
    const barred = step.refusal.code === "consent_required" && visitor?.barred;
    if (barred) noteBarred(ctx, barred);
    return refuseUnasked(protocol, ctx, request, barred ? notAdmitted() : step.refusal);
  }
  // Anyone can make us store a request that waits for a sign-in, so the rate limit counts these.
  ctx.state.startedFlow = "flow" in step;
  await follow(protocol, ctx, request, visitor, step);
}

/** Takes the request up again after the user has signed in or decided. */
export async function resume(protocol: Protocol, ctx: Context): Promise<void> {
  const { engine } = protocol;
  const signIn = await currentSignIn(protocol, ctx);
  const flow = signIn && (await engine.findFlow(pathParameter(ctx, "uid")));
  // The sign-in may have ended since the user answered, or the browser may have changed hands.
  if (!flow || (flow.answered.subject ?? signIn.user.subject) !== signIn.user.subject)
    return showFlowOver(protocol, ctx);
  ctx.state.claimedClientId = flow.parameters.client_id;
  const request = await requestOfFlow(protocol, flow);
  const visitor = await visitorOf(protocol, request, signIn);
  const situation = await situationOf(protocol, ctx, request, visitor, flow.answered.consent);
  const step = await engine.resumeFlow(flow.id, situation);
  if (!step) return showFlowOver(protocol, ctx);
  await follow(protocol, ctx, request, visitor, step);
  // The page that told the user whom to ask has listed this refusal already.
  if (visitor?.barred && ctx.state.refusal?.code === "access_denied") ctx.state.refusal = undefined;
}

async function visitorOf(
  { pool }: Protocol,
  request: AuthorizationRequest,
  signIn: SignedIn | undefined,
): Promise<Visitor | undefined> {
  return signIn && { signIn, ...(await admit(pool, signIn.userId, request)) };
}

/**
 * The engine sees the whole request, so that a flow still holds all of it if the user changes accounts. A barred
 * user counts as one who has not consented, and the consent page tells them whom to ask.
 * @param justAllowed whether the user pressed Allow in this very flow
 */
async function situationOf(
  { pool, prerequisiteOf }: Protocol,
  ctx: Context,
  { client, redirectUri, access }: AuthorizationRequest,
  visitor: Visitor | undefined,
  justAllowed: boolean,
): Promise<Situation> {
  const known = { client, redirectUri, access, cookie: ctx.get("Cookie") };
  if (!visitor) return { ...known, consented: false };
  const { signIn } = visitor;
  // Any program can pose as a self-registered client, so an earlier consent proves nothing (RFC 8252 §8.6).
  const consented =
    !visitor.barred &&
    (justAllowed || !isSelfRegistered(client)) &&
    (client.skipConsent ||
      (await hasConsented(pool, { userId: signIn.userId, clientId: client.id }, visitor.access))) &&
    ((await (await prerequisiteOf({ client, access }))?.isMet(signIn.userId)) ?? true);
  return { ...known, signIn, account: toAccount(signIn.user), consented };
}

async function follow(
  protocol: Protocol,
  ctx: Context,
  request: AuthorizationRequest,
  visitor: Visitor | undefined,
  step: Step,
): Promise<void> {
  for (const cookie of step.cookies) ctx.append("Set-Cookie", cookie);
  if ("flow" in step)
    return goTo(protocol, ctx, `${PATHS.interaction}/${step.flow.id}${retryQuery(step.flow)}`);
  if ("refusal" in step) return returnRefusal(protocol, ctx, request, step.refusal);
  if (
    visitor &&
    (await issueCode(protocol, ctx, { ...request, access: visitor.access }, visitor.signIn, step.code))
  )
    return returnToApp(protocol, ctx, request, { code: step.code.value });
  const message = "the user's sign-in or this app's access has just ended; start again";
  returnRefusal(protocol, ctx, request, new Refusal("login_required", message));
}

function refusalAsValue(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  throw error;
}
