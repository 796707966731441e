import { createHmac } from "node:crypto";
import type { Platform } from "../../platform/platform.ts";

/** A call as it would go to the provider, before the credential is added. */
export interface HeldRequest {
  method: string;
  /** The path and the query. */
  target: string;
  /** For a call to an MCP server, the tool's name. */
  tool?: string;
  headers: Record<string, string>;
  body: Buffer;
}

/** Headers that clients make anew for each attempt, and that do not change what a provider is asked to do. */
const INCIDENTAL = new RegExp(
  `^(${[
    // How the bytes travel, and when.
    "content-length|transfer-encoding|accept-encoding|connection|expect|priority|date|x-amz-date|x-ms-date",
    // Which program sends them.
    "user-agent|x-amz-user-agent|x-goog-api-client|x-stripe-client-(telemetry|user-agent)|sec-(fetch|ch)-.+",
    // Which attempt it is.
    "x-stainless-.+|amz-sdk-(invocation-id|request)|retry-attempt|x-retry-count|mcp-session-id",
    "(x-)?idempotency-key|paypal-request-id|x-goog-gcs-idempotency-token|(x-|x-ms-)?(client-)?request-id",
    // Tracing.
    "(x-)?correlation-id|traceparent|tracestate|baggage|sentry-trace|newrelic|b3|x-b3-.+|x-datadog-.+",
    "x-amzn-trace-id|x-cloud-trace-context|uber-trace-id",
  ].join("|")})$`,
);

const MULTIPART = /^(multipart\/[a-z-]+); ?boundary=("?)([\w.=+-]{8,70})\2$/i;

/** The headers that the user is shown and that a repeat must match: all but the incidental ones, in order of name. */
export function bindingHeaders(headers: Record<string, string>): Record<string, string> {
  const entries = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value] as const);
  return Object.fromEntries(
    entries.filter(([name]) => !INCIDENTAL.test(name)).sort(([a], [b]) => (a < b ? -1 : 1)),
  );
}

/** Equal for two requests that ask the same. It is keyed, so a dump of the database cannot test guesses at a body. */
export function fingerprintOf(
  { browserKey }: Pick<Platform, "browserKey">,
  { method, target, tool, headers, body }: HeldRequest,
): Buffer<ArrayBuffer> {
  const bound = bindingHeaders(headers);
  const multipart = withoutBoundary(bound["content-type"] ?? "", body);
  if (multipart) bound["content-type"] = multipart.type;
  const content = multipart?.parts ?? body.toString("latin1");
  return createHmac("sha256", browserKey)
    .update(`approval ${JSON.stringify([method, target, tool, bound, content])}`)
    .digest();
}

/**
 * Clients pick a new multipart boundary for each attempt. It is left out of the comparison only where it does
 * nothing but divide the parts, so that no choice of boundary can make other parts of the same bytes.
 */
function withoutBoundary(contentType: string, body: Buffer): { type: string; parts: string[] } | undefined {
  const [, type, , boundary] = MULTIPART.exec(contentType) ?? [];
  if (!type || !boundary) return undefined;
  const [preamble, ...parts] = `\r\n${body.toString("latin1")}`.split(`\r\n--${boundary}`);
  const isPlain =
    preamble === "" &&
    /^--(\r\n)?$/.test(parts.at(-1) ?? "") &&
    parts.slice(0, -1).every((part) => part.startsWith("\r\n") && !part.includes(boundary));
  return isPlain ? { type, parts } : undefined;
}
