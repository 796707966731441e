interface RefusalOptions extends ErrorOptions {
  /** The HTTP status; 400 when left out. */
  status?: number;
  headers?: Record<string, string>;
  /** More members for the JSON answer, such as the `url` where a user can put it right. */
  fields?: Record<string, unknown>;
}

/**
 * A failure that the caller can put right. The message is public: it says in one line what is wrong and
 * what to do, and never holds a secret. Any other error is ours, and its text goes only to the log.
 */
export class Refusal extends Error {
  override readonly name: string = "Refusal";
  /** A stable, snake_case name for the failure: OAuth's `error`. */
  readonly code: string;
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly fields: Record<string, unknown>;

  constructor(code: string, message: string, options: RefusalOptions = {}) {
    super(message, options);
    this.code = code;
    this.status = options.status ?? 400;
    this.headers = options.headers ?? {};
    this.fields = options.fields ?? {};
  }
}

/** The `code` of a Node, pg or Prisma error. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** A caller's text, made short and printable enough to repeat in a one-line message. */
export function excerpt(text: string, limit = 200): string {
  const printable = text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, "?");
  return printable.length > limit ? `${printable.slice(0, limit)}...` : printable;
}

/** An excerpt with only the characters that `error_description` may hold (RFC 6749 §5.2). */
export function quotable(text: string): string {
  return excerpt(text, 100).replace(/[^!#-[\]-~]/g, "?");
}

export function invalidRequest(message: string): Refusal {
  return new Refusal("invalid_request", message);
}
