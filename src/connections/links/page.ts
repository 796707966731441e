import type { Context } from "koa";
import { type ActiveClient, requireActiveClient } from "../../clients/active-client.ts";
import { logoPath } from "../../clients/logos.ts";
import { isRegisteredRedirect } from "../../clients/redirects.ts";
import type { ConnectLink } from "../../generated/client.ts";
import { anonymousActor } from "../../platform/actors.ts";
import { hashSecret } from "../../platform/crypto/secrets.ts";
import { Refusal } from "../../platform/errors.ts";
import { browserId, formToken, readForm } from "../../platform/http/forms.ts";
import { pathParameter } from "../../platform/http/operations.ts";
import { leaveFor, showPage } from "../../platform/http/pages.ts";
import type { Outcome } from "../../providers/answers/failure.ts";
import { isStatic } from "../health.ts";
import { connectCard, draftFromCard, MAX_FORM_BYTES } from "../pages/card-actions.ts";
import { type ViewOptions, viewOfCard } from "../pages/card-view.ts";
import { buildCards, type Card } from "../pages/cards.ts";
import { forApp } from "../pages/for-app.ts";
import { withQuery } from "../paths.ts";
import type { Draft } from "../store/saving.ts";
import type { Vault } from "../vault.ts";
import { completeLink, holdForConfirmation, linkOver } from "./completion.ts";
import { failLink, isOpen } from "./links.ts";

interface Visit {
  link: ConnectLink;
  client: ActiveClient;
}

/** Looking spends nothing, so a chat client's preview or a mail scanner does no harm. */
export async function showLink(vault: Vault, ctx: Context): Promise<void> {
  const visit = await openLink(vault, ctx);
  render(vault, ctx, visit, await cardOf(vault, visit.link), {});
}

export async function answerLink(vault: Vault, ctx: Context): Promise<void> {
  const form = await readForm(vault, ctx, browserId(vault, ctx), MAX_FORM_BYTES);
  const visit = await openLink(vault, ctx);
  const { link } = visit;
  if (form.decision !== "allow" && form.decision !== "deny")
    throw new Refusal("invalid_request", "decision must be allow or deny");
  await claim(vault, ctx, link);
  if (form.decision === "deny") return conclude(vault, ctx, visit, { problem: "the user denied access" });

  const card = await cardOf(vault, link);
  let draft: Draft;
  try {
    if (!form.type) return await connectCard(vault, ctx, card, form, { linkId: link.id });
    draft = await draftFromCard(vault, card, form);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    ctx.status = error.status;
    return render(vault, ctx, visit, card, { form, notice: { provider: card.id, message: error.message } });
  }
  await conclude(vault, ctx, visit, { draft });
}

export async function finishLinkTrip(
  vault: Vault,
  ctx: Context,
  id: string,
  outcome: Outcome<{ draft: Draft }>,
): Promise<void> {
  const visit = await asVisit(vault, await vault.db.connectLink.findUnique({ where: { id } }));
  await conclude(vault, ctx, visit, outcome.ok ? outcome : { problem: outcome.message });
}

async function openLink(vault: Vault, ctx: Context): Promise<Visit> {
  const link = await vault.db.connectLink.findUnique({
    where: { hash: hashSecret(pathParameter(ctx, "token")) },
  });
  if (link?.browserHash && !hashSecret(browserId(vault, ctx)).equals(link.browserHash)) throw linkOver();
  return asVisit(vault, link);
}

async function asVisit({ pool }: Vault, link: ConnectLink | null): Promise<Visit> {
  if (link?.status !== "pending" || !isOpen(link)) throw linkOver();
  return { link, client: await requireActiveClient(pool, link.appId) };
}

/** The first browser to answer has the link from then on, and may go back and try again until it is finished. */
async function claim(vault: Vault, ctx: Context, { id }: ConnectLink): Promise<void> {
  const browserHash = hashSecret(browserId(vault, ctx));
  const where = { id, OR: [{ browserHash: null }, { browserHash }] };
  if ((await vault.db.connectLink.updateMany({ where, data: { browserHash } })).count === 0) throw linkOver();
}

async function conclude(
  vault: Vault,
  ctx: Context,
  { link, client }: Visit,
  end: { draft: Draft } | { problem: string },
): Promise<void> {
  const actor = forApp(anonymousActor(ctx), client.id);
  if ("draft" in end && client.verifierUrl) {
    return leaveFor(
      ctx,
      withQuery(client.verifierUrl, { flow_id: await holdForConfirmation(vault, link, end.draft, actor) }),
    );
  }
  if ("problem" in end) await failLink(vault.db, link, end.problem);
  const problem = "draft" in end ? await completeLink(vault, link, end.draft, actor) : end.problem;
  if (!problem && link.nextUri && isRegisteredRedirect(client, link.nextUri))
    return leaveFor(ctx, link.nextUri);
  showPage(vault, ctx, "connections/finished", { app: client.name, success: !problem, problem });
}

async function cardOf(vault: Vault, { appId, appUserId, provider, scopes }: ConnectLink): Promise<Card> {
  const [card] = await buildCards(vault, [{ provider, scopes }], { owner: { appId, appUserId }, appId });
  // The link always connects anew, and asks again for whatever was granted before.
  return { ...(card as Card), state: card?.provider ? "not_connected" : "unavailable" };
}

function render(vault: Vault, ctx: Context, { link, client }: Visit, card: Card, options: ViewOptions): void {
  // Anyone may be holding the link, so the page says nothing of the account that is connected now.
  const wanted =
    card.chosen && !isStatic(card.chosen)
      ? [...new Set([...card.wanted, ...card.chosen.scopes])]
      : card.wanted;
  showPage(vault, ctx, "connections/link", {
    app: client.name,
    logo: logoPath(client),
    appUserId: link.appUserId,
    proxyOnly: link.proxyOnly,
    card: viewOfCard(vault, { ...card, wanted, chosen: undefined, accounts: [], missing: [] }, options),
    path: ctx.path,
    csrf: formToken(vault, browserId(vault, ctx)),
  });
}
