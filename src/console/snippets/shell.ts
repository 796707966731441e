import { PROMPTS, type Script, type Step, type Value } from "./steps.ts";

/** Keeps the answer, prints it, and fails if it is a refusal. */
const POST = `post() { answer=$(curl -sS "$@"); printf '%s\\n' "$answer"; [ -z "$(field error)" ]; }`;
/** Reads a string from the last answer, so that the snippet needs no jq. */
const FIELD = `field() { printf %s "$answer" | grep -o "\\"$1\\":\\"[^\\"]*" | cut -d '"' -f 4; }`;

/**
 * For sh, bash and zsh. In a subshell, a refusal cannot close the terminal, and `read` cannot swallow the lines
 * that were pasted after it. It has no comments, which an interactive zsh would run as commands.
 * @param secret known only just after it was made; otherwise the commands read `CLIENT_SECRET`
 */
export function inShell({ clientId, hasSecret, steps }: Script, secret?: string): string {
  const client = {
    client_id: clientId,
    ...(hasSecret && { client_secret: secret ?? { env: "CLIENT_SECRET" } }),
  };
  const blocks = steps.map((step) => write(step, client).join("\n"));
  return `(\nset -eu\n${FIELD}\n${POST}\n\n${blocks.join("\n\n")}\n)`;
}

function write(step: Step, client: Record<string, Value>): string[] {
  switch (step.does) {
    case "authorize":
      return [
        "verifier=$(openssl rand -hex 32)",
        `challenge=$(printf %s "$verifier" | openssl dgst -sha256 -binary | openssl base64 | tr '+/' '-_' | tr -d =)`,
        `echo Open ${quote(`${step.url}&code_challenge=`)}"$challenge"`,
        `echo ${quote(PROMPTS.code)} && read -r reply`,
        `code=$(printf %s "$reply" | sed 's/.*[?&]code=//; s/&.*//')`,
      ];
    case "post": {
      const fields = Object.entries({ ...client, ...step.form });
      const flags = fields.map(([name, value]) => `  --data-urlencode ${pair(name, value)}`);
      return [[`post ${quote(step.url)}`, ...flags].join(" \\\n")];
    }
    case "visit":
      return [`echo "Open $(field ${step.field})"`, `echo ${quote(PROMPTS.visit)} && read -r reply`];
    case "expect":
      return [
        `expect() { printf %s "$answer" | grep -qF "$1" || { echo ${quote(PROMPTS.refused)} >&2; exit 1; }; }`,
        ...Object.entries(step.fields).map(
          ([name, value]) => `expect ${quote(`"${name}":${JSON.stringify(value)}`)}`,
        ),
      ];
    case "get": {
      const request = `${quote(step.url)} -H "Authorization: Bearer $access_token"`;
      const token = "access_token=$(field access_token)";
      if (!step.mayNeedConsent) return [token, `curl -sS -w '\\n' ${request}`];
      return [
        token,
        `call() { answer=$(curl -sS ${request}); }`,
        "call",
        `if [ "$(field error)" = needs_consent ]; then`,
        `  echo "Open $(field url)"`,
        `  echo ${quote(PROMPTS.visit)} && read -r reply`,
        "  call",
        "fi",
        `printf '%s\\n' "$answer"`,
      ];
    }
  }
}

function pair(name: string, value: Value): string {
  if (typeof value === "string") return quote(`${name}=${value}`);
  if ("field" in value) return `"${name}=$(field ${value.field})"`;
  return `"${name}=$${"env" in value ? value.env : value.variable}"`;
}

/** A stranger may have chosen the text, and an admin will paste it into a shell. */
function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
