import type Router from "@koa/router";
import type { Context } from "koa";
import { z } from "zod";
import { appUserId } from "../../clients/own-users.ts";
import { requireRegisteredRedirect } from "../../clients/redirects.ts";
import { CALL_SCOPE, USE_SCOPE } from "../../clients/scopes.ts";
import type { ConnectLink } from "../../generated/client.ts";
import { confirmActor } from "../../platform/actors.ts";
import { Refusal } from "../../platform/errors.ts";
import { addOperation } from "../../platform/http/operations.ts";
import { displayText } from "../../platform/input.ts";
import { wantedScopes } from "../../providers/scopes.ts";
import { type Caller, requireConnection } from "../connections.ts";
import { candidates, type Need } from "../hand-out/candidates.ts";
import { requireProvider, resolveCredential } from "../hand-out/resolution.ts";
import { confirmUser } from "../links/completion.ts";
import { createLink, isOpen, linkUrl } from "../links/links.ts";
import { scopeList } from "../store/entered-credentials.ts";
import type { Vault } from "../vault.ts";
import { type KeyHolder, ownUser, requireApiKey } from "./callers.ts";
import { describeReady, readyShape } from "./shapes.ts";

const MAX_WAIT_SECONDS = 59;
/** An answer that is complete at once has no link, yet the SDK needs an id to ask about. */
const CONNECTION_ID = "cn_";

const authorizeRequest = z.object({
  user_id: appUserId,
  auth_requirement: z
    .object(
      {
        id: displayText(100).nullish(),
        provider_id: displayText(100).nullish(),
        oauth2: z.object({ scopes: scopeList.nullish() }).nullish(),
      },
      "must be an object with provider_id",
    )
    .refine(({ id, provider_id }) => id ?? provider_id, "must have provider_id or id"),
  next_uri: z.string().max(2000).nullish(),
  reconnect: z.boolean().optional().describe("Asks for a link even if the user is connected."),
});

const statusQuery = z.object({
  id: z.string("is missing").max(100),
  wait: z
    .string()
    .regex(/^\d{1,6}(\.\d+)?$/, "must be a number of seconds")
    .optional(),
});

const authorization = z.object({
  id: z.string(),
  status: z.enum(["pending", "completed", "failed"]),
  user_id: z.string(),
  provider_id: z.string(),
  scopes: z.array(z.string()),
  url: z.string().optional(),
  authorization_url: z.string().optional(),
  error: z.string().optional(),
  context: readyShape.omit({ status: true }).partial(),
});

type Authorization = z.infer<typeof authorization>;

/** The routes that Arcade's SDKs call, for an app's own users. */
export function addArcadeApi(router: Router, vault: Vault): void {
  const guard = {
    security: { scheme: "clientSecret", scope: "USE_INTEGRATIONS" } as const,
    authenticate: (ctx: Context) => requireApiKey(vault, ctx, "USE_INTEGRATIONS"),
  };
  // The proxy's `needs_consent` makes links too, and an app that can only call must be able to see them through.
  const linkGuard = {
    security: { scheme: "clientSecret", scope: CALL_SCOPE } as const,
    async authenticate(ctx: Context): Promise<KeyHolder> {
      const app = await requireApiKey(vault, ctx, CALL_SCOPE);
      // An app that will get a token must keep that right to the end of its wait.
      return app.client.scopes.includes(USE_SCOPE) ? guard.authenticate(ctx) : app;
    },
  };

  addOperation(router, {
    ...guard,
    method: "post",
    path: "/v1/auth/authorize",
    summary: "Get a token for one of the app's own users, or a link where they can connect",
    body: authorizeRequest,
    response: authorization,
    async handle({ caller, body: { user_id, auth_requirement: wants, next_uri, reconnect } }) {
      const { client, actor } = caller;
      if (next_uri) requireRegisteredRedirect(client, next_uri);
      const provider = await requireProvider(vault, wants.id ?? wants.provider_id ?? "", client.id);
      const scopes = wantedScopes(provider.definition, wants.oauth2?.scopes ?? []);
      const done =
        !reconnect && (await completed(vault, ownUser(caller, user_id), user_id, { provider, scopes }));
      if (done) return done;
      return unfinished(
        vault,
        await createLink(
          vault,
          client,
          {
            appUserId: user_id,
            provider: provider.id,
            scopes,
            nextUri: next_uri,
          },
          actor,
        ),
      );
    },
  });

  addOperation(router, {
    ...linkGuard,
    method: "get",
    path: "/v1/auth/status",
    summary: `Ask how an authorization stands, waiting up to ${MAX_WAIT_SECONDS} s for it to finish`,
    query: statusQuery,
    response: authorization,
    async handle({ ctx, caller, query: { id, wait } }) {
      const seconds = Math.min(Number(wait ?? 0), MAX_WAIT_SECONDS);
      const answer = id.startsWith(CONNECTION_ID)
        ? await connectionStatus(vault, caller, id.slice(CONNECTION_ID.length))
        : await linkStatus(vault, ctx, caller, id, seconds);
      // The SDK asks again at once unless it is told "completed" or gets an error.
      if (answer.status === "failed" && seconds > 0)
        throw new Refusal("authorization_failed", answer.error ?? "", { status: 410 });
      return { ...answer, id };
    },
  });

  addOperation(router, {
    ...linkGuard,
    method: "post",
    path: "/v1/auth/confirm_user",
    summary: "Say which of the app's users arrived at its verifier URL",
    body: z.object({ flow_id: z.string("is missing").max(100), user_id: appUserId }),
    response: z.object({ auth_id: z.string(), next_uri: z.string().optional() }),
    async handle({ caller: { client, actor }, body }) {
      const link = await confirmUser(
        vault,
        { appId: client.id, flowId: body.flow_id, appUserId: body.user_id },
        actor,
      );
      return { auth_id: link.id, next_uri: link.nextUri ?? undefined };
    },
  });
}

