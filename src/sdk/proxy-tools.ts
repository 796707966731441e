import { MISCONFIGURED, type User, type VaultOptions } from "./credentials.ts";
import { GrantlineError } from "./errors.ts";
import { type KeptAnswer, keepAnswers } from "./kept-answers.ts";
import {
  type ApprovalRequest,
  approvalIn,
  type ProxyOptions,
  proxyFetch,
  requestFor,
} from "./proxy-fetch.ts";
import { checkPause, userIdOf } from "./tools.ts";

export interface ProxyToolDefinition<Args, Result> {
  name: string;
  provider: string;
  /** The provider's scopes that it needs. Left out, any connection will do. */
  scopes?: string[];
  /** `fetch` takes a path of the provider's API, and goes through the proxy. */
  run(args: Args, context: { fetch: typeof fetch; user: User }): Result | Promise<Result>;
}

type Wait =
  { status: "needs_consent"; url: string; id?: string } | ({ status: "needs_approval" } & ApprovalRequest);

/** A call that waits for the user. It is plain JSON if its arguments are, and holds no token of Grantline's. */
export type ProxyPause<Args = unknown> = Wait & {
  tool: string;
  args: Args;
  /** The app's own user that the call was for. */
  userId?: string;
  /** What the provider answered before the pause. */
  answers: KeptAnswer[];
};

export type ProxyOutcome<Args, Result> =
  | { status: "done"; result: Result }
  | ProxyPause<Args>
  | { status: "refused"; code: string; message: string }
  | { status: "misconfigured"; message: string };

type CallOptions = Pick<ProxyOptions, "credentialId" | "returnTo" | "onApproval">;

export interface ProxyTool<Args, Result> {
  name: string;
  /** Runs the tool until it ends, or until one of its calls has to wait for the user. */
  call(args: Args, user: User, options?: CallOptions): Promise<ProxyOutcome<Args, Result>>;
  /** Runs it again, in this process or another, without repeating what it already sent. Too early, it pauses again. */
  resume(pause: ProxyPause<Args>, user: User, options?: CallOptions): Promise<ProxyOutcome<Args, Result>>;
}

const REFUSED = ["not_allowed", "approval_denied", "approval_expired"];

/** A tool that never holds the user's credential: Grantline adds it to each call that the caller's rules allow. */
export function defineProxyTool<Args, Result>(
  vault: VaultOptions,
  tool: ProxyToolDefinition<Args, Result>,
): ProxyTool<Args, Result> {
  const { name, provider, scopes } = tool;

  async function run(
    { args, answers }: Pick<ProxyPause<Args>, "args" | "answers">,
    user: User,
    options?: CallOptions,
  ): Promise<ProxyOutcome<Args, Result>> {
    const send = proxyFetch(vault, { ...options, provider, scopes, user });
    const keeper = keepAnswers(answers);
    let paused: { wait: Wait; error: unknown } | undefined;

    // Once a call has to wait, nothing more is sent, even if the tool catches the error and tries another way.
    const fetchForTool: typeof fetch = async (input, init) => {
      if (paused) throw paused.error;
      return keeper.answer(requestFor(vault, provider, input, init), (request) =>
        send(request).catch((error) => {
          const wait = waitIn(error);
          paused ??= wait && { wait, error };
          throw error;
        }),
      );
    };

    try {
      const result = await tool.run(args, { fetch: fetchForTool, user });
      if (!paused) return { status: "done", result };
    } catch (error) {
      if (!paused) return outcomeOf(error);
    }
    return { ...paused.wait, tool: name, args, userId: userIdOf(user), answers: await keeper.collect() };
  }

  return {
    name,
    call: (args, user, options) => run({ args, answers: [] }, user, options),
    async resume(pause, user, options) {
      checkPause(pause, name, user);
      return run(pause, user, options);
    },
  };
}

function waitIn(error: unknown): Wait | undefined {
  if (!(error instanceof GrantlineError)) return undefined;
  if (error.code === "needs_consent" && error.url)
    return { status: "needs_consent", url: error.url, id: error.id };
  const approval = approvalIn(error);
  return approval && { status: "needs_approval", ...approval };
}

/** A refusal that a retry cannot change is an outcome, which an agent can pass to its model. The rest is thrown on. */
function outcomeOf(error: unknown): ProxyOutcome<never, never> {
  if (error instanceof GrantlineError) {
    const { code, message } = error;
    if (REFUSED.includes(code)) return { status: "refused", code, message };
    if (MISCONFIGURED.includes(code)) return { status: "misconfigured", message };
  }
  throw error;
}
