import type { Context } from "koa";
import { showSignIn } from "../../accounts/sign-in/sign-in-pages.ts";
import { currentSignIn, type SignedIn, signedInActor } from "../../accounts/sign-in/sign-ins.ts";
import { logoPath } from "../../clients/logos.ts";
import { describeRedirect } from "../../clients/redirects.ts";
import { isProxyOnly } from "../../clients/scopes.ts";
import { type Admission, admit, NO_ACCESS, showBarred } from "../../oauth/authorize/admission.ts";
import { type Actor, actAs } from "../../platform/actors.ts";
import { checkFormToken, formToken } from "../../platform/http/forms.ts";
import { leaveFor, showPage } from "../../platform/http/pages.ts";
import { lockOwner } from "../connections.ts";
import { withQuery } from "../paths.ts";
import { fingerprint, recordPromise } from "../store/agreement.ts";
import type { Vault } from "../vault.ts";
import { actOnCard, noticeIn, picksIn, readCardForm } from "./card-actions.ts";
import { type ViewOptions, viewOfCard } from "./card-view.ts";
import { appsAwaitingContinue, buildCards, type Card, shareCard } from "./cards.ts";
import { forApp } from "./for-app.ts";
import { isTicketFor, readWizardRequest, type WizardRequest, wizardPath } from "./wizard-request.ts";
import { agreeForApps, endVisit, visitIn, type WizardVisit } from "./wizard-visit.ts";

interface Wizard extends WizardRequest {
  signIn: SignedIn;
  barred: Admission["barred"];
  visit: WizardVisit;
  cards: Card[];
  /** This page, with the accounts that it shows as chosen. */
  path: string;
}

export async function showWizard(vault: Vault, ctx: Context): Promise<void> {
  const wizard = await openWizard(vault, ctx);
  if (wizard) render(vault, ctx, wizard, { notice: noticeIn(vault, ctx) });
}

export async function answerWizard(vault: Vault, ctx: Context): Promise<void> {
  const form = await readCardForm(ctx);
  const wizard = await openWizard(vault, ctx);
  if (!wizard) return;
  const { client, signIn, visit, cards, path } = wizard;
  ctx.state.wayBack = path;
  checkFormToken(vault, ctx, signIn.id, form.csrf);
  const actor = forApp(signedInActor(ctx, signIn), client.id, signIn.userId);

  if (form.decision === "deny") {
    await endVisit(vault.db, visit, signIn.userId);
    return leave(vault, ctx, wizard, false);
  }
  if (wizard.barred) return render(vault, ctx, wizard, {});
  if (form.decision !== "allow") {
    const notice = await actOnCard(vault, ctx, cards, form, { userId: signIn.userId, path }, actor);
    if (notice) render(vault, ctx, wizard, { notice, form });
    return;
  }
  const unmet = cards.find((card) => card.state !== "connected");
  if (unmet || form.shown !== fingerprintOf(wizard)) {
    ctx.status = 400;
    const problem = unmet
      ? "Connect every account below before you continue."
      : "Your accounts have changed, or what this app may see has. Check the page, then continue.";
    return render(vault, ctx, wizard, { problem });
  }
  await shareChosen(vault, wizard, actor);
  leave(vault, ctx, wizard, true);
}

/** Checks the app's request before anything else. Undefined means that the sign-in form is showing. */
async function openWizard(vault: Vault, ctx: Context): Promise<Wizard | undefined> {
  const request = await readWizardRequest(vault, ctx.querystring);
  const { client, list, ticket } = request;
  const signIn = await currentSignIn(vault, ctx);
  if (!signIn || (ticket && !isTicketFor(vault, request, signIn.userId))) {
    const problem =
      signIn && `This link is for another account. Sign in as the user that ${client.name} knows.`;
    if (signIn || ctx.method === "POST") ctx.status = 403;
    await showSignIn(vault, ctx, { next: wizardPath(request), app: client.name, problem });
    return undefined;
  }
  const { barred } = await admit(vault.pool, signIn.userId, { client, access: NO_ACCESS });
  const visit = visitIn(vault, ctx.querystring, signIn.id, client.id);
  const cards = await buildCards(vault, list, {
    owner: { userId: signIn.userId },
    appId: client.id,
    use: picksIn(ctx),
    wizardVisit: visit.id,
  });
  const start = withQuery(wizardPath(request), { visit: visit.sealed });
  const picks = cards.flatMap(({ chosen }) => chosen?.id ?? []);
  return {
    ...request,
    signIn,
    barred,
    visit,
    cards,
    path: picks.reduce((path, use) => withQuery(path, { use }), start),
  };
}

function render(
  vault: Vault,
  ctx: Context,
  wizard: Wizard,
  options: ViewOptions & { problem?: string },
): void {
  const { client, signIn, barred, cards, back, path } = wizard;
  const destination = back && describeRedirect(back.redirectUri);
  if (barred) {
    const switchAccount = `/auth/sign-in?next=${encodeURIComponent(wizardPath(wizard))}`;
    showBarred(vault, ctx, signIn, barred, { action: path, switchAccount, destination });
    return;
  }
  showPage(vault, ctx, "connections/wizard", {
    app: client.name,
    logo: logoPath(client),
    user: signIn.user,
    cards: cards.map((card) => viewOfCard(vault, card, options)),
    ready: cards.every((card) => card.state === "connected"),
    shown: fingerprintOf(wizard),
    proxyOnly: isProxyOnly(client),
    problem: options.problem,
    destination,
    path,
    csrf: formToken(vault, signIn.id),
  });
}

function fingerprintOf({ cards, client }: Wizard): string {
  const named = cards.flatMap((card) => appsAwaitingContinue(card).map(({ id }) => `${card.id} ${id}`));
  return fingerprint(
    cards.map(({ chosen }) => chosen),
    isProxyOnly(client) ? [...named, "proxy only"] : named,
  );
}

function shareChosen({ db }: Vault, { client, signIn, visit, cards }: Wizard, actor: Actor): Promise<void> {
  const owner = { userId: signIn.userId };
  return actAs(db, actor, async (tx) => {
    await lockOwner(tx, owner);
    for (const card of cards) {
      const { chosen } = card;
      if (!chosen) continue;
      await shareCard(tx, owner, card, client.id, actor);
      await recordPromise(tx, chosen.id, client.id, isProxyOnly(client));
      const named = appsAwaitingContinue(card).map(({ id }) => id);
      await agreeForApps(tx, visit, chosen, named, actor);
    }
    await endVisit(tx, visit, signIn.userId);
  });
}

function leave(vault: Vault, ctx: Context, { back, client, barred }: Wizard, success: boolean): void {
  if (!back) {
    showPage(vault, ctx, "connections/finished", { app: client.name, success });
    return;
  }
  // Apps written against AutoGPT itself look for `user_cancelled`.
  const outcome: Record<string, string> = success
    ? {}
    : { error: barred ? "access_denied" : "user_cancelled" };
  leaveFor(ctx, withQuery(back.redirectUri, { success: String(success), state: back.state, ...outcome }));
}
