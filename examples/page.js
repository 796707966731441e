import { readFileSync } from "node:fs";

const STYLE = { markup: readFileSync(new URL("page.css", import.meta.url), "utf8") };

/** A template tag that escapes every value, except markup that it made itself. A list is joined. */
export function html(strings, ...values) {
  return { markup: String.raw({ raw: strings }, ...values.map(markupOf)) };
}

function markupOf(value) {
  if (Array.isArray(value)) return value.map(markupOf).join("");
  return value?.markup ?? String(value).replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);
}

export function sendPage(response, status, content, title, navigation = "") {
  const page = html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <link rel="icon" href="data:,">
      <title>${title}</title>
      <style>${STYLE}</style>
      <header><h1>${title}</h1>${navigation}</header>
      <main>${content}</main>
    </html>`;
  response.writeHead(status, { "content-type": "text/html" }).end(page.markup);
}
