import { GrantlineError } from "./errors.ts";

/** How to reach a Grantline server. */
export interface Server {
  /** Its `ISSUER`. */
  issuer: string;
  /** Defaults to the global `fetch`. */
  fetch?: typeof fetch;
  /** Defaults to 45 s, which outlasts a slow provider's refresh. */
  timeoutMs?: number;
}

export function urlOf({ issuer }: Pick<Server, "issuer">, path: string): string {
  return issuer.replace(/\/+$/, "") + path;
}

interface Call {
  key?: string;
  headers?: Record<string, string>;
  body?: object;
  /** How long Grantline was asked to hold the request. */
  waitMs?: number;
  signal?: AbortSignal;
}

/** Calls Grantline with JSON, and throws a `GrantlineError` for anything but a success. */
export async function callGrantline<Answer>(
  server: Server,
  path: string,
  { key, headers, body, waitMs = 0, signal }: Call,
): Promise<Answer> {
  const timeout = AbortSignal.timeout((server.timeoutMs ?? 45_000) + waitMs);
  let response: Response;
  try {
    response = await (server.fetch ?? fetch)(urlOf(server, path), {
      method: body ? "POST" : "GET",
      headers: {
        "content-type": "application/json",
        ...(key && { authorization: `Bearer ${key}` }),
        ...headers,
      },
      body: JSON.stringify(body),
      // Some runtimes do not have "error".
      redirect: "manual",
      signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
    });
    if (response.status >= 300 && response.status < 400) {
      await response.body?.cancel();
      throw new Error("it answered with a redirect; check the issuer");
    }
  } catch (cause) {
    signal?.throwIfAborted();
    throw unreachable(server, cause);
  }
  const answer = await readJson(response);
  if (response.ok && answer) return answer as Answer;
  throw refusalOf(server, response, answer);
}

export function unreachable({ issuer }: Server, cause: unknown): GrantlineError {
  return new GrantlineError("unreachable", `cannot reach Grantline at ${issuer}`, { cause });
}

export async function readJson(response: Response): Promise<Record<string, string> | undefined> {
  return (await response.json().catch(() => undefined)) as Record<string, string> | undefined;
}

/** The answer to a HEAD has no body, so the code may come from the proxy's header alone. */
export function refusalOf(
  { issuer }: Server,
  { status, headers }: Response,
  answer: Record<string, string> | undefined,
): GrantlineError {
  const code = answer?.error ?? headers.get("grantline-error");
  const message =
    answer?.error_description ?? `${issuer} answered ${status} ${code ?? "and not as Grantline does"}`;
  const details = { status, url: answer?.url, id: answer?.id, expiresAt: answer?.expires_at };
  return new GrantlineError(code ?? "invalid_response", message, details);
}

/** Stops `undefined` from becoming the text "undefined", which every such caller would share as a user id. */
export function required(value: string | undefined, name: string): string {
  if (typeof value !== "string" || !value) throw new TypeError(`${name} must be a non-empty string`);
  return value;
}
