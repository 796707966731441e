import { Transform } from "node:stream";

/** The most that is held of one event, or of a tool list. */
const MAX_HELD = 16 * 1024 * 1024;

export interface EventChanges {
  id(id: string): string;
  data(data: string): string;
}

/** Changes the id and the data of each server-sent event, and passes the event on as soon as it is whole. */
export function rewriteEvents(changes: EventChanges): Transform {
  const decoder = new TextDecoder();
  let [line, wasCarriageReturn, held] = ["", false, 0];
  let fields: string[] = [];
  let data: string[] = [];

  /** Takes a whole line, and gives what can now be sent. */
  function take(whole: string): string {
    // A comment keeps the connection alive, and need not be followed by an empty line.
    if (whole.startsWith(":") && fields.length + data.length === 0) {
      held = 0;
      return `${whole}\n`;
    }
    const [, name, value = ""] = /^([^:]*):? ?(.*)$/s.exec(whole) ?? [];
    if (name === "data") data.push(value);
    else if (whole) fields.push(name === "id" ? `id: ${changes.id(value)}` : whole);
    if (whole) return "";
    const changed = data.length > 0 ? changes.data(data.join("\n")).split("\n") : [];
    const event = [...fields, ...changed.map((part) => `data: ${part}`), ""];
    [fields, data, held] = [[], [], 0];
    return `${event.join("\n")}\n`;
  }

  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const text = decoder.decode(chunk, { stream: true });
      const parts = (wasCarriageReturn ? text.replace(/^\n/, "") : text).split(/\r\n|\r|\n/);
      if (text) wasCarriageReturn = text.endsWith("\r");
      let ready = "";
      for (const [index, part] of parts.entries()) {
        line += part;
        held += part.length + 1;
        if (held > MAX_HELD) return done(tooLarge());
        if (index === parts.length - 1) break;
        ready += take(line);
        line = "";
      }
      done(null, ready || undefined);
    },
  });
}

/** Changes a body once all of it has come. */
export function rewriteWhole(change: (text: string) => string): Transform {
  const chunks: Buffer[] = [];
  let held = 0;
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      chunks.push(chunk);
      held += chunk.length;
      done(held > MAX_HELD ? tooLarge() : null);
    },
    flush: (done) => done(null, change(new TextDecoder().decode(Buffer.concat(chunks)))),
  });
}

function tooLarge(): Error {
  return new Error(`an MCP server's message is larger than ${MAX_HELD} bytes`);
}
