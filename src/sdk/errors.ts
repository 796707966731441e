interface Details {
  status?: number;
  url?: string;
  id?: string;
  expiresAt?: string;
  cause?: unknown;
}

/** A refusal by Grantline, or a failure to reach it. `code` is OAuth's `error`, and is stable. */
export class GrantlineError extends Error {
  override readonly name = "GrantlineError";
  readonly code: string;
  /** Absent when no answer came. */
  readonly status: number | undefined;
  /** With `needs_consent` and `approval_required`, the page to send the user to. */
  readonly url: string | undefined;
  /** With those, what `waitForConsent` or `waitForApproval` waits on. */
  readonly id: string | undefined;
  /** With `approval_required`, when the user's time to answer ends, in ISO 8601. */
  readonly expiresAt: string | undefined;

  constructor(code: string, message: string, options: Details = {}) {
    super(message, options);
    this.code = code;
    this.status = options.status;
    this.url = options.url;
    this.id = options.id;
    this.expiresAt = options.expiresAt;
  }
}
