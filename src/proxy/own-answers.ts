import type { Context } from "koa";
import type { Refusal } from "../platform/errors.ts";

/** Gives this request's refusals a `Grantline-Error` header, by which a caller tells them from a provider's. */
export function markOwnAnswers(ctx: Context): void {
  ctx.state.answerRefusal = ({ code, message, fields }: Refusal): void => {
    ctx.set("Grantline-Error", code);
    // Most SDKs put `message` in the error that they throw.
    ctx.body = { error: code, error_description: message, message, ...fields };
  };
}
