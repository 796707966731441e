import { excerpt } from "../platform/errors.ts";

export interface OutputOptions {
  json?: boolean;
}

type Row = Record<string, unknown>;

/** Prints one record as aligned `name  value` lines, or as JSON. */
export function printRecord(record: Row, options: OutputOptions): void {
  print(record, options, () => columns(Object.entries(record).map(([name, value]) => [name, cell(value)])));
}

/** Prints records as a table of the named columns, or whole as a JSON array. */
export function printTable(rows: Row[], names: string[], options: OutputOptions): void {
  const body = rows.map((row) => names.map((name) => cell(row[name])));
  print(rows, options, () => (rows.length > 0 ? columns([names, ...body]) : "none"));
}

export function print(
  value: unknown,
  options: OutputOptions,
  asText: () => string,
  to: NodeJS.WritableStream = process.stdout,
): void {
  to.write(`${options.json ? JSON.stringify(value, null, 2) : asText()}\n`);
}

/** Warnings go to standard error, so that `--json` output stays readable by scripts. */
export function warn(warnings: string[]): void {
  for (const warning of warnings) process.stderr.write(`warning: ${warning}\n`);
}

function cell(value: unknown): string {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return excerpt(Array.isArray(value) ? value.join(" ") : String(value ?? ""), 4096) || "-";
}

function columns(rows: string[][]): string {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [index, text] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, text.length);
  }
  const lines = rows.map((row) => row.map((text, index) => text.padEnd(widths[index] ?? 0)).join("  "));
  return lines.map((line) => line.trimEnd()).join("\n");
}
