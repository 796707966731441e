// What the example app shows.
import { RULES } from "./notes-agent.js";
import { html } from "./page.js";

export function navigation(issuer) {
  return html`<nav aria-label="Grantline">
    <a href="${issuer}/account">Your account</a><a href="${issuer}/admin">Admin console</a>
  </nav>`;
}

export function welcomePage(hint) {
  return html`<section>
    <h2>Let an agent use your notes, on your terms</h2>
    <p>You will sign in, connect a stand-in notes service, and give an agent three tasks. It reads freely, asks you
      before it writes, and is refused when it tries to delete. It never sees the notes service's token.</p>
    <p class="actions"><a class="button primary" href="/sign-in">Sign in with Grantline</a></p>
    <p class="faint">${hint}</p>
  </section>`;
}

export function homePage({ user, tokens, login, last }) {
  return html`${login ? agentSection(login, last) : connectSection()}
    <section>
      <h2>Your sign-in</h2>
      <p>Signed in as <strong>${user.name}</strong> (${user.email}), with the scopes <code>${tokens.scope}</code>.</p>
      <p class="faint">The access token ends in …${tokens.access_token.slice(-6)} and expires at ${tokens.access_token_expires_at}.</p>
      <form method="post" class="actions">
        <button formaction="/refresh">Refresh the token</button>
        <button formaction="/sign-out">Revoke and sign out</button>
      </form>
    </section>`;
}

export function problemPage(message) {
  return html`<section><p>${message}</p><p><a href="/">Back to the start</a></p></section>`;
}

function connectSection() {
  return html`<section>
    <h2>Connect your notes</h2>
    <p>The agent needs an account at Local Notes. Grantline will keep that account's token.</p>
    <p class="actions"><a class="button primary" href="/connect">Open the setup wizard</a></p>
  </section>`;
}

function agentSection(login, last) {
  const task = (name, title, [tone, badge], rule, controls) => html`<div class="task" id="${name}">
    <div class="actions"><h3>${title}</h3><span class="badge ${tone}">${badge}</span></div>
    <p class="faint">${rule}</p>
    <form method="post" action="/agent/${name}" class="actions">${controls}</form>
    ${last?.task === name ? answer(last) : ""}
  </div>`;
  const note = html`<input name="text" aria-label="The note" value="Buy milk" maxlength="1000" required>`;
  return html`<section>
    <h2>Give the agent a task</h2>
    <p>Using Local Notes as <strong>${login}</strong>. Grantline checks each call against the rules in the agent's token,
      and lists it in your account. <a href="/connect">Change the connection</a></p>
    ${task("read", "Read", ["allowed", "Allowed"], html`The rule is <code>allow ${RULES.allow}</code>.`, html`<button>List my notes</button>`)}
    ${task("write", "Write", ["asks", "Asks you first"], html`The rule is <code>ask ${RULES.ask}</code>.`, html`${note}<button>Add this note</button>`)}
    ${task("delete", "Delete", ["refused", "Refused"], html`No rule names <code>DELETE</code>.`, html`<button>Delete my first note</button>`)}
  </section>`;
}

function answer({ task, outcome }) {
  const box = (tone, content) => html`<div class="answer ${tone}" role="status">${content}</div>`;
  const { status, result, url, code, message } = outcome;
  if (status === "done" && task === "read")
    return box(
      "allowed",
      html`<p>The agent read your notes:</p><ul>${result.map(({ text }) => html`<li>${text}</li>`)}</ul>`,
    );
  if (status === "done")
    return box("allowed", html`<p>You allowed it, and the agent added “${result.text}”.</p>`);
  if (status === "needs_approval") return box("asks", waiting(url));
  if (status === "needs_consent")
    return box(
      "asks",
      html`<p>The connection has to be renewed. <a href="/connect">Open the setup wizard</a></p>`,
    );
  return box(
    "refused",
    html`<p>Grantline did not send the call: ${message}.</p><p><code>${code ?? status}</code></p>`,
  );
}

/** The script only saves a click. */
function waiting(url) {
  return html`<p>Grantline has not sent the call, and the agent is waiting for your answer.</p>
    <form method="post" action="/resume" name="resume" class="actions">
      <a class="button primary" href="${url}" target="_blank">Review the call in a new tab</a>
      <button>I have answered</button>
    </form>
    <script>fetch("/wait").then(({ ok }) => ok && document.forms.resume.submit(), () => {})</script>`;
}
