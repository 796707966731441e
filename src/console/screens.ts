import type { Readable } from "node:stream";
import type Router from "@koa/router";
import type { Context } from "koa";
import { showSignIn } from "../accounts/sign-in/sign-in-pages.ts";
import { currentSignIn } from "../accounts/sign-in/sign-ins.ts";
import { Refusal } from "../platform/errors.ts";
import { writeCookie } from "../platform/http/cookies.ts";
import { carryOut, checkFormToken, formToken, readUpload, type Upload } from "../platform/http/forms.ts";
import { goTo, leaveFor, page, showPage } from "../platform/http/pages.ts";
import { encodeParameters, type Parameters } from "../platform/http/parameters.ts";
import { readSealedCookie, writeSealedCookie } from "../platform/http/sealed-cookies.ts";
import type { Platform } from "../platform/platform.ts";
import { areaOf, isAdminPath } from "./navigation.ts";
import { isRecent, requireRecent, type Visit, visitOf } from "./visits.ts";

const OUTCOME_COOKIE = "outcome";
const OUTCOME_TTL = 60;

/** What the next page says of a form that worked. It travels in a cookie, so that a reload repeats nothing. */
export interface Outcome {
  notice: string;
  /** Left out, the page that the form was on. */
  to?: string;
  /** What is shown this once, such as a new secret. */
  reveal?: object;
}

export type Action = (
  visit: Visit,
  form: Parameters,
  file?: Upload,
) => Promise<Outcome | { leaveFor: string } | { answered: true }>;

/** Leaves an outcome for the next page that this sign-in opens. */
export function announce(platform: Platform, ctx: Context, signInId: string, outcome: Outcome): void {
  writeSealedCookie(platform, ctx, { name: OUTCOME_COOKIE, holder: signInId }, outcome, OUTCOME_TTL);
}

/** A page of the console and its forms. One under `/admin` is for admins alone. */
export interface Screen {
  path: string;
  view: string;
  /** Whether the page and its forms need a recent sign-in. */
  recent?: boolean;
  /** For forms that may be larger than usual. The sender is then checked before one is read, too. */
  maxFormBytes?: number;
  /** @param typed the form that was just refused, if one was */
  load(visit: Visit, typed?: Parameters): Promise<object> | object;
  /** Each is posted to `<path>/<its name>`. */
  actions?: Record<string, Action>;
  /** Files that the page links to, each at `<path>/<its name>`. */
  downloads?: Record<string, (visit: Visit) => Promise<Readable>>;
}

/** Adds a screen's routes, each behind the same checks: the sign-in, the role and the form's token. */
export function addScreen(router: Router, platform: Platform, screen: Screen): void {
  router.get(screen.path, page, async (ctx) => {
    const visit = await admit(platform, ctx, screen);
    if (!visit) return goTo(platform, ctx, `/auth/sign-in?${encodeParameters({ next: ctx.url })}`);
    if (screen.recent && !isRecent(visit)) {
      return showSignIn(platform, ctx, {
        next: ctx.url,
        email: visit.user.email,
        reason: "to confirm that it is you",
      });
    }
    const outcome = readSealedCookie<Outcome>(platform, ctx, {
      name: OUTCOME_COOKIE,
      holder: visit.signIn.id,
    });
    if (outcome) writeCookie(platform.settings, ctx, OUTCOME_COOKIE, null);
    show(platform, visit, screen, { ...(await screen.load(visit)), ...outcome });
  });

  for (const [name, download] of Object.entries(screen.downloads ?? {})) {
    router.get(`${screen.path}/${name}`, page, async (ctx) => {
      const visit = await admit(platform, ctx, screen);
      if (!visit)
        return goTo(platform, ctx, `/auth/sign-in?${encodeParameters({ next: pathOf(ctx, screen) })}`);
      if (screen.recent) requireRecent(visit);
      ctx.body = await download(visit);
    });
  }

  for (const [name, action] of Object.entries(screen.actions ?? {})) {
    router.post(`${screen.path}/${name}`, page, async (ctx) => {
      const here = pathOf(ctx, screen);
      if (screen.maxFormBytes && !(await admitSender(platform, ctx, screen))) return;
      ctx.state.wayBack = here;
      const { form, file } = await readUpload(ctx, screen.maxFormBytes);
      const visit = await admitSender(platform, ctx, screen);
      if (!visit) return;
      const holder = visit.signIn.id;
      checkFormToken(platform, ctx, holder, form.csrf);
      await carryOut(
        ctx,
        async () => {
          if (screen.recent) requireRecent(visit);
          const result = await action(visit, form, file);
          if ("answered" in result) return;
          if ("leaveFor" in result) return leaveFor(ctx, result.leaveFor);
          const { to = here, ...outcome } = result;
          announce(platform, ctx, holder, outcome);
          goTo(platform, ctx, to);
        },
        async ({ code, message }) => {
          // The form may have been refused because the sender just lost the right to see this page.
          const again = await admitSender(platform, ctx, screen);
          const refused = { action: name, typed: form, code, message };
          if (again) show(platform, again, screen, { ...(await screen.load(again, form)), refused });
        },
      );
    });
  }
}

async function admit(platform: Platform, ctx: Context, screen: Screen): Promise<Visit | undefined> {
  const signIn = await currentSignIn(platform, ctx);
  if (!signIn) return undefined;
  ctx.state.wayBack = areaOf(signIn.user.admin ? screen.path : "/account").home;
  if (isAdminPath(screen.path) && !signIn.user.admin) {
    throw new Refusal("access_denied", "this page is for admins; ask one to make you an admin", {
      status: 403,
    });
  }
  return visitOf(ctx, signIn, isAdminPath(screen.path));
}

/** As `admit`, for whoever posts a form. Undefined means that the sign-in form is showing. */
async function admitSender(platform: Platform, ctx: Context, screen: Screen): Promise<Visit | undefined> {
  const visit = await admit(platform, ctx, screen);
  const next = pathOf(ctx, screen);
  ctx.state.wayBack = next;
  if (visit) return visit;
  ctx.status = 403;
  await showSignIn(platform, ctx, { next, problem: "You were signed out, so nothing was changed." });
  return undefined;
}

function pathOf(ctx: Context, screen: Screen): string {
  return screen.path.replace(/:(\w+)/g, (_, name) => encodeURIComponent(ctx.params[name]));
}

function show(platform: Platform, { ctx, signIn, user, query }: Visit, screen: Screen, data: object): void {
  const times = new Intl.DateTimeFormat("en-GB", {
    dateStyle: "medium",
    timeStyle: "short",
    timeZone: user.timezone,
  });
  const here = pathOf(ctx, screen);
  showPage(platform, ctx, screen.view, {
    ...data,
    here,
    query,
    me: user,
    area: areaOf(screen.path),
    csrf: formToken(platform, signIn.id),
    when: (time: Date | string): string => times.format(new Date(time)),
    pageFrom: (after?: string): string => `${here}?${encodeParameters({ ...query, after })}`,
  });
}
