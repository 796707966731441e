import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";

const ROOT = join(import.meta.dirname, "../..");

const sourceLines = ["src", "views"].flatMap((folder) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((path) => /\.(ts|eta)$/.test(path) && !path.startsWith("generated"))
    .flatMap((path) => readFileSync(join(ROOT, folder, path), "utf8").split("\n"))
    .filter((line) => !/^\s*(\/\/|\/?\*)/.test(line)),
);

/** A table's row begins with a message, which may be followed by its code. */
const rows = readFileSync(join(ROOT, "docs/troubleshooting.md"), "utf8")
  .split("\n")
  .filter((line) => /^\| (?!Message|---)/.test(line))
  .map((line) => {
    const [, message, code] = /^\| `([^`]+)` \|(?: `(\w+)` \|)?/.exec(line) ?? [];
    return { line, message, code };
  });

/** Whether one line of the source has these words, with anything in place of each `…`. */
function isInSource(message) {
  const parts = message.split("…").map((part) => part.trim().replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  const pattern = new RegExp(parts.filter(Boolean).join(".*"));
  return sourceLines.some((line) => pattern.test(line));
}

test("every message that the troubleshooting page quotes is still in the source", () => {
  expect(rows.length).toBeGreaterThan(0);
  expect(rows.filter(({ message }) => !message || !isInSource(message)).map(({ line }) => line)).toEqual([]);
});

test("every error code that it gives is still in the source", () => {
  const codes = rows.flatMap(({ code }) => code ?? []);
  expect(codes.length).toBeGreaterThan(0);
  expect(codes.filter((code) => !isInSource(`"${code}"`))).toEqual([]);
});

test("a message with one word changed is not found", () => {
  expect(isInSource("redirect_uri … is not registered for this app")).toBe(true);
  expect(isInSource("redirect_uri … is not enrolled for this app")).toBe(false);
});
