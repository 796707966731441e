export const LIFETIMES = { access: 300, refresh: 1000, grace: 10 };

/**
 * The rules of docs/guides/integrating.md, with no server behind them. Each action returns the name of the rule that
 * decided it. Time is in whole seconds from the start.
 */
export function createModel() {
  const [families, tokens, disabled] = [[], [], new Set()];
  let now = 0;
  /** One entry for each scope that a user has allowed an app. */
  let consents = [];
  /** The apps that have lost the one scope that can be taken away. */
  const narrowed = new Set();
  /** The users who have left the one group, and the apps and scopes that are limited to it. */
  const [outsiders, limited] = [new Set(), new Set()];
  const mayUse = (user, what) => !outsiders.has(user) || !limited.has(what);

  /** Consent stays, and an ended family stays ended when its user rejoins or the limit is lifted. */
  function toggle(set, member) {
    if (!set.delete(member)) set.add(member);
    for (const family of families)
      if (![family.app, ...family.scopes].every((what) => mayUse(family.user, what))) family.ended = true;
  }

  function mint(family) {
    const pair = {
      access: { kind: "access", family, expiresAt: now + LIFETIMES.access },
      refresh: { kind: "refresh", family, expiresAt: family.expiresAt },
    };
    tokens.push(pair.access, pair.refresh);
    return pair;
  }

  /** Why a code or refresh token gets nowhere, whether or not it was spent. */
  function obstacle(family, app) {
    if (disabled.has(app)) return "app disabled";
    if (app !== family.app) return "another app's";
    if (family.ended) return "family ended";
    return now >= family.expiresAt ? "expired" : undefined;
  }

  function end(family, rule) {
    family.ended = true;
    return rule;
  }

  return {
    families,
    tokens,
    disabled,
    narrowed,
    outsiders,
    limited,
    mayUse,
    leaveOrJoin: (user) => toggle(outsiders, user),
    limitOrLift: (what) => toggle(limited, what),
    allowedBy: (user, app) =>
      consents.filter((each) => each.user === user && each.app === app).map(({ scope }) => scope),
    isLive: ({ family, revoked, successors, expiresAt }) =>
      !family.ended && !revoked && !successors && now < expiresAt,
    hasExpired: ({ expiresAt }) => now >= expiresAt,
    wait(seconds) {
      now += seconds;
    },
    issue(user, app, scopes) {
      consents.push(...scopes.map((scope) => ({ user, app, scope })));
      families.push({ user, app, scopes, expiresAt: now + LIFETIMES.refresh });
      return mint(families.at(-1));
    },
    replayCode: (family) => obstacle(family, family.app) ?? end(family, "code replayed"),
    refresh(token, app) {
      const refusal = obstacle(token.family, app);
      if (refusal) return refusal;
      if (!token.successors) {
        Object.assign(token, { spentAt: now, successors: mint(token.family) });
        return "rotated";
      }
      if (token.successors.refresh.successors) return end(token.family, "replayed after its successor");
      return now < token.spentAt + LIFETIMES.grace ? "repeated" : end(token.family, "replayed late");
    },
    revoke(token, app) {
      if (disabled.has(app)) return "app disabled";
      if (app !== token.family.app) return "not the app's to revoke";
      if (token.kind === "refresh") return end(token.family, "family revoked");
      token.revoked = true;
      return "token revoked";
    },
    revokeConsent(user, app) {
      consents = consents.filter((each) => each.user !== user || each.app !== app);
      for (const family of families) if (family.user === user && family.app === app) family.ended = true;
    },
    removeScope(app, scope) {
      narrowed.add(app);
      consents = consents.filter((each) => each.app !== app || each.scope !== scope);
      for (const family of families)
        if (family.app === app && family.scopes.includes(scope)) family.ended = true;
    },
    disable(party) {
      disabled.add(party);
      for (const family of families) if ([family.user, family.app].includes(party)) family.ended = true;
    },
  };
}
