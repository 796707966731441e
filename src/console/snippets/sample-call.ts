import type { OfferedProvider } from "../../connections/registry.ts";

/** A harmless call for an agent's snippet to make. */
export interface SampleCall {
  provider: string;
  path: string;
  /** Whether the provider is on, so that the call can work. */
  isOffered: boolean;
}

const PLAIN_PATH = /^(\/[\w@-][\w.@-]*)+$/;

/** The read with which some provider tests a new key, or else the root of the first provider that has an API. */
export function sampleCall(offered: OfferedProvider[]): SampleCall {
  const calls = offered
    .filter(({ definition }) => definition.api)
    .map(({ id, definition }) => {
      const { endpoint = "", method = "GET" } =
        (definition.api_key ?? definition.http_basic)?.verify_request ?? {};
      return {
        provider: id,
        path: method === "GET" && PLAIN_PATH.test(endpoint) ? endpoint : "/",
        isOffered: true,
      };
    });
  return (
    calls.find(({ path }) => path !== "/") ??
    calls[0] ?? { provider: "github", path: "/user", isOffered: false }
  );
}