async function completed(
  vault: Vault,
  caller: Caller,
  user_id: string,
  need: Need,
): Promise<Authorization | undefined> {
  const resolved = await resolveCredential(vault, caller, need);
  if (!resolved) return undefined;
  const { status: _, ...context } = describeReady(need.provider, resolved);
  const id = CONNECTION_ID + resolved.connection.id;
  return { id, status: "completed", user_id, provider_id: need.provider.id, scopes: context.scopes, context };
}

function unfinished(vault: Vault, link: ConnectLink): Authorization {
  const about = {
    id: link.id,
    user_id: link.appUserId,
    provider_id: link.provider,
    scopes: link.scopes,
    context: {},
  };
  if (!isOpen(link))
    return { ...about, status: "failed", error: link.problem ?? "the link expired before it was finished" };
  const url = linkUrl(vault, link);
  return { ...about, status: "pending", url, authorization_url: url };
}

async function linkStatus(
  vault: Vault,
  ctx: Context,
  caller: KeyHolder,
  id: string,
  seconds: number,
): Promise<Authorization> {
  async function read(): Promise<ConnectLink> {
    const link = await vault.db.connectLink.findUnique({ where: { id, appId: caller.client.id } });
    if (!link) throw new Refusal("not_found", "this app has no authorization with that id", { status: 404 });
    return link;
  }
  const gone = new AbortController();
  ctx.res.once("close", () => gone.abort());
  await vault.linkSignals.waitUntil(id, seconds, gone.signal, async () => !isOpen(await read()));
  // The app may have been disabled, or lost its secret or scope, during the wait.
  if (seconds > 0) await confirmActor(vault.db, caller.actor);
  const link = await read();
  return link.status === "completed"
    ? connectionStatus(vault, caller, link.connectionId ?? "")
    : unfinished(vault, link);
}

async function connectionStatus(
  vault: Vault,
  caller: KeyHolder,
  connectionId: string,
): Promise<Authorization> {
  const { client } = caller;
  const connection = await requireConnection(vault.db, { appId: client.id }, connectionId);
  const user_id = connection.appUserId ?? "";
  const provider = await requireProvider(vault, connection.provider, client.id);
  const [user, need] = [ownUser(caller, user_id), { provider, scopes: [], connectionId }];
  const about = {
    id: connectionId,
    user_id,
    provider_id: provider.id,
    scopes: connection.scopes,
    context: {},
  };
  if (client.scopes.includes(USE_SCOPE)) {
    const done = await completed(vault, user, user_id, need);
    if (done) return done;
  } else if ((await candidates(vault, user, need)).length > 0) return { ...about, status: "completed" };
  return { ...about, status: "failed", error: "the account needs reconnecting; start a new authorization" };
}
