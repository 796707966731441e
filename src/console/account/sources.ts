import { domainOf } from "../../accounts/email/email-address.ts";
import { link } from "../../accounts/sources/admission.ts";
import { askDirectory } from "../../accounts/sources/directories.ts";
import { requiredSource } from "../../accounts/sources/domains.ts";
import { recordFailure } from "../../accounts/sources/entry.ts";
import { unlink } from "../../accounts/sources/identities.ts";
import { kindOf } from "../../accounts/sources/kinds.ts";
import { identitiesWithLogos, withLogo } from "../../accounts/sources/logos.ts";
import { depart } from "../../accounts/sources/round-trips.ts";
import { enabledSources, holdEnabledSource } from "../../accounts/sources/source-lookup.ts";
import type { User } from "../../generated/client.ts";
import { Refusal } from "../../platform/errors.ts";
import { browserId } from "../../platform/http/forms.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Action, Screen } from "../screens.ts";
import { requireRecent } from "../visits.ts";

const SECURITY = "/account/security";

/** The sources that a user has linked, those that they could link, and the one that replaces their password. */
export async function sourcesView(platform: Platform, user: User): Promise<object> {
  const { db } = platform;
  const identities = await identitiesWithLogos(platform, user.id);
  const linkable = (await enabledSources(db)).filter(
    (source) =>
      (!source.hidden || source.domains.includes(domainOf(user.email))) &&
      !identities.some(({ sourceId }) => sourceId === source.id),
  );
  return {
    identities,
    linkable: linkable.map((source) => withLogo(platform, source)),
    requiredSource: await requiredSource(db, user.email),
  };
}

export function sourceActions(platform: Platform): Record<string, Action> {
  return {
    async link(visit, { source: id = "" }) {
      requireRecent(visit);
      const source = await holdEnabledSource(platform.db, id);
      if (!kindOf(source).browser)
        return { leaveFor: `${platform.settings.basePath}${SECURITY}/directories/${source.id}` };
      return {
        leaveFor: await depart(platform, visit.ctx, source, { to: "link", signInId: visit.signIn.id }),
      };
    },
    async unlink(visit, { source: sourceId = "" }) {
      requireRecent(visit);
      await unlink(platform, visit.user, { sourceId, ownSignIn: visit.signIn.id }, visit.actor);
      return { notice: "That account is unlinked, and no longer signs you in." };
    },
  };
}

/** A directory has no page of its own, so the user proves their account there by typing its password here. */
export function directoryScreen(platform: Platform): Screen {
  return {
    path: `${SECURITY}/directories/:id`,
    view: "account/link-directory",
    recent: true,
    load: async ({ param }) => ({ name: (await holdEnabledSource(platform.db, param("id"))).name }),
    actions: {
      async link({ ctx, param, user, actor }, { login = "", password = "" }) {
        const source = await holdEnabledSource(platform.db, param("id"));
        const attempt = { login, password, browserId: browserId(platform, ctx) };
        const answer = await askDirectory(platform, source, user.id, attempt);
        if ("declined" in answer) {
          const refusal = new Refusal("invalid_credentials", "The name or password is not right.");
          return recordFailure(platform, ctx, source.id)(refusal);
        }
        await link(platform, source, answer, user.id, actor);
        return { notice: `You can now sign in with your ${source.name} password.`, to: SECURITY };
      },
    },
  };
}
