import type { Platform } from "../../platform/platform.ts";
import { type AppliedCredential, applyCredential } from "../../providers/placement.ts";
import { callbackUrl, type Grant, type Provider, secretsOf } from "../../providers/provider.ts";
import {
  type ApiCall,
  type AuthorizedCall,
  apiAddresses,
  authorizeCall,
} from "../../providers/requests/api-call.ts";
import { tokenAddresses } from "../../providers/requests/token-endpoints.ts";
import { basicPair, credentialIn } from "../store/secrets.ts";
import type { Held } from "./held-token.ts";

/** A shorter secret would be found in ordinary text. */
const MIN_SECRET_LENGTH = 6;

/** Adds what `resolveCredential` returned, whatever its kind, to a call to the provider's API. */
export function withCredential(
  platform: Platform,
  provider: Provider,
  held: Held,
  call: ApiCall,
): AuthorizedCall {
  return authorizeCall(grantFor(platform, provider, held), credentialIn(held.connection, held.secrets), call);
}

/** Where this connection's API is: the base URL first, then the other origins. */
export function apiUrlsOf(platform: Platform, provider: Provider, held: Held): URL[] {
  return apiAddresses(grantFor(platform, provider, held)).map(({ url }) => url);
}

/** Where this connection's tokens are issued, described and revoked. */
export function tokenUrlsOf(platform: Platform, provider: Provider, held: Held): URL[] {
  return tokenAddresses(grantFor(platform, provider, held));
}

/** The secrets that `withCredential` may put on a call, and that the answer must not bring back. */
export function secretsSentWith(platform: Platform, provider: Provider, held: Held): string[] {
  const { connection, secrets } = held;
  const { accessToken, apiKey, password } = secrets;
  const main = accessToken ?? apiKey ?? basicPair(connection, secrets);
  // A key may be sent in another form, such as base64.
  const composed =
    apiKey && provider.definition.api_key?.value && partsOf(provider, held)[0]?.value.split(" ").at(-1);
  // Some APIs take their key as the user name, with no password or a dummy.
  const isKeyInName = connection.method === "http_basic" && (password ?? "").length < MIN_SECRET_LENGTH;
  return [
    main,
    composed,
    isKeyInName ? connection.username : password,
    ...secretsOf(grantFor(platform, provider, held)),
  ].filter((secret): secret is string => typeof secret === "string" && secret.length >= MIN_SECRET_LENGTH);
}

/** The names of the query parameters in which `withCredential` puts the credential. */
export function parametersSentWith(provider: Provider, held: Held): string[] {
  return partsOf(provider, held).flatMap((part) => (part.in === "query" ? part.name : []));
}

function partsOf({ definition }: Provider, { connection, secrets }: Held): AppliedCredential[] {
  return applyCredential(definition, credentialIn(connection, secrets));
}

function grantFor({ settings }: Platform, provider: Provider, { connection, secrets }: Held): Grant {
  return {
    provider,
    redirectUri: callbackUrl(settings.issuer, provider.id),
    fields: secrets.fields,
    metadata: connection.metadata as Record<string, string>,
  };
}
