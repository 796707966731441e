import type { Context } from "koa";
import { checkReturn, type ReturnTo } from "../../connections/api/consent-url.ts";
import type { Caller } from "../../connections/connections.ts";
import type { Vault } from "../../connections/vault.ts";
import { invalidRequest } from "../../platform/errors.ts";
import { parseParameters } from "../../platform/http/parameters.ts";

/** Reads and checks `Grantline-Return-To`. It is encoded as a query, because a state may hold any character. */
export async function returnToOf(vault: Vault, ctx: Context, caller: Caller): Promise<ReturnTo | undefined> {
  const header = ctx.get("Grantline-Return-To");
  if (!header) return undefined;
  const { redirect_uri, state } = parseParameters(header);
  if (!redirect_uri)
    throw invalidRequest("write Grantline-Return-To as a query, such as redirect_uri=URI&state=STATE");
  await checkReturn(vault, caller, { redirect_uri, state });
  return { redirect_uri, state };
}
