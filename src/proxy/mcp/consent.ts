import type { Context } from "koa";
import { type SignedIn, signedInActor } from "../../accounts/sign-in/sign-ins.ts";
import type { ActiveClient } from "../../clients/active-client.ts";
import { USE_SCOPE } from "../../clients/scopes.ts";
import { lockOwner } from "../../connections/connections.ts";
import { actOnCard, noticeIn, picksIn } from "../../connections/pages/card-actions.ts";
import { type ViewOptions, viewOfCard } from "../../connections/pages/card-view.ts";
import { buildCards, type Card, shareCard } from "../../connections/pages/cards.ts";
import { forApp } from "../../connections/pages/for-app.ts";
import { fingerprint, isAgreed, recordPromise } from "../../connections/store/agreement.ts";
import type { Vault } from "../../connections/vault.ts";
import type { ConsentSection, Prerequisite, SectionView } from "../../oauth/authorize/prerequisites.ts";

/** At a gateway, a client gets a code only once the user has connected the provider and shared it with that client. */
export async function sharedConnection(
  vault: Vault,
  client: ActiveClient,
  resourceUrl: string,
): Promise<Prerequisite | undefined> {
  const gateway = await vault.db.mcpGateway.findUnique({ where: { resourceUrl } });
  if (!gateway) return undefined;
  const list = [{ provider: gateway.provider }];
  const cardOf = async (userId: string, use?: string[]): Promise<Card> =>
    (await buildCards(vault, list, { owner: { userId }, appId: client.id, use }))[0] as Card;
  return {
    async isMet(userId) {
      const { state, chosen, provider } = await cardOf(userId);
      const share = chosen?.shares.find(({ clientId }) => clientId === client.id);
      return state === "connected" && chosen !== undefined && isAgreed(provider?.definition, chosen, share);
    },
    async open(ctx, signIn, action) {
      const card = await cardOf(signIn.userId, picksIn(ctx));
      return sectionFor(vault, ctx, { client, signIn, card, path: withPick(action, card) });
    },
  };
}

interface Asking {
  client: ActiveClient;
  signIn: SignedIn;
  card: Card;
  path: string;
}

function sectionFor(vault: Vault, ctx: Context, { client, signIn, card, path }: Asking): ConsentSection {
  const { userId } = signIn;
  const actor = forApp(signedInActor(ctx, signIn), client.id, userId);
  const seesCredential = client.scopes.includes(USE_SCOPE);
  const [ready, shown] = [card.state === "connected", fingerprint([card.chosen], [String(seesCredential)])];
  const viewWith = (options: ViewOptions & { problem?: string }): SectionView => ({
    ...{ template: "/connections/gateway", stylesheet: "connections.css", path, ready, shown },
    ...{ card: viewOfCard(vault, card, options), problem: options.problem, seesCredential },
  });

  return {
    view: () => viewWith({ notice: noticeIn(vault, ctx) }),
    async answer(form) {
      if (form.decision !== "allow") {
        const notice = await actOnCard(vault, ctx, [card], form, { userId, path }, actor);
        return notice ? viewWith({ notice, form }) : "answered";
      }
      if (ready && form.shown === shown) return "allow";
      ctx.status = 400;
      return viewWith({
        problem: ready
          ? "Your account has changed. Check it, then press Allow."
          : "Connect your account before you press Allow.",
      });
    },
    async keep(tx) {
      await lockOwner(tx, { userId });
      await shareCard(tx, { userId }, card, client.id, actor);
      if (card.chosen) await recordPromise(tx, card.chosen.id, client.id, !seesCredential);
    },
  };
}

/** The page's address with the account that it shows, and without earlier picks and notices. */
function withPick(action: string, { chosen }: Card): string {
  const [path, search] = action.split("?");
  const query = new URLSearchParams(search);
  query.delete("notice");
  query.set("use", chosen?.id ?? "");
  return `${path}?${query}`;
}
