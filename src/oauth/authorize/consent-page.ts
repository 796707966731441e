import type { Context } from "koa";
import { currentSignIn, type SignedIn } from "../../accounts/sign-in/sign-ins.ts";
import type { ActiveClient } from "../../clients/active-client.ts";
import { isSelfRegistered } from "../../clients/client-kinds.ts";
import { logoPath } from "../../clients/logos.ts";
import { findScopes } from "../../clients/scopes.ts";
import { keepRegistration } from "../../clients/self-registration.ts";
import { userActor } from "../../platform/actors.ts";
import type { Queries } from "../../platform/database/database.ts";
import { Refusal } from "../../platform/errors.ts";
import { readText } from "../../platform/http/body.ts";
import { checkFormToken, formToken } from "../../platform/http/forms.ts";
import { goTo, showPage } from "../../platform/http/pages.ts";
import { type Parameters, parseParameters } from "../../platform/http/parameters.ts";
import { words } from "../../platform/input.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Protocol } from "../protocol.ts";
import { groundsOf, holdGrounds } from "../tokens/grounds.ts";
import { type Admission, admit, showBarred } from "./admission.ts";
import { newScopes, recordDenial, rememberConsent } from "./consent.ts";
import type { ConsentSection, SectionView } from "./prerequisites.ts";
import type { RequestedAccess } from "./requested-access.ts";

/** What a user is asked to allow. */
export interface Question {
  client: ActiveClient;
  access: RequestedAccess;
}

export interface ConsentForm {
  action: string;
  /** Where the browser goes afterwards, and whether that is a program on the user's own machine. */
  destination?: { name: string; isLocal: boolean };
  /** The code that the device shows, when it is a device that asks. */
  userCode?: string;
  switchAccount?: string;
}

interface Decision {
  signIn: SignedIn;
  allowed: boolean;
  form: Parameters;
}

/** What the user decided about, with the section whose choices go with their consent. */
type Settled = Admission & { section?: ConsentSection };

/** Asks about as much of the request as the user's groups allow, or tells them whom to ask. */
export async function showConsent(
  platform: Protocol,
  ctx: Context,
  signIn: SignedIn,
  question: Question,
  form: ConsentForm,
  refused?: SectionView,
): Promise<void> {
  const { client } = question;
  const { access, withheld, barred } = await admit(platform.pool, signIn.userId, question);
  if (barred)
    return showBarred(platform, ctx, signIn, barred, { ...form, destination: form.destination?.name });
  const added = await newScopes(platform.db, { userId: signIn.userId, clientId: client.id }, access);
  const described = await findScopes(platform.db, access.scopes);
  const section = refused ?? (await openSection(platform, ctx, signIn, question, form))?.view();
  showPage(platform, ctx, "consent", {
    ...form,
    ...(section && { section, action: section.path }),
    app: client.name,
    logo: logoPath(client),
    unverified: isSelfRegistered(client),
    publisher: client.registeredBy === "metadata_document" ? new URL(client.id).host : undefined,
    resource: access.resource?.name,
    user: signIn.user,
    scopes: described.map((scope) => ({ ...scope, isNew: added?.includes(scope.name) })),
    withheld,
    csrf: formToken(platform, signIn.id),
  });
}

/** Whether Allow on this form stands. If the user's groups changed since the page was shown, they must see it again. */
function isAsShown({ barred, withheld }: Admission, form: Parameters): boolean {
  return !barred && words(form.withheld).every((name) => withheld.includes(name));
}

/** Reads a form of the consent page. Undefined if nobody is signed in by the time it has arrived. */
export async function readDecision(platform: Platform, ctx: Context): Promise<Decision | undefined> {
  const form = parseParameters(await readText(ctx));
  const signIn = await currentSignIn(platform, ctx);
  if (!signIn) return undefined;
  checkFormToken(platform, ctx, signIn.id, form.csrf);
  if (![undefined, "allow", "deny"].includes(form.decision)) throw noDecision();
  return { signIn, allowed: form.decision === "allow", form };
}

/**
 * Checks the form against the page as it would now be shown, and carries out the forms of a prerequisite's section.
 * Undefined means that nothing is decided yet, and that the browser has its answer.
 */
export async function settleDecision(
  protocol: Protocol,
  ctx: Context,
  { signIn, form }: Decision,
  question: Question,
  page: ConsentForm,
): Promise<Settled | undefined> {
  const admission = await admit(protocol.pool, signIn.userId, question);
  if (form.decision === "deny") return admission;
  if (!isAsShown(admission, form)) return void goTo(protocol, ctx, page.action);
  const section = await openSection(protocol, ctx, signIn, question, page);
  if (!section && !form.decision) throw noDecision();
  const outcome = (await section?.answer(form)) ?? "allow";
  if (outcome === "allow") return { ...admission, section };
  if (outcome !== "answered") await showConsent(protocol, ctx, signIn, question, page, outcome);
  return undefined;
}

async function openSection(
  { prerequisiteOf }: Protocol,
  ctx: Context,
  signIn: SignedIn,
  question: Question,
  { action }: ConsentForm,
): Promise<ConsentSection | undefined> {
  return (await prerequisiteOf(question))?.open(ctx, signIn, action);
}

function noDecision(): Refusal {
  return new Refusal("invalid_request", "decision must be allow or deny");
}

export async function recordDecision(
  db: Queries,
  ctx: Context,
  { userId }: SignedIn,
  { client, access, section }: Question & Settled,
  allowed: boolean,
): Promise<void> {
  const [key, actor] = [{ userId, clientId: client.id }, userActor(ctx, userId)];
  if (!allowed) return recordDenial(db, key, access, actor);
  // Consent that landed after a scope or a resource had gone would pass to whatever takes its name next.
  if (!(await holdGrounds(db, groundsOf(client, access))))
    throw new Refusal("invalid_scope", "what this app may ask for has just changed; start again");
  await keepRegistration(db, client);
  await rememberConsent(db, key, access, actor);
  await section?.keep(db);
}
