import type { Context } from "koa";
import { excerpt, invalidRequest, Refusal } from "../errors.ts";
import { decodeBody, readBody, readText } from "./body.ts";

const MAX_JSON_DEPTH = 32;
/** NUL and half a surrogate pair, neither of which Postgres can store. */
const UNSTORABLE = /[\0\p{Cs}]/u;
const JSON_TOKEN = /("(?:[^"\\]|\\.)*")(\s*:)?|[[\]{}]/g;
/** The parameters that may have several values (RFC 8707 §2, RFC 8693 §2.1). They are URIs, so we join them with spaces. */
const LISTS = ["resource", "audience"];

/** Parameters by name. An empty one is absent (RFC 6749 §3.1). */
export type Parameters<Name extends string = string> = Partial<Record<Name, string>>;

/** Reads the named parameters from a JSON or form body. Others are ignored (RFC 6749 §3.2). */
export async function readParameters<Name extends string>(
  ctx: Context,
  names: readonly Name[],
): Promise<Parameters<Name>> {
  return parametersIn(ctx, await readText(ctx), names);
}

/**
 * The same from a body that has been read.
 * @param asJson those that are JSON text in a form, and that a JSON body may give as the value itself
 */
export function parametersIn<Name extends string>(
  ctx: Context,
  text: string,
  names: readonly Name[],
  asJson: readonly Name[] = [],
): Parameters<Name> {
  if (isJson(ctx)) return pickStrings(parseJsonObject(text), names, asJson);
  if (text && !/^application\/x-www-form-urlencoded\s*(;|$)/i.test(ctx.get("Content-Type"))) {
    throw invalidRequest("Content-Type must be application/json or application/x-www-form-urlencoded");
  }
  return parseParameters(text, names);
}

export async function readJson(ctx: Context): Promise<Record<string, unknown>> {
  return parseJsonBody(ctx, await readBody(ctx));
}

/** A JSON object for a schema to check. An empty body is an empty object. */
export function parseJsonBody(ctx: Context, body: Buffer): Record<string, unknown> {
  const text = decodeBody(body);
  if (!text) return {};
  if (!isJson(ctx))
    throw new Refusal("invalid_request", "Content-Type must be application/json", { status: 415 });
  return parseJsonObject(text);
}

export function isJson(ctx: Context): boolean {
  return /^application\/json\s*(;|$)/i.test(ctx.get("Content-Type"));
}

/** Parses a query or a form: the named parameters, or with no names all of them. */
export function parseParameters<Name extends string = string>(
  encoded: string,
  names?: readonly Name[],
): Parameters<Name> {
  const parameters: Parameters = Object.create(null);
  for (const [name, value] of new URLSearchParams(encoded)) {
    if (UNSTORABLE.test(name + value)) throw invalidRequest(`${excerpt(name, 40)} holds a NUL character`);
    if (names && !names.includes(name as Name)) continue;
    // Clients repeat a parameter when both the library and a setting add it. With one value, there is one reading.
    if (!(name in parameters) || (parameters[name] ?? "") === value) parameters[name] = value || undefined;
    else if (LISTS.includes(name)) parameters[name] = `${parameters[name] ?? ""} ${value}`;
    else throw invalidRequest(`${excerpt(name, 40)} is given more than once`);
  }
  return parameters;
}

/** Encodes a query or a form, leaving out what is absent. */
export function encodeParameters(parameters: Record<string, unknown>): string {
  const given = Object.entries(parameters).filter(
    (entry): entry is [string, string] => typeof entry[1] === "string",
  );
  return new URLSearchParams(given).toString();
}

export function parseJsonObject(text: string): Record<string, unknown> {
  const value = parseJsonText(text, "the body");
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw invalidRequest("the body must be a JSON object");
  }
  return value as Record<string, unknown>;
}

/** @param what names the text in an error */
export function parseJsonText(text: string, what: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    // The parser's own message quotes the text, secrets and all.
    throw invalidRequest(`${what} is not valid JSON`);
  }
  checkJsonText(text, what);
  return value;
}

/** Finds what JSON.parse lets through. It keeps the last of two equal keys, where a proxy may read the first. */
function checkJsonText(text: string, what: string): void {
  const open: Set<string>[] = [];
  for (const [token, literal, colon] of text.matchAll(JSON_TOKEN)) {
    if (literal === undefined) {
      if (token === "}" || token === "]") open.pop();
      else if (open.push(new Set()) > MAX_JSON_DEPTH)
        throw invalidRequest(`${what} nests deeper than ${MAX_JSON_DEPTH} levels`);
      continue;
    }
    const string: string = literal.includes("\\") ? JSON.parse(literal) : literal.slice(1, -1);
    if (UNSTORABLE.test(string))
      throw invalidRequest(`${what} holds a NUL character or half a surrogate pair`);
    if (!colon) continue;
    if (open.at(-1)?.has(string)) throw invalidRequest(`${excerpt(string, 40)} is given more than once`);
    open.at(-1)?.add(string);
  }
}

function pickStrings<Name extends string>(
  body: Record<string, unknown>,
  names: readonly Name[],
  asJson: readonly Name[],
): Parameters<Name> {
  const parameters: Parameters<Name> = {};
  for (const name of names) {
    // Generated clients send null for a field that they leave unset.
    const sent = body[name] ?? "";
    const given = typeof sent !== "string" && asJson.includes(name) ? JSON.stringify(sent) : sent;
    const isList =
      LISTS.includes(name) && Array.isArray(given) && given.every((each) => typeof each === "string");
    const value = isList ? given.join(" ") : given;
    if (typeof value !== "string") throw invalidRequest(`${name} must be a string`);
    if (value) parameters[name] = value;
  }
  return parameters;
}
