import { excerpt } from "../../platform/errors.ts";

const MAX_LENGTH = 500;

/** A caller's text as a list may hold it: short, printable, and in a form that Postgres accepts. */
export function shortText(text: string): string {
  // Nearly every text takes this way, and every call through the proxy comes here.
  if (text.length <= MAX_LENGTH && !/[^ -~]/.test(text)) return text;
  return excerpt(text, MAX_LENGTH).replace(/\p{Cs}/gu, "?");
}

/** The same for a request's path. The query is left out, since it may hold a secret or what the user wrote. */
export function shortPath(target: string): string {
  const end = target.search(/[?#]/);
  return shortText(end === -1 ? target : target.slice(0, end));
}
