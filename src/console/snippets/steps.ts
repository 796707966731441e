/** Text that is known now, a variable that `authorize` set, a field of the last answer, or an environment variable. */
export type Value = string | { variable: "code" | "verifier" } | { field: string } | { env: string };

/** Shows `url` with a PKCE challenge added, and reads the code. */
interface Authorize {
  does: "authorize";
  url: string;
}

/** Posts a form with the app's credentials, and prints the answer. A refusal ends the snippet. */
interface Post {
  does: "post";
  url: string;
  form: Record<string, Value>;
}

/** Shows the address in this field of the last answer, and waits for Enter. */
interface Visit {
  does: "visit";
  field: string;
}

/** Ends the snippet unless the last answer has these fields. */
interface Expect {
  does: "expect";
  fields: Record<string, string | true>;
}

/** Calls with the last answer's access token, and prints what comes back. */
interface Get {
  does: "get";
  url: string;
  /** After `needs_consent`, it waits for the user to connect and calls again. */
  mayNeedConsent?: boolean;
}

/** One thing that a snippet does, which each language writes in its own way. `about` holds no user's text. */
export type Step = { about: string } & (Authorize | Post | Visit | Expect | Get);

export interface Script {
  clientId: string;
  /** Whether it reads `CLIENT_SECRET`. */
  hasSecret: boolean;
  steps: Step[];
}

export const PROMPTS = {
  code: "Then paste the address that you land on, or the code in it:",
  visit: "Then press Enter.",
  refused: "Refuse this token.",
};

export function waitsForUser(step: Step): boolean {
  return step.does === "get" ? step.mayNeedConsent === true : ["authorize", "visit"].includes(step.does);
}

/** A string as both JavaScript and Python read it. Plain text with double quotes, such as JSON, goes in single ones. */
export function stringLiteral(text: string): string {
  return text.includes('"') && !/[^ -~]|['\\]/.test(text) ? `'${text}'` : JSON.stringify(text);
}
