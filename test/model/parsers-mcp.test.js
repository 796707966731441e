import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readExact, writeExact } from "../../src/proxy/mcp/exact-json.ts";
import { readMessage } from "../../src/proxy/mcp/messages.ts";
import { rewriteEvents } from "../../src/proxy/mcp/rewriting.ts";
import { forAll, unlessRefused } from "./generated.js";

test("JSON that is read and written again means the same", () => {
  forAll(
    fc.jsonValue({ stringUnit: "binary", maxDepth: 5 }),
    fc.constantFrom(0, 2, "\t"),
    (value, indent) => {
      const json = JSON.stringify(value, null, indent);
      expect(writeExact(readExact(json))).toBe(JSON.stringify(value));
    },
  );
});

test("a decoder that ignores case, whichever repeated key it takes, finds the tool that was judged", () => {
  const key = fc.constantFrom("name", "Name", "n\\u0061me", "na_me", "name\\u0000", "arguments", "other");
  let accepted = 0;
  forAll(fc.array(key, { maxLength: 3 }), (keys) => {
    const params = keys.map((name, place) => `"${name}":"tool${place}"`);
    const message = unlessRefused(() =>
      readMessage(Buffer.from(`{"method":"tools/call","params":{${params}}}`)),
    );
    if (!message) return;
    accepted++;
    const found = [...message.body.toString().matchAll(/"na_?me[^"]*":"(\w+)"/gi)].map(([, tool]) => tool);
    expect(found).toEqual([message.tool]);
  });
  expect(accepted).toBeGreaterThan(0);
});

test("every event's id and data are changed, whatever the line ends and wherever the stream is cut", async () => {
  const words = fc.stringMatching(/^[a-zé€:{}]{1,8}$/u);
  const events = fc.array(fc.record({ id: words, lines: fc.array(words, { minLength: 1, maxLength: 3 }) }));
  const written = (list, end, mark = "") =>
    list.flatMap(({ id, lines }) => [
      ": ping",
      `id: ${mark}${id}`,
      `data: ${mark}${lines.join(`${end}data: `)}`,
      "",
    ]);
  const streams = fc.tuple(events, fc.constantFrom("\n", "\r", "\r\n"), fc.integer({ min: 1, max: 9 }));
  for (const [list, end, size] of fc.sample(streams, { seed: 1, numRuns: 100 })) {
    const bytes = Buffer.from(`\uFEFF${[...written(list, end), ""].join(end)}`);
    const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) =>
      bytes.subarray(n * size, (n + 1) * size),
    );
    const mark = (value) => `!${value}`;
    const changed = await text(Readable.from(chunks).pipe(rewriteEvents({ id: mark, data: mark })));
    expect(changed).toBe([...written(list, "\n", "!"), ""].join("\n"));
  }
});
