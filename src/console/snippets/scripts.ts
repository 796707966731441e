import { mayExchange } from "../../clients/agent-tokens.ts";
import { DEVICE_GRANT, EXCHANGE_GRANT } from "../../clients/client-input.ts";
import { hasKeys, isPublic, isSelfRegistered } from "../../clients/client-kinds.ts";
import { ADMIN_SCOPE, allowedScopes, OPENID_SCOPES } from "../../clients/scopes.ts";
import type { Client, Resource } from "../../generated/client.ts";
import { SIGN_IN_SCOPES } from "../../oauth/authorize/requested-access.ts";
import { ACCESS_TOKEN, APP_USER } from "../../oauth/grants/token-exchange/request.ts";
import { PATHS } from "../../oauth/paths.ts";
import { encodeParameters } from "../../platform/http/parameters.ts";
import { kindOf } from "../app-kinds.ts";
import type { SampleCall } from "./sample-call.ts";
import type { Script, Step, Value } from "./steps.ts";

export interface Scene {
  issuer: string;
  client: Client;
  /** All of the server's. */
  resources: Resource[];
  /** What an agent asks of a provider. */
  sample: SampleCall;
}

/** The first thing that an app of this kind does, or nothing for one that needs a library or cannot get a token. */
export function scriptFor(scene: Scene): Script | undefined {
  const { client } = scene;
  if (hasKeys(client) || client.requireDpop) return undefined;
  const steps = stepsFor(scene);
  return steps && { clientId: client.id, hasSecret: !isPublic(client), steps };
}

function stepsFor(scene: Scene): Step[] | undefined {
  const { client, issuer } = scene;
  const kind = kindOf(client, scene.resources);
  if (kind === "api") return checkCaller(scene);
  const scopes = scopesForUser(client);
  const isForUs = kind === "agent" || scopes.includes("openid");
  const signIn =
    scopes.length > 0 ? signInSteps(scene, accessOf(scopes, isForUs ? [] : scene.resources)) : undefined;
  if (kind === "agent" && signIn)
    return [...signIn, ...callAsAgent(scene, { field: "access_token" }, ACCESS_TOKEN)];
  if (kind === "agent" && !isPublic(client)) return callAsAgent(scene, "user-1", APP_USER);
  if (!signIn) return client.grants.includes("client_credentials") ? actForItself(scene) : undefined;
  if (!scopes.includes("openid")) return [...signIn, describeToken(issuer, { field: "access_token" })];
  return [...signIn, { does: "get", about: "Ask who the user is.", url: issuer + PATHS.userinfo }];
}

/** A self-registered app's other scopes may imply a resource, and a token for a resource does not work here. */
function scopesForUser(client: Client): string[] {
  const scopes = allowedScopes(client).filter((name) => name !== ADMIN_SCOPE && name !== "offline_access");
  if (!isSelfRegistered(client) || !scopes.includes("openid")) return scopes;
  return scopes.filter((name) => SIGN_IN_SCOPES.includes(name));
}

/** The `scope` of a request, and its `resource` if one of these has any of the scopes. */
function accessOf(own: string[], resources: Resource[]): Record<string, string> {
  const resource = resources.find(({ scopes }) => own.some((name) => scopes.includes(name)));
  const scope = own.filter((name) => resource?.scopes.includes(name) ?? true).join(" ");
  return { ...(scope && { scope }), ...(resource && { resource: resource.url }) };
}

function signInSteps({ issuer, client }: Scene, access: Record<string, string>): Step[] | undefined {
  const [redirect_uri] = client.redirectUris;
  const trade = { does: "post", about: "Trade the code for tokens.", url: issuer + PATHS.token } as const;
  if (redirect_uri && client.grants.includes("authorization_code") && !client.requirePar) {
    const query = {
      response_type: "code",
      client_id: client.id,
      redirect_uri,
      ...access,
      code_challenge_method: "S256",
    };
    const proof = { code: { variable: "code" }, code_verifier: { variable: "verifier" } } as const;
    return [
      {
        does: "authorize",
        about: "Send the user to sign in.",
        url: `${issuer}${PATHS.authorization}?${encodeParameters(query)}`,
      },
      { ...trade, form: { grant_type: "authorization_code", redirect_uri, ...proof } },
    ];
  }
  if (!client.grants.includes(DEVICE_GRANT)) return undefined;
  return [
    { does: "post", about: "Ask for a device code.", url: issuer + PATHS.deviceAuthorization, form: access },
    { does: "visit", about: "Let the user allow it in a browser.", field: "verification_uri_complete" },
    { ...trade, form: { grant_type: DEVICE_GRANT, device_code: { field: "device_code" } } },
  ];
}

function actForItself({ issuer, client, resources }: Scene): Step[] {
  const own = client.scopes.filter((name) => !OPENID_SCOPES.includes(name));
  const isAdmin = own.includes(ADMIN_SCOPE);
  const form = { grant_type: "client_credentials", ...accessOf(own, isAdmin ? [] : resources) };
  return [
    { does: "post", about: "Get a token with the app's own credentials.", url: issuer + PATHS.token, form },
    isAdmin
      ? { does: "get", about: "Call the admin API.", url: `${issuer}/admin/api/v1/overview` }
      : describeToken(issuer, { field: "access_token" }),
  ];
}

function checkCaller(scene: Scene): Step[] {
  const { issuer, client, resources } = scene;
  const served = resources.find(({ clientId }) => clientId === client.id);
  const token = { env: "ACCESS_TOKEN" };
  const about = served
    ? "Accept only a live bearer token that is meant for this API."
    : "Accept only a live bearer token.";
  return [
    describeToken(issuer, token),
    {
      does: "expect",
      about,
      fields: { active: true, token_type: "Bearer", ...(served && { aud: served.url }) },
    },
    ...(served && mayExchange(client) ? callAsAgent(scene, token, ACCESS_TOKEN) : []),
  ];
}

function callAsAgent({ issuer, sample: { provider, path } }: Scene, subject: Value, type: string): Step[] {
  const rules = [{ type: "integration", provider, allow: [`GET ${path}`] }];
  return [
    {
      does: "post",
      about: "Get an agent token that can make only one kind of call.",
      url: issuer + PATHS.token,
      form: {
        grant_type: EXCHANGE_GRANT,
        subject_token: subject,
        subject_token_type: type,
        authorization_details: JSON.stringify(rules),
      },
    },
    {
      does: "get",
      about: "Call the provider through the proxy. The first time, the user connects their account.",
      url: `${issuer}/proxy/${provider}${path}`,
      mayNeedConsent: true,
    },
  ];
}

function describeToken(issuer: string, token: Value): Step {
  return {
    does: "post",
    about: "Ask what the token is good for.",
    url: issuer + PATHS.introspection,
    form: { token },
  };
}
