import type { Adapter, AdapterFactory, AdapterPayload } from "oidc-provider";
import { EXCHANGE_GRANT } from "../../clients/client-input.ts";
import type { TokenKind } from "../../generated/client.ts";
import { words } from "../../platform/input.ts";
import type { Platform } from "../../platform/platform.ts";
import { toEpoch } from "../../platform/time.ts";
import { flowStore, pushedRequestStore } from "./artifacts.ts";
import { currentCall, type Findings } from "./facts.ts";
import { NO_REDIRECT, TOKEN_DETAILS } from "./internals.ts";

type Store = Partial<Adapter>;

/** Gives oidc-provider a store for each of its models. Only flows and pushed requests reach the database. */
export function createAdapter(platform: Platform): AdapterFactory {
  const stores: Record<string, Store> = {
    Client: clients,
    Session: sessions,
    Grant: families,
    AuthorizationCode: { ...presentedAs("authorization_code"), ...proposedAs("AuthorizationCode") },
    DeviceCode: presentedAs("device_code"),
    RefreshToken: { ...presentedAs("refresh_token"), ...proposedAs("RefreshToken") },
    AccessToken: proposedAs("AccessToken"),
    Interaction: flowStore(platform),
    PushedAuthorizationRequest: pushedRequestStore(platform),
  };
  return (model) => (stores[model] ?? {}) as Adapter;
}

const clients: Store = {
  async find(id) {
    const { client, redirectUri = NO_REDIRECT } = currentCall().facts;
    if (client?.id !== id) return undefined;
    // The library has rules for web apps and for native ones, and a client of ours may be both. So it is shown
    // the one redirect of this request, as the kind of app that such a redirect belongs to.
    return {
      client_id: id,
      // The route has authenticated it.
      token_endpoint_auth_method: "none",
      require_pushed_authorization_requests: client.requirePar,
      dpop_bound_access_tokens: client.requireDpop,
      application_type: /^https?:/i.test(redirectUri) ? "web" : "native",
      redirect_uris: [redirectUri],
      // It refuses a client with a grant that it does not know.
      grant_types: client.grants.filter((grant) => grant !== EXCHANGE_GRANT),
      response_types: client.grants.includes("authorization_code") ? ["code"] : [],
    };
  },
};

/**
 * Our sign-ins are its sessions, read-only. Left to write, it would replace the cookie after every consent,
 * under the feet of other tabs, and could bring back a sign-in that had just been ended.
 */
const sessions: Store = {
  async find() {
    const { signIn, account } = currentCall().facts;
    if (!signIn || !account) return undefined;
    const { id: uid, methods: amr, authenticatedAt, expiresAt } = signIn;
    return {
      uid,
      accountId: account.subject,
      amr,
      loginTs: toEpoch(authenticatedAt),
      exp: toEpoch(expiresAt),
    };
  },
  async upsert() {},
  async destroy() {},
};

/** Its grant is our token family. */
const families: Store = {
  async find(id) {
    const token = currentCall().facts.presented?.token;
    if (token?.family.id !== id) return undefined;
    const { account, clientId, expiresAt: exp, family } = token;
    return { jti: id, accountId: account.subject, clientId, exp, openid: { scope: family.scopes.join(" ") } };
  },
};

/**
 * The library reads whether a token is spent and spends it later, so two requests could both pass. Here nothing
 * reads as spent: the library only proposes an answer, and the grant decides in one statement whether it stands.
 */
function presentedAs(kind: TokenKind): Store {
  return {
    async find(jti): Promise<AdapterPayload | undefined> {
      const {
        facts: { presented },
        findings,
      } = currentCall();
      if (presented?.value !== jti || presented.token.kind !== kind) return undefined;
      findings.examined = true;
      const { details, clientId, account, family, scopes, issuedAt: iat, expiresAt: exp } = presented.token;
      const [accountId, grantId, scope] = [account.subject, family.id, scopes.join(" ")];
      return { ...details, jti, clientId, accountId, grantId, scope, iat, exp };
    },
    async consume() {},
  };
}

function proposedAs(model: keyof Findings["proposals"]): Store {
  return {
    async upsert(value, payload) {
      const details = Object.fromEntries(TOKEN_DETAILS.map((name) => [name, payload[name]]));
      currentCall().findings.proposals[model] = { value, scopes: words(payload.scope), details };
    },
  };
}
