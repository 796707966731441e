import { PROMPTS, type Script, type Step, stringLiteral as text, type Value, waitsForUser } from "./steps.ts";

const SEND = `def send(url, form=None, token=None):
    body = urlencode(form).encode() if form else None
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    try:
        return urlopen(Request(url, body, headers))
    except HTTPError as refusal:
        return refusal

def post(url, form):
    response = send(url, {**client, **form})
    text = response.read().decode()
    if response.status != 200:
        sys.exit(text)
    print(text)
    return json.loads(text)`;

const ASK = `def ask(address, question):
    return input(f"Open {address}\\n{question}\\n").strip()`;

/** For Python 3.9, with only its standard library. */
export function inPython({ clientId, hasSecret, steps }: Script): string {
  const hasPkce = steps.some(({ does }) => does === "authorize");
  const modules = [
    "json",
    "sys",
    ...(hasSecret ? ["os"] : []),
    ...(hasPkce ? ["base64", "hashlib", "re", "secrets"] : []),
  ];
  const secret = hasSecret ? ', "client_secret": os.environ["CLIENT_SECRET"]' : "";
  return [
    `import ${modules.sort().join(", ")}
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen`,
    `client = {"client_id": ${text(clientId)}${secret}}`,
    SEND,
    ...(steps.some(waitsForUser) ? [ASK] : []),
    ...steps.map((step) => [`# ${step.about}`, ...write(step)].join("\n")),
  ].join("\n\n");
}

function write(step: Step): string[] {
  switch (step.does) {
    case "authorize":
      return [
        "verifier = secrets.token_hex(32)",
        'challenge = base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest()).decode().rstrip("=")',
        `address = ${text(`${step.url}&code_challenge=`)} + challenge`,
        `reply = ask(address, ${text(PROMPTS.code)})`,
        'code = re.split("[?&]code=", reply)[-1].split("&")[0]',
      ];
    case "post":
      return [
        `answer = post(${text(step.url)}, {`,
        ...Object.entries(step.form).map(([name, value]) => `    "${name}": ${expression(value)},`),
        "})",
      ];
    case "visit":
      return [`ask(answer["${step.field}"], ${text(PROMPTS.visit)})`];
    case "expect":
      return Object.entries(step.fields).flatMap(([name, value]) => [
        value === true ? `if not answer["${name}"]:` : `if answer.get("${name}") != ${text(value)}:`,
        `    sys.exit(${text(PROMPTS.refused)})`,
      ]);
    case "get": {
      const call = 'response = send(url, token=answer["access_token"])';
      const connect = [
        'if response.headers["Grantline-Error"] == "needs_consent":',
        `    ask(json.load(response)["url"], ${text(PROMPTS.visit)})`,
        `    ${call}`,
      ];
      return [
        `url = ${text(step.url)}`,
        call,
        ...(step.mayNeedConsent ? connect : []),
        "print(response.read().decode())",
      ];
    }
  }
}

function expression(value: Value): string {
  if (typeof value === "string") return text(value);
  if ("env" in value) return `os.environ["${value.env}"]`;
  return "field" in value ? `answer["${value.field}"]` : value.variable;
}
