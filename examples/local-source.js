// A stand-in for a company's OpenID Connect issuer, so that the demo has a sign-in source. It asks for no password.
import { createHash, generateKeyPairSync, randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { SignJWT } from "jose";
import { html, sendPage } from "./page.js";

const NAME = "Local Company";
const PEOPLE = [
  { sub: "1", email: "employee@company.example", name: "Demo Employee", groups: ["staff"] },
  { sub: "2", email: "contractor@company.example", name: "Demo Contractor", groups: [] },
];

/** The issuer, and the sign-in source that describes it. */
export function createLocalSource({ url, callbackUrl }) {
  const [secret, codes] = [randomUUID(), new Map()];
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const documents = {
    "/keys": { keys: [publicKey.export({ format: "jwk" })] },
    "/.well-known/openid-configuration": {
      issuer: url,
      authorization_endpoint: `${url}/authorize`,
      token_endpoint: `${url}/token`,
      jwks_uri: `${url}/keys`,
      id_token_signing_alg_values_supported: ["ES256"],
      token_endpoint_auth_methods_supported: ["client_secret_post"],
    },
  };

  function askUser(query) {
    const { state, nonce, code_challenge } = Object.fromEntries(query);
    const choice = (label, fields) =>
      html`<a class="button" href="${callbackUrl}?${new URLSearchParams({ state, ...fields })}">${label}</a>`;
    const people = PEOPLE.map((person) => {
      const code = randomUUID();
      codes.set(code, { code_challenge, claims: { ...person, email_verified: true, nonce } });
      return choice(`Sign in as ${person.email}`, { code });
    });
    return html`<section><p class="actions">${people}${choice("Cancel", { error: "access_denied" })}</p></section>`;
  }

  async function issueTokens({ code, code_verifier = "", client_secret }) {
    const grant = codes.get(code);
    codes.delete(code);
    if (client_secret !== secret) return { error: "invalid_client" };
    if (grant?.code_challenge !== createHash("sha256").update(code_verifier).digest("base64url"))
      return { error: "invalid_grant" };
    const id_token = await new SignJWT({ ...grant.claims, iss: url, aud: "grantline" })
      .setProtectedHeader({ alg: "ES256" })
      .setIssuedAt()
      .setExpirationTime("5m")
      .sign(privateKey);
    return { id_token, access_token: randomUUID(), token_type: "Bearer" };
  }

  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, url);
    if (pathname === "/authorize") return sendPage(response, 200, askUser(searchParams), NAME);
    const form = Object.fromEntries(new URLSearchParams(await text(request)));
    const body = documents[pathname] ?? (await issueTokens(form));
    response
      .writeHead(body.error ? 400 : 200, { "content-type": "application/json" })
      .end(JSON.stringify(body));
  });

  const source = {
    id: "company",
    name: NAME,
    settings: { issuer: url, client_id: "grantline", secret },
    domains: ["company.example"],
    create_users: true,
    groups_claim: "groups",
  };
  return { server, source };
}
