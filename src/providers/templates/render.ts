import { remembering } from "../../platform/remembering.ts";
import type { Expression } from "./expression.ts";
import { parseTemplate, type Statement } from "./parse.ts";
import { ensureFits, isTrue, sizeOf, TemplateError, toText, type Value } from "./values.ts";

export type Variables = ReadonlyMap<string, Value>;

/** A stretch of output. Whoever builds a URL from the pieces escapes each for the place where it lands. */
export interface Piece {
  text: string;
  /** The variables that its text came from: none when the template's author wrote it. */
  sources: string[];
  /** Whether the template has already percent-encoded it. */
  encoded: boolean;
  /** Whether it is empty because a dictionary had no such key. */
  missing?: boolean;
}

/** The parts whose text can end up in the result. A condition or a look-up's key only chooses among them. */
function ingredients(node: Expression): Expression[] {
  if (node.kind === "constant" || node.kind === "variable") return [];
  if (node.kind === "choice") return [node.yes, node.no];
  if (node.kind !== "call") return [node.left, node.right];
  return node.name === "[]" || node.name === "get" ? node.args.toSpliced(1, 1) : node.args;
}

/** True of `x | urlencode`, and still after `| replace('%20', '+')`, which adds only the author's own text. */
function isEncoded(node: Expression): boolean {
  if (node.kind !== "call") return false;
  const [input, ...args] = node.args;
  if (node.name !== "replace" || !input) return node.name === "urlencode";
  return args.every(({ kind }) => kind === "constant") && isEncoded(input);
}

// Every step costs the size of its result, so fuel bounds both time and memory. A template earns its fuel by its
// own length and that of the values it reads, which keeps the work of a whole file in proportion to its size.
const FUEL_PER_SOURCE_CHARACTER = 50;
const FUEL_PER_VALUE_CHARACTER = 16;
const MAX_FUEL = 250_000;

const parsed = remembering<Statement[]>(1000);

export function render(source: string, variables: Variables): string {
  return renderPieces(source, variables)
    .map((piece) => piece.text)
    .join("");
}

export function renderPieces(source: string, variables: Variables): Piece[] {
  const locals = new Map<string, { value: Value; sources: string[] }>();
  const pieces: Piece[] = [];
  let earned = source.length * FUEL_PER_SOURCE_CHARACTER;
  let spent = 0;
  let missed = false;

  function compute(node: Expression): Value {
    switch (node.kind) {
      case "constant":
        return node.value;
      case "variable":
        return locals.has(node.name) ? locals.get(node.name)?.value : variables.get(node.name);
      case "call": {
        const [input, ...args] = node.args.map(evaluate);
        const result = node.run(input, ...args);
        if (input instanceof Map && ["[]", "get"].includes(node.name)) missed = (result ?? null) === null;
        return result;
      }
      case "choice":
        return evaluate(isTrue(evaluate(node.test)) ? node.yes : node.no);
      default: {
        const left = evaluate(node.left);
        return isTrue(left) === (node.kind === "or") ? left : evaluate(node.right);
      }
    }
  }

  function evaluate(node: Expression): Value {
    const value = compute(node);
    const size = sizeOf(value);
    ensureFits(size);
    if (node.kind === "variable" && !locals.has(node.name)) earned += size * FUEL_PER_VALUE_CHARACTER;
    spent += size;
    if (spent > Math.min(earned, MAX_FUEL))
      throw new TemplateError("does more work than a template may; make it simpler");
    return value;
  }

  function sourcesOf(node: Expression): string[] {
    if (node.kind === "variable") return locals.get(node.name)?.sources ?? [node.name];
    return [...new Set(ingredients(node).flatMap(sourcesOf))];
  }

  /** Keeps the parts of `'&team=' ~ team if team` apart, so that only the value is escaped in a URL. */
  function print(node: Expression): void {
    if (node.kind === "choice") print(isTrue(evaluate(node.test)) ? node.yes : node.no);
    else if (node.kind === "call" && node.name === "~") node.args.forEach(print);
    else {
      const value = evaluate(node);
      pieces.push({
        text: toText(value),
        sources: sourcesOf(node),
        encoded: isEncoded(node),
        missing: missed && (value ?? null) === null,
      });
    }
  }

  function run(statement: Statement): void {
    if (statement.kind === "text") pieces.push({ text: statement.text, sources: [], encoded: false });
    else if (statement.kind === "print") print(statement.expression);
    else {
      const value = evaluate(statement.expression);
      if (statement.kind === "if") (isTrue(value) ? statement.yes : statement.no).forEach(run);
      else locals.set(statement.name, { value, sources: sourcesOf(statement.expression) });
    }
  }

  parsed(source, [], () => parseTemplate(source)).forEach(run);
  ensureFits(pieces.reduce((total, piece) => total + piece.text.length, 0));
  return pieces;
}
