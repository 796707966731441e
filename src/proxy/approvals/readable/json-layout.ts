const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{[]\s*[}\]]|[{}[\],:]|[^\s{}[\],:"]+/g;
/** Deeper levels are not indented further, so the result stays in proportion to the input. */
const MAX_INDENT = 8;

/**
 * Indents JSON and spells out its `\u` escapes. It goes token by token, because parsing it and printing it again
 * would drop the first of two equal keys and round long numbers. Undefined if the text is not JSON.
 */
export function layOutJson(json: string): { text: string; repeatsKey: boolean } | undefined {
  try {
    JSON.parse(json);
  } catch {
    return undefined;
  }
  /** The keys so far of each object or array that is open. */
  const open: (Set<string> | undefined)[] = [];
  const newLine = (): string => `\n${"  ".repeat(Math.min(open.length, MAX_INDENT))}`;
  let text = "";
  let lastString = "";
  let repeatsKey = false;
  for (const [token] of json.matchAll(TOKEN)) {
    if (token === "{" || token === "[") {
      open.push(token === "{" ? new Set() : undefined);
      text += token + newLine();
    } else if (token === "}" || token === "]") {
      open.pop();
      text += newLine() + token;
    } else if (token === ",") text += token + newLine();
    else if (token === ":") {
      // Some parsers, such as Go's, match keys in any case.
      const key = lastString.toLowerCase();
      repeatsKey ||= Boolean(open.at(-1)?.has(key));
      open.at(-1)?.add(key);
      text += ": ";
    } else if (token.startsWith('"')) {
      lastString = JSON.parse(token);
      text += JSON.stringify(lastString);
    } else text += token.replace(/\s/g, "");
  }
  return { text, repeatsKey };
}
