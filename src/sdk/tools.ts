import { authorizedFetch } from "./authorized-fetch.ts";
import {
  type Credential,
  type CredentialRequest,
  getCredential,
  type Resolution,
  type Scheme,
  type User,
  type VaultOptions,
} from "./credentials.ts";
import { GrantlineError } from "./errors.ts";

export interface ToolContext {
  /** Ready to use. After a 401 it is the refreshed one. */
  readonly credential: Credential;
  /** Applies the credential, and refreshes it once on a 401. */
  fetch: typeof fetch;
  user: User;
}

export interface ToolDefinition<Args, Result> {
  name: string;
  provider: string;
  scopes?: string[];
  /** The only origins that `fetch` sends the credential to. Set it whenever a model chooses any part of a URL. */
  origins?: string[];
  /** Supplies the credential in place of the vault. */
  scheme?: Scheme;
  run(args: Args, context: ToolContext): Result | Promise<Result>;
}

/** A call that waits for the user. It is plain JSON if its arguments are, and holds no token. */
export interface Pause<Args = unknown> {
  status: "needs_consent";
  /** Where to send the user. */
  url: string;
  /** For `waitForConsent`; absent when the user is an account. */
  id?: string;
  tool: string;
  args: Args;
  /** The app's own user that the call was for. */
  userId?: string;
}

export type Outcome<Args, Result> =
  { status: "done"; result: Result } | Pause<Args> | { status: "misconfigured"; message: string };

type CallOptions = Pick<CredentialRequest, "returnTo">;

export interface Tool<Args, Result> {
  name: string;
  /** Runs the tool if there is a credential, and otherwise returns a pause without running it. */
  call(args: Args, user: User, options?: CallOptions): Promise<Outcome<Args, Result>>;
  /** Makes the paused call again, in this process or another. Too early, it pauses again. */
  resume(pause: Pause<Args>, user: User, options?: CallOptions): Promise<Outcome<Args, Result>>;
}

export function defineTool<Args, Result>(
  vault: VaultOptions,
  tool: ToolDefinition<Args, Result>,
): Tool<Args, Result> {
  const { name, provider, scopes } = tool;
  const scheme: Scheme = tool.scheme ?? ((request) => getCredential(vault, request));

  async function call(args: Args, user: User, options: CallOptions = {}): Promise<Outcome<Args, Result>> {
    const request = { ...options, user, provider, scopes };
    const resolution = await scheme(request);
    if (resolution.status === "misconfigured") return resolution;
    if (resolution.status === "needs_consent")
      return { ...resolution, tool: name, args, userId: userIdOf(user) };
    const replace = async (rejectedToken: string): Promise<Resolution> =>
      scheme({ ...request, rejectedToken });
    return { status: "done", result: await tool.run(args, contextFor(resolution, user, replace)) };
  }

  function contextFor(
    first: Credential,
    user: User,
    resolveAgain: (rejected: string) => Promise<Resolution>,
  ): ToolContext {
    let credential = first;
    async function replace(refused: Credential): Promise<boolean> {
      const next = await resolveAgain(refused.token);
      if (next.status !== "ready" || next.token === refused.token) return false;
      credential = next;
      return true;
    }
    return {
      get credential(): Credential {
        return credential;
      },
      fetch: authorizedFetch(vault.fetch ?? fetch, { current: () => credential, replace }, tool.origins),
      user,
    };
  }

  return {
    name,
    call,
    async resume(pause, user, options) {
      checkPause(pause, name, user);
      return call(pause.args, user, options);
    },
  };
}

export function checkPause(pause: Pick<Pause, "tool" | "userId">, name: string, user: User): void {
  if (pause.tool === name && pause.userId === userIdOf(user)) return;
  throw new GrantlineError("wrong_pause", `this pause is not that of a call of ${name} for this user`);
}

export function userIdOf(user: User): string | undefined {
  return "userId" in user ? user.userId : undefined;
}
