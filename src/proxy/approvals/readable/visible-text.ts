import { isUtf8 } from "node:buffer";

// What shows as nothing or as a plain space, or reorders its neighbours; and the bracket that our own marks begin with.
const UNSEEN = /(?![\n\t ]|\r\n)[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}\u2800\uFFFC\u27E8]/gu;

// One well-formed UTF-8 sequence (RFC 3629 §4), or several, in bytes read as Latin-1. Any other byte is captured.
const SEQUENCES =
  /(?:[^\x80-\xff]|[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf])[\x80-\xbf]){1,1000}|([\x80-\xff])/g;

/** Text in which each character that could not be seen is a mark such as ⟨U+202E⟩. */
export function visibleText(text: string): string {
  return text.replace(UNSEEN, (character) => `⟨U+${hex(character.codePointAt(0) ?? 0, 4)}⟩`);
}

/** The same for one line, in which a line break is marked too. */
export function visibleLine(text: string): string {
  return visibleText(text).replace(/[\r\n\t]/g, (character) => `⟨U+${hex(character.charCodeAt(0), 4)}⟩`);
}

/** Bytes read as UTF-8, in which each byte that is not UTF-8 is a mark such as ⟨FF⟩. */
export function visibleBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return visibleText(bytes.toString());
  return bytes
    .toString("latin1")
    .replace(SEQUENCES, (run, stray?: string) =>
      stray ? `⟨${hex(stray.charCodeAt(0), 2)}⟩` : visibleText(Buffer.from(run, "latin1").toString()),
    );
}

/** The same after `%XX` has been decoded. */
export function visiblePercentDecoded(latin1: string): string {
  const decoded = latin1.replace(/%([\da-f]{2})/gi, (_, digits) =>
    String.fromCharCode(Number.parseInt(digits, 16)),
  );
  return visibleBytes(Buffer.from(decoded, "latin1"));
}

function hex(value: number, digits: number): string {
  return value.toString(16).toUpperCase().padStart(digits, "0");
}
