import { Refusal } from "../../platform/errors.ts";
import { SECTIONS } from "../definitions/oauth2-schema.ts";
import type { Definition } from "../definitions/schema.ts";
import type { Grant } from "../provider.ts";
import { TemplateError } from "../templates/values.ts";
import { renderAddress } from "./address.ts";
import { variablesOf } from "./variables.ts";

/** The templates of the endpoints that issue, describe or revoke tokens, and are no part of the ordinary API. */
export function tokenEndpoints({ oauth2 }: Definition): string[] {
  const userInfo = oauth2?.user_info_request?.endpoint;
  const endpoints = SECTIONS.flatMap((section) => oauth2?.[section]?.endpoint ?? []);
  return [...new Set(endpoints)].filter((endpoint) => endpoint !== userInfo);
}

/** Their addresses for one connection, but for those that have a token in their path. */
export function tokenAddresses(grant: Grant): URL[] {
  const variables = variablesOf(grant);
  return tokenEndpoints(grant.provider.definition).flatMap((template) => {
    try {
      return renderAddress(grant, template, variables).url;
    } catch (error) {
      if (error instanceof Refusal || error instanceof TemplateError) return [];
      throw error;
    }
  });
}
