import type { Context } from "koa";
import type { SignedIn } from "../../accounts/sign-in/sign-ins.ts";
import type { ActiveClient } from "../../clients/active-client.ts";
import type { Queries } from "../../platform/database/database.ts";
import type { Parameters } from "../../platform/http/parameters.ts";
import type { RequestedAccess } from "./requested-access.ts";

// Some resources need more from a user than consent: the MCP gateway needs a connected account. That is the business
// of a higher floor, which passes these functions down.

export type FindPrerequisite = (question: {
  client: ActiveClient;
  access: RequestedAccess;
}) => Promise<Prerequisite | undefined>;

export interface Prerequisite {
  /** While it is not, the consent page is shown, even for an app that skips consent. */
  isMet(userId: string): Promise<boolean>;
  /** @param action where the consent page posts to */
  open(ctx: Context, signIn: SignedIn, action: string): Promise<ConsentSection>;
}

/** The prerequisite's part of the consent page, as it stands in this request. */
export interface ConsentSection {
  view(): SectionView;
  /**
   * Takes Allow, or one of the section's own forms. It gives `"allow"` if the decision stands, `"answered"` if it has
   * sent the browser on, and otherwise the view to show again.
   */
  answer(form: Parameters): Promise<"allow" | "answered" | SectionView>;
  /** Stores what the user agreed to, in the transaction of their consent. */
  keep(tx: Queries): Promise<void>;
}

export interface SectionView {
  template: string;
  stylesheet: string;
  /** Where the page posts to, with the choices that it shows. */
  path: string;
  /** Whether Allow can be pressed. */
  ready: boolean;
  /** Comes back with Allow, as `shown`. */
  shown: string;
}
