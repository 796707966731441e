import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { layOutJson } from "../../src/proxy/approvals/readable/json-layout.ts";
import { readableRequest } from "../../src/proxy/approvals/readable/readable-request.ts";
import { fingerprintOf } from "../../src/proxy/approvals/same-request.ts";
import { anyText, forAll, jumbleOf } from "./generated.js";

const requestWith = (body, headers = {}, target = "/") => ({
  method: "POST",
  target,
  headers,
  body: Buffer.from(body),
});
const read = (...request) => readableRequest(requestWith(...request));
const FORM = { "content-type": "application/x-www-form-urlencoded" };

/** The bytes that a shown text stands for. */
function unmark(text) {
  const pieces = text.split(/⟨([^⟩]+)⟩/).map((piece, index) => {
    if (index % 2 === 0) return Buffer.from(piece);
    if (!piece.startsWith("U+")) return Buffer.from(piece, "hex");
    return Buffer.from(String.fromCodePoint(Number.parseInt(piece.slice(2), 16)));
  });
  return Buffer.concat(pieces);
}

test("every byte of a body can be read back from what is shown, and nothing shown is invisible", () => {
  const tricky = jumbleOf(
    "⟨",
    "⟩",
    "U+0041",
    "FF",
    "\u202e",
    "\u200b",
    "\u{e0041}",
    "\r",
    "\n",
    "é",
    "\ufeff",
  );
  forAll(fc.array(fc.oneof(fc.uint8Array(), anyText, tricky)), (parts) => {
    const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
    const exact = read(body, FORM).body?.exact ?? "";
    expect(unmark(exact).equals(body)).toBe(true);
    expect(exact.replace(/\r?\n|\t/g, "")).not.toMatch(/[\p{C}\p{Default_Ignorable_Code_Point}]/u);
  });
});

test("indented JSON means what was sent", () => {
  forAll(fc.jsonValue({ stringUnit: "binary" }), fc.constantFrom(0, 1, "\t"), (value, space) => {
    const json = JSON.stringify(value, null, space);
    expect(JSON.parse(layOutJson(json).text)).toEqual(JSON.parse(json));
  });
});

test("JSON keeps its repeated keys and long numbers, and escapes hide nothing", () => {
  const { body, warnings } = read('{"to":"a","\\u0074o":"\\u0062\\u202e","n":12345678901234567890,"e":[ ]}');
  expect(body.text).toBe('{\n  "to": "a",\n  "to": "b⟨U+202E⟩",\n  "n": 12345678901234567890,\n  "e": []\n}');
  expect(warnings).toEqual([expect.stringContaining("more than once"), expect.stringContaining("invisible")]);
  expect(read('[{"a":1,"b":{"a":2}},{"a":3}]').warnings).toEqual([]);
});

test("the largest and deepest bodies are shown in proportion to their size", () => {
  const half = 512 * 1024;
  for (const body of ["[".repeat(half) + "]".repeat(half), `"${"\\n".repeat(half - 1)}"`, "a&".repeat(half)])
    expect(JSON.stringify(read(body, FORM)).length).toBeLessThan(25 * body.length);
});

test("a form and a query are shown field by field, decoded", () => {
  const { body, query, decodedPath, warnings } = read(
    "to=a&to=b%FF&text=x+%26+y=z",
    FORM,
    "/caf%C3%A9?q=%E2%80%8B",
  );
  expect(body.fields.flat()).toEqual(["to", "a", "to", "b⟨FF⟩", "text", "x & y=z"]);
  expect([decodedPath, query, warnings.length]).toEqual(["/café", [["q", "⟨U+200B⟩"]], 2]);
});

test.each([
  ["gzip", gzipSync],
  ["deflate", deflateSync],
  ["br", brotliCompressSync],
])("a body in %s is unpacked, unless that would hide part of it or fill the memory", (encoding, pack) => {
  const readPacked = (body) => read(body, { "content-encoding": encoding });
  expect(readPacked(pack("hello")).body.exact).toBe("hello");
  for (const body of [Buffer.concat([pack("hello"), Buffer.from("\0more")]), pack(Buffer.alloc(2 ** 21))])
    expect(readPacked(body).warnings[0]).toContain("could not be unpacked");
});

test("a body in another character set is shown both ways", () => {
  const latin = read(Buffer.from("café", "latin1"), { "content-type": "text/plain; charset=ISO-8859-1" });
  expect(latin.body).toMatchObject({ text: "café", exact: "caf⟨E9⟩" });
  expect(read(Buffer.from('\ufeff{"a":1}', "utf16le")).body.text).toBe('{\n  "a": 1\n}');
  expect(read("+AGE-", { "content-type": "text/plain; charset=utf-7" }).warnings[0]).toContain(
    "cannot be read",
  );
});

test("a new multipart boundary is the same request only if it divides the same parts", () => {
  const print = (boundary, content) => {
    const headers = { "content-type": `multipart/form-data; boundary=${boundary}` };
    const body = `--${boundary}\r\n\r\n${content}\r\n--${boundary}--\r\n`;
    return fingerprintOf({ browserKey: "key" }, requestWith(body, headers)).toString("hex");
  };
  const [one, other] = ["boundary1", "boundary2"];
  expect(print(one, "text")).toBe(print(other, "text"));
  for (const content of [`a\r\n--${other}\r\n\r\nb`, `a\n--${other}\n\nb`])
    expect(print(one, content)).not.toBe(print(other, content));
  expect(print(one, `a --${one}`)).not.toBe(print(other, `a --${other}`));
});
