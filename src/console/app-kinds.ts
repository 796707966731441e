import { mayExchange } from "../clients/agent-tokens.ts";
import { type ClientChanges, DEVICE_GRANT, EXCHANGE_GRANT, USER_GRANTS } from "../clients/client-input.ts";
import { isPublic } from "../clients/client-kinds.ts";
import { CALL_SCOPE } from "../clients/scopes.ts";
import type { Client, Resource } from "../generated/client.ts";

interface Kind {
  label: string;
  icon: string;
  about: string;
  /** What its form starts with. */
  preset: ClientChanges & { public?: boolean };
}

const SIGN_IN = ["authorization_code", "refresh_token"];

/** What someone may be building. A kind only fills the form in, and is not stored. */
export const APP_KINDS = {
  web: {
    label: "Web app",
    icon: "screen",
    about: "Signs users in, and keeps a secret on its server.",
    preset: { grants: SIGN_IN, scopes: ["IDENTITY"] },
  },
  native: {
    label: "Single-page or native app",
    icon: "phone",
    about: "Runs on the user's device, so it has no secret.",
    preset: { grants: SIGN_IN, scopes: ["IDENTITY"], public: true },
  },
  service: {
    label: "Service",
    icon: "clock",
    about: "A job or script that calls APIs for itself, with no user.",
    preset: { grants: ["client_credentials"], scopes: [] },
  },
  agent: {
    label: "Agent",
    icon: "spark",
    about: "Uses a user's other accounts, and never sees their keys.",
    preset: { grants: [...SIGN_IN, EXCHANGE_GRANT], scopes: ["IDENTITY", CALL_SCOPE] },
  },
  api: {
    label: "API or MCP server",
    icon: "server",
    about: "Receives tokens from other apps, and checks them.",
    preset: { grants: [], scopes: [], resourceServer: true },
  },
} satisfies Record<string, Kind>;

export type AppKind = keyof typeof APP_KINDS;

export function isAppKind(name: string | undefined): name is AppKind {
  return name !== undefined && Object.hasOwn(APP_KINDS, name);
}

/** The kind that an app's settings make it, however it was registered and whatever has changed since. */
export function kindOf(client: Client, resources: Pick<Resource, "clientId">[]): AppKind {
  const has = (grant: string): boolean => client.grants.includes(grant);
  const signsIn = has(DEVICE_GRANT) || (has("authorization_code") && client.redirectUris.length > 0);
  const isServer = resources.some(({ clientId }) => clientId === client.id);
  if (client.resourceServer && (isServer || !(signsIn || has("client_credentials")))) return "api";
  if (mayExchange(client)) return "agent";
  if (!signsIn && (has("client_credentials") || !USER_GRANTS.some(has))) return "service";
  return isPublic(client) ? "native" : "web";
}
