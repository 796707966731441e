import type { Context } from "koa";
import { isDatabaseOutage } from "../database/database.ts";
import { Refusal } from "../errors.ts";
import type { Platform } from "../platform.ts";
import { showPage } from "./pages.ts";

const TITLES: Record<number, string> = {
  403: "That is not allowed",
  404: "Page not found",
  429: "Too many attempts",
  500: "Something went wrong",
  503: "Try again in a moment",
};

/**
 * Answers any failure: with a page for a person, and in OAuth's error format for a program.
 * A route with a format of its own sets `ctx.state.answerRefusal`.
 */
export function answerFailure(platform: Platform, ctx: Context, error: unknown): void {
  const refusal = publicFace(error);
  const { code, message, status, headers, fields } = refusal;
  if (status >= 500) platform.log.error({ err: error, requestId: ctx.state.requestId }, "request failed");
  ctx.remove("Location");
  // By this header, a caller of the proxy or the gateway tells our answer from a provider's.
  ctx.set({ ...headers, "Grantline-Error": code });
  ctx.status = status;
  const lost =
    ctx._matchedRoute === undefined && ctx.method === "GET" && ctx.accepts("json", "html") === "html";
  if (ctx.state.answerRefusal) ctx.state.answerRefusal(refusal);
  else if (ctx.state.page || lost) {
    const title = TITLES[status] ?? "This request cannot go on";
    showPage(platform, ctx, "failure", { title, code, message, wayBack: ctx.state.wayBack });
  } else {
    // Apps written for AutoGPT read `detail`. A form body selects the RFC's dialect, which has no such field.
    const detail = !ctx.is("urlencoded") && { detail: message };
    ctx.body = { error: code, error_description: message, ...detail, ...fields };
    ctx.type = "json";
  }
}

/** What the caller is told of a failure. */
export function publicFace(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (isDatabaseOutage(error)) {
    const options = { status: 503, headers: { "Retry-After": "2" } };
    return new Refusal(
      "temporarily_unavailable",
      "the database is not answering; try again shortly",
      options,
    );
  }
  return new Refusal("server_error", "the server failed; its log has the cause", { status: 500 });
}
