import type { Document } from "yaml";
import { excerpt, Refusal } from "../../platform/errors.ts";
import { onFirstUse } from "../../platform/first-use.ts";

const yaml = onFirstUse<typeof import("yaml")>("yaml");

export type Path = readonly PropertyKey[];

/** Something wrong at a place in a file. The message continues a sentence that the field's name begins. */
export interface Mistake {
  path: Path;
  message: string;
}

export interface Source {
  data: unknown;
  /** `file:line: field message`. */
  describe(mistake: Mistake): string;
}

export const MAX_FILE_BYTES = 512 * 1024;
const MAX_DEPTH = 40;
const MAX_WORDS = 50_000;
const MAX_VALUES = 100_000;
const MAX_EXPANDED_LENGTH = 4 * MAX_FILE_BYTES;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Parses YAML or JSON, and remembers the line of every value. */
export function readSource(text: string, name: string, maxBytes = MAX_FILE_BYTES): Source {
  const { isAlias, isMap, isNode, isScalar, LineCounter, parseDocument, visit } = yaml();
  const lineCounter = new LineCounter();
  const at = (offset: number): string => `${name}:${Math.max(1, lineCounter.linePos(offset).line)}`;
  const refuse = (message: string): Refusal => new Refusal("invalid_provider", message);
  if (Buffer.byteLength(text) > maxBytes)
    throw refuse(`${name} is larger than the limit of ${maxBytes} bytes`);

  const scale = maxBytes / MAX_FILE_BYTES;
  const excess = excessIn(text, Math.round(scale * MAX_WORDS));
  if (excess) throw refuse(`${name} ${excess}`);

  // The parser's own check for repeated keys takes quadratic time, and does not name the key.
  const document = parseDocument(text, {
    lineCounter,
    merge: true,
    prettyErrors: false,
    uniqueKeys: false,
    logLevel: "error",
  });
  const [error] = [...document.errors, ...document.warnings];
  // The parser's messages can quote the file, which may hold secrets; its codes do not.
  if (error)
    throw refuse(
      `${at(error.pos[0])}: not valid YAML (${explain(error.code, text.slice(error.pos[0]).split("\n", 1).join())})`,
    );

  const anchors = new Set<string>();
  let aliases = 0;
  visit(document, (_, node, ancestors) => {
    const stop = (where: unknown, message: string): never => {
      throw refuse(`${at(offsetOf(where) ?? 0)}: ${message}`);
    };
    if (ancestors.length > 2 * MAX_DEPTH) stop(node, `is nested more than ${MAX_DEPTH} levels deep`);
    if (isAlias(node) && ++aliases > 200) stop(node, "uses more than 200 aliases");
    if (isNode(node) && node.anchor) anchors.add(node.anchor);
    if (isAlias(node) && !anchors.has(node.source))
      stop(node, "has an alias without an anchor; quote a value that starts with *");
    // An id such as 1234.5670 or 007 must stay as it was typed.
    if (isScalar(node) && typeof node.value === "number" && String(node.value) !== node.source)
      node.value = node.source;
    if (!isMap(node)) return;
    const seen = new Set<string>();
    for (const { key } of node.items) {
      if (!isScalar(key)) stop(key, 'has a {{placeholder}} outside quotes; write "{{name}}"');
      if (String(key) === "__proto__") stop(key, "__proto__ cannot be a key");
      if (seen.has(String(key))) stop(key, `${excerpt(String(key))} is given twice; remove one`);
      seen.add(String(key));
    }
  });

  return {
    data: expand(document, name, scale),
    describe: ({ path, message }) => `${at(locate(document, path))}: ${formatPath(path)} ${message}`,
  };
}

/** A cheap first pass. The parser needs seconds and hundreds of megabytes for a file of nothing but brackets. */
function excessIn(text: string, maxWords: number): string | undefined {
  const { Lexer } = yaml();
  let [words, brackets, dashes] = [0, 0, 0];
  for (const token of new Lexer().lex(text)) {
    if (token === "[" || token === "{") brackets += 1;
    else if (token === "]" || token === "}") brackets -= 1;
    else if (token === "-" || token === "?") dashes += 1;
    else if (token.endsWith("\n")) dashes = 0;
    if (brackets + dashes > MAX_DEPTH) return `is nested more than ${MAX_DEPTH} levels deep`;
    if (/^[!-\uffff]/.test(token) && ++words > maxWords) return `has more than ${maxWords} words and symbols`;
  }
  return undefined;
}

function explain(code: string, line: string): string {
  if (line.startsWith("```")) return "remove the ``` lines around it";
  if (line.startsWith("//")) return "comments begin with #, not //";
  if (line.includes("\u00a0")) return "replace the no-break space with a plain one";
  if (code === "TAB_AS_INDENT") return "indent with spaces, not tabs";
  if (code === "MULTIPLE_DOCS") return "a second document begins here; keep all providers in one list";
  return `${code.toLowerCase().replaceAll("_", " ")}; check the indentation and the quotes`;
}

/** Resolves aliases, refusing those that multiply or refer to themselves. */
function expand(document: Document, name: string, scale: number): unknown {
  const [maxValues, maxLength] = [Math.round(scale * MAX_VALUES), scale * MAX_EXPANDED_LENGTH];
  const bomb = new Refusal(
    "invalid_provider",
    `${name} has aliases that cannot be expanded within the limits of ${maxValues} values and ${MAX_DEPTH} levels`,
  );
  let [values, length] = [0, 0];
  const measure = (value: unknown, depth: number): void => {
    length += typeof value === "string" ? value.length : 0;
    if (++values > maxValues || depth > MAX_DEPTH || length > maxLength) throw bomb;
    if (typeof value === "object" && value) for (const item of Object.values(value)) measure(item, depth + 1);
  };
  try {
    const data: unknown = document.toJS({ maxAliasCount: 200 });
    measure(data, 0);
    return data;
  } catch {
    throw bomb;
  }
}

function offsetOf(node: unknown): number | undefined {
  const { isNode } = yaml();
  return isNode(node) ? node.range?.[0] : undefined;
}

/** Where the field is; or, if it is not in the file, the nearest thing around it. */
function locate(document: Document, path: Path): number {
  const { isAlias, isMap, isSeq } = yaml();
  let node: unknown = document.contents;
  let offset = offsetOf(node) ?? 0;
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node) ? node.items.find(({ key }) => String(key) === step) : undefined;
    node = isSeq(node) ? node.items[Number(step)] : pair?.value;
    offset = offsetOf(pair?.key ?? node) ?? offset;
  }
  return offset;
}

function formatPath(path: Path): string {
  const steps = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${String(step)}`));
  return excerpt(steps.join("").replace(/^\./, "")) || "the file";
}
