import Router from "@koa/router";

type Match = ReturnType<Router["match"]>;

/**
 * The router tries every pattern on every request. This has it try only those that share the path's first segment,
 * and only once for a path that is a route to the letter. Routes may still be added afterwards.
 */
export function indexRoutes(router: Router): void {
  let count = 0;
  let match = matcherFor([]);
  router.match = (path, method) => {
    if (count !== router.stack.length) [count, match] = [router.stack.length, matcherFor(router.stack)];
    return match(path, method);
  };
}

function matcherFor(routes: Router["stack"]): Router["match"] {
  const only = (stack: Router["stack"]): Router => Object.assign(new Router(), { stack });
  const starts = routes.map(({ path }) => fixedStart(path));
  const byStart = new Map<string | undefined, Router>();
  for (const start of new Set(starts))
    if (start) byStart.set(start, only(routes.filter((_, index) => (starts[index] ?? start) === start)));
  const all = only(routes);
  const known = new Map(routes.map(({ path }) => [path, new Map<string, Match>()]));
  return (path, method) => {
    const byMethod = known.get(path);
    const matched = byMethod?.get(method) ?? (byStart.get(fixedStart(path)) ?? all).match(path, method);
    byMethod?.set(method, matched);
    // The router keeps this list on the request, and adds to it if the request is routed a second time.
    return { ...matched, path: [...matched.path] };
  };
}

/** The first segment of a path or a pattern, if it is plain text. */
function fixedStart(path: string | RegExp): string | undefined {
  return typeof path === "string" ? /^\/[\w.-]*(?=\/|$)/.exec(path)?.[0] : undefined;
}
