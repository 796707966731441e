import { excerpt, invalidRequest } from "../../platform/errors.ts";

const MAX_DEPTH = 100;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\]]|[^\s,:{}[\]"]+/g;

/** A JSON value whose numbers keep every digit. A string, number, boolean or null is held as its JSON text. */
export type Exact = string | Exact[] | Members;
export type Members = Map<string, Exact>;

/** Reads text that `JSON.parse` accepts. It refuses a repeated key, since servers differ in which one they take. */
export function readExact(json: string): Exact {
  const tokens = json.matchAll(TOKEN);
  const next = (): string => tokens.next().value?.[0] ?? "";

  function read(first: string, depth: number): Exact {
    if (first !== "{" && first !== "[")
      return first.includes("\\") ? JSON.stringify(JSON.parse(first)) : first;
    if (depth === MAX_DEPTH) throw invalidRequest(`the message is nested more than ${MAX_DEPTH} deep`);
    if (first === "[") {
      const items: Exact[] = [];
      for (let token = next(); token !== "]"; token = next()) items.push(read(token, depth + 1));
      return items;
    }
    const members: Members = new Map();
    for (let token = next(); token !== "}"; token = next()) {
      const key: string = JSON.parse(token);
      if (members.has(key)) throw invalidRequest(`the message has the key ${excerpt(key, 50)} twice`);
      members.set(key, read(next(), depth + 1));
    }
    return members;
  }
  return read(next(), 0);
}

export function writeExact(value: Exact): string {
  if (typeof value === "string") return value;
  if (Array.isArray(value)) return `[${value.map(writeExact).join(",")}]`;
  return `{${[...value].map(([key, member]) => `${JSON.stringify(key)}:${writeExact(member)}`).join(",")}}`;
}

/** The text of a JSON string. Undefined for any other value. */
export function textOf(value: Exact | undefined): string | undefined {
  return typeof value === "string" && value.startsWith('"') ? JSON.parse(value) : undefined;
}

/** The members of a JSON object. Any other value has none. */
export function membersOf(value: Exact | undefined): Members {
  return value instanceof Map ? value : new Map();
}
