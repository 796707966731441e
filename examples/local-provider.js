// A stand-in for GitHub or Google: a notes service with OAuth, which asks for no password and forgets all when it stops.
//
//   node examples/local-provider.js
//   npx grantline provider import examples/local-provider.yaml
//
// Set ISSUER if Grantline is not at http://localhost:3000, and PORT to listen elsewhere than on 4100.
// Its API has GET /me, GET and POST /notes, and GET and DELETE /notes/{id}.
import { createHash, randomBytes } from "node:crypto";
import { realpathSync } from "node:fs";
import { createServer } from "node:http";
import { relative } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { ACCOUNTS, createNotesApi } from "./local-notes.js";
import { html, sendPage } from "./page.js";

const NAME = "Local Notes";
/** The same as in the definition. */
const CLIENT_SECRET = "local-notes-example";
export const DEFINITION_FILE = fileURLToPath(new URL("local-provider.yaml", import.meta.url));

/** The provider's HTTP server, which sends users back only to the Grantline at `issuer`. */
export function createLocalProvider({ issuer }) {
  const callbackUrl = `${issuer.replace(/\/+$/, "")}/auth/integrations/callback/notes`;
  const [codes, accessTokens, refreshTokens] = [new Map(), new Map(), new Map()];
  const callApi = createNotesApi();

  function keep(store, grant) {
    const key = randomBytes(16).toString("hex");
    store.set(key, grant);
    return key;
  }

  function askUser(response, query) {
    const { redirect_uri, state, scope = "", code_challenge } = Object.fromEntries(query);
    if (redirect_uri !== callbackUrl) {
      const advice = html`<p>This provider sends users back only to <code>${callbackUrl}</code>. Start it again with
        <code>ISSUER</code> set to your Grantline's address.</p>`;
      return sendPage(response, 400, html`<section>${advice}</section>`, NAME);
    }
    const choice = (label, fields) =>
      html`<a class="button" href="${callbackUrl}?${new URLSearchParams({ state, ...fields })}">${label}</a>`;
    const accounts = ACCOUNTS.map((login) =>
      choice(`Allow as ${login}`, { code: keep(codes, { login, scope, code_challenge }) }),
    );
    const question = html`<section>
      <p>Grantline asks for <code>${scope}</code>. Choose one of this stand-in's two accounts.</p>
      <p class="actions">${accounts}${choice("Deny", { error: "access_denied" })}</p>
    </section>`;
    sendPage(response, 200, question, NAME);
  }

  function issueTokens(form) {
    if (form.get("client_secret") !== CLIENT_SECRET) return [401, { error: "invalid_client" }];
    const [store, key] = form.has("code")
      ? [codes, form.get("code")]
      : [refreshTokens, form.get("refresh_token")];
    const grant = store.get(key);
    store.delete(key);
    const challenge = createHash("sha256")
      .update(form.get("code_verifier") ?? "")
      .digest("base64url");
    if (!grant || (store === codes && challenge !== grant.code_challenge))
      return [400, { error: "invalid_grant" }];
    const tokens = { access_token: keep(accessTokens, grant), refresh_token: keep(refreshTokens, grant) };
    // Short enough to watch the vault refresh it.
    return [200, { ...tokens, scope: grant.scope, expires_in: 90 }];
  }

  function answer({ method, headers }, pathname, body) {
    if (pathname === "/token") return issueTokens(new URLSearchParams(body));
    if (!pathname.startsWith("/api/")) return [404, { error: `this is ${NAME}, whose API is under /api` }];
    const grant = accessTokens.get(headers.authorization?.replace(/^bearer /i, ""));
    if (!grant) return [401, { error: "invalid_token" }];
    return callApi({ method, path: pathname.slice("/api".length), body }, grant);
  }

  return createServer(async (request, response) => {
    try {
      const { pathname, searchParams } = new URL(request.url, "http://localhost");
      if (pathname === "/authorize") return askUser(response, searchParams);
      const [status, body] = answer(request, pathname, await text(request));
      response.writeHead(status, { "content-type": "application/json" }).end(`${JSON.stringify(body)}\n`);
    } catch {
      response.writeHead(400).end();
    }
  });
}

if (process.argv[1] && realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) {
  const { ISSUER = "http://localhost:3000", PORT = "4100" } = process.env;
  const url = `http://localhost:${PORT}`;
  const command = `npx grantline provider import ${relative(".", DEFINITION_FILE)}`;
  createLocalProvider({ issuer: ISSUER })
    .on("error", ({ code }) => {
      console.error(`${NAME} cannot listen at ${url} (${code}). Set PORT to a free port.`);
      process.exitCode = 1;
    })
    .listen(Number(PORT), "127.0.0.1", () => {
      console.log(`${NAME} is ready at ${url}\nAdd it to the Grantline at ${ISSUER} with:`);
      console.log(`  ${command}${PORT === "4100" ? "" : ` --set url=${url}`}`);
    });
}
