import { PROMPTS, type Script, type Step, stringLiteral as text, type Value, waitsForUser } from "./steps.ts";

const ASK = `const lines = createInterface({ input: process.stdin });
async function ask(address, question) {
  console.log(\`Open \${address}\\n\${question}\`);
  return (await once(lines, "line"))[0].trim();
}`;

const POST = `async function post(url, form) {
  const response = await fetch(url, { method: "POST", body: new URLSearchParams({ ...client, ...form }) });
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  console.log(text);
  return JSON.parse(text);
}`;

/** An ES module for Node 20, with no packages. */
export function inNode({ clientId, hasSecret, steps }: Script): string {
  const code = steps.map((step) => [`// ${step.about}`, ...write(step)].join("\n"));
  const asks = steps.some(waitsForUser);
  const imports = [
    steps.some(({ does }) => does === "authorize") &&
      'import { createHash, randomBytes } from "node:crypto";',
    asks && 'import { once } from "node:events";\nimport { createInterface } from "node:readline";',
  ];
  const secret = hasSecret ? ", client_secret: process.env.CLIENT_SECRET" : "";
  return [
    imports.filter(Boolean).join("\n"),
    `const client = { client_id: ${text(clientId)}${secret} };\nlet answer;`,
    POST,
    asks && ASK,
    ...code,
    asks && "lines.close();",
  ]
    .filter(Boolean)
    .join("\n\n");
}

function write(step: Step): string[] {
  switch (step.does) {
    case "authorize":
      return [
        'const verifier = randomBytes(32).toString("hex");',
        'const challenge = createHash("sha256").update(verifier).digest("base64url");',
        `const address = ${text(`${step.url}&code_challenge=`)} + challenge;`,
        `const reply = await ask(address, ${text(PROMPTS.code)});`,
        "const code = /[?&]code=([^&]*)/.exec(reply)?.[1] ?? reply;",
      ];
    case "post":
      return [
        `answer = await post(${text(step.url)}, {`,
        ...Object.entries(step.form).map(([name, value]) => `  ${name}: ${expression(value)},`),
        "});",
      ];
    case "visit":
      return [`await ask(answer.${step.field}, ${text(PROMPTS.visit)});`];
    case "expect":
      return Object.entries(step.fields).map(
        ([name, value]) =>
          `if (answer.${name} !== ${JSON.stringify(value)}) throw new Error(${text(PROMPTS.refused)});`,
      );
    case "get": {
      const request = `fetch(${text(step.url)}, {\n  headers: { Authorization: \`Bearer \${answer.access_token}\` },\n})`;
      if (!step.mayNeedConsent)
        return [`const response = await ${request};`, "console.log(await response.text());"];
      return [
        `const call = () => ${request};`,
        "let response = await call();",
        'if (response.headers.get("Grantline-Error") === "needs_consent") {',
        `  await ask((await response.json()).url, ${text(PROMPTS.visit)});`,
        "  response = await call();",
        "}",
        "console.log(await response.text());",
      ];
    }
  }
}

function expression(value: Value): string {
  if (typeof value === "string") return text(value);
  if ("env" in value) return `process.env.${value.env}`;
  return "field" in value ? `answer.${value.field}` : value.variable;
}
