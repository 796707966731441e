import type { AuditEvent } from "../../generated/client.ts";
import { COMMAND_LINE } from "../../platform/actors.ts";
import type { AuditAction } from "../../platform/audit/events.ts";
import { detailsOf, type Names, type Phrase, WITHHELD_ID } from "./names.ts";
import { WORDING } from "./wording.ts";

interface Subject {
  event: AuditEvent;
  names: Names;
  /** Whether the sentence starts with the actor, and that is the user whom it concerns. */
  isOwnDoing: boolean;
}

const LIST = new Intl.ListFormat("en-GB");
const METHODS: Record<string, string> = {
  pwd: "a password",
  otp: "a code",
  hwk: "a passkey",
  swk: "a passkey",
};

/** The details that are not printed as they are stored. */
const SPECIAL: Record<string, (value: unknown, subject: Subject) => Phrase[]> = {
  provider: (id, { names }) => [names.provider(String(id))],
  source: (id, { names }) => [names.source(String(id))],
  webhook: (id, { names }) => [names.webhook(String(id))],
  group: (id, { names, event }) => [names.group(String(id), detailsOf(event).name?.toString())],
  groups: (ids, { names }) =>
    listOf(ids).flatMap((id, index) => [...words(index > 0 ? ", " : ""), names.group(id)]),
  invitedBy: (actor, { names }) => [actorNamed(String(actor), true, names)],
  methods: (methods) => words(LIST.format(listOf(methods).flatMap((method) => METHODS[method] ?? []))),
  changed: (fields) => words(LIST.format(listOf(fields).map(spelledOut))),
  kind: (kind) => words(spelledOut(String(kind))),
  step: (step) => words(spelledOut(String(step))),
  reason: (reason) => words(String(reason).replace(/^\w+$/, spelledOut)),
  keepOldFor: (seconds) => words(seconds ? `${Number(seconds).toLocaleString("en")} seconds` : ""),
};

/** An event as a sentence, in pieces that the page escapes and links. */
export function sentenceOf(event: AuditEvent, names: Names): Phrase[] {
  // During an upgrade, a newer server may record an action that this one does not know.
  const wording = WORDING[event.action as AuditAction] ?? "{actor} did something[ to {user}][ at {app}]";
  const isOwnDoing = wording.startsWith("{actor}") && event.actor === `user:${event.userId}`;
  const subject = { event, names, isOwnDoing };
  const [first = { text: "" }, ...rest] = wording.split(/\[(.*?)\]/).flatMap((clause, index) => {
    const pieces = clause.split(/\{(.*?)\}/).map((text, n) => (n % 2 ? fill(text, subject) : [{ text }]));
    const isOptional = index % 2 === 1;
    if (isOptional && pieces.some((piece) => piece.length === 0)) return [];
    return pieces
      .flatMap((piece) => (piece.length > 0 ? piece : words("unknown")))
      .filter(({ text }) => text);
  });
  const opening = first.isName ? first.text : first.text.replace(/^./, (letter) => letter.toUpperCase());
  return [{ ...first, text: opening }, ...rest, ...words(rest.at(-1)?.text.endsWith(".") ? "" : ".")];
}

/** What stands for one `{name}` of the wording. Empty when the event has no value for it. */
function fill(name: string, subject: Subject): Phrase[] {
  const { event, names, isOwnDoing } = subject;
  if (name === "actor") return [actorNamed(event.actor, event.ip !== null, names)];
  if (name === "app") return event.clientId ? [names.app(event.clientId)] : [];
  if (name === "user") return isOwnDoing ? words("themselves") : userOf(subject);
  if (name === "owner") return isOwnDoing ? [] : userOf(subject);
  if (name === "user's") {
    const user = userOf(subject);
    return isOwnDoing ? words("their") : [...user, ...words(user.length > 0 ? "’s" : "")];
  }
  const [, key = "", test] = /^(\w+)([?!]?)$/.exec(name) ?? [];
  const value = detailsOf(event)[key];
  if (test) return (test === "?" ? value : value === false) ? [{ text: "" }] : [];
  if (!value) return [];
  const text = LIST.format(listOf(value));
  return SPECIAL[key]?.(value, subject) ?? (text ? [{ text, isName: true }] : []);
}

function userOf({ event, names }: Subject): Phrase[] {
  const { userId, clientId } = event;
  if (userId) return [names.user(userId)];
  const appUser = names.appUser(event);
  if (appUser === undefined || !clientId) return [];
  if (appUser === "") return [names.app(clientId)];
  if (appUser === WITHHELD_ID) return [...words("an unnamed "), names.app(clientId), ...words(" user")];
  const path = `/admin/connections?${new URLSearchParams({ client: clientId, app_user: appUser })}`;
  return [names.app(clientId), ...words("’s user "), { text: appUser, path, isName: true }];
}

/** @param isVisitor whether a request came from an address, as the server's own work does not */
function actorNamed(actor: string, isVisitor: boolean, names: Names): Phrase {
  const [, kind, id = ""] = /^(user|client|source):(.+)/.exec(actor) ?? [];
  if (kind === "user" || kind === "source") return names[kind](id);
  if (kind === "client") return names.app(id);
  if (actor === COMMAND_LINE.name) return { text: "an operator on the command line" };
  return { text: isVisitor ? "someone" : "the server" };
}

function words(text: string): Phrase[] {
  return text ? [{ text }] : [];
}

function listOf(value: unknown): string[] {
  return [value].flat().map(String);
}

/** Turns `redirectUris` into "redirect URIs", and `refresh_token` into "refresh token". */
function spelledOut(identifier: string): string {
  return identifier
    .replace(/_|(?<=[a-z])(?=[A-Z])/g, " ")
    .toLowerCase()
    .replace(/\b(ur[il]|pkce|ttl|jwks|id)(?=s?\b)/g, (letters) => letters.toUpperCase());
}
