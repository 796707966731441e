import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { anchors, codeBlocks, relativeLinks } from "../support/markdown.js";

const INDEX = "docs/README.md";
/** The one section whose reader has installed the command globally. */
const GLOBAL_INSTALL = "docs/guides/deployment.md: As a package";
/** At the start of a line, or after a prompt, a pipe, `&&`, `;`, `$(` or a variable's value. */
const BARE_COMMAND = /(?:^|[|;(]|&&)\s*(?:\$ )?(?:\w+=\S* +)*grantline [a-z-].*/gm;

const read = (page) => readFileSync(page, "utf8");
const pagesIn = (folder, options) =>
  readdirSync(folder, options)
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name));
const docs = pagesIn("docs", { recursive: true });
const pages = [...pagesIn("."), ...docs, ...pagesIn("src/sdk")];

function linksOf(page) {
  return relativeLinks(read(page)).map((link) => {
    const [path, anchor] = link.split("#");
    return { page, link, anchor, file: path ? join(dirname(page), decodeURIComponent(path)) : page };
  });
}

test("the index lists every page", () => {
  const listed = [INDEX, ...linksOf(INDEX).map(({ file }) => file)];

  expect(docs).toContain("docs/tutorials/agent.md");
  expect(docs.filter((page) => !listed.includes(page))).toEqual([]);
});

test("every relative link leads to a file, and to a heading if it names one", () => {
  const links = pages.flatMap(linksOf);
  const resolves = ({ file, anchor }) =>
    existsSync(file) && (!anchor || !file.endsWith(".md") || anchors(read(file)).includes(anchor));

  expect(links.some(({ anchor }) => anchor)).toBe(true);
  expect(links.filter((link) => !resolves(link)).map(({ page, link }) => `${page}: ${link}`)).toEqual([]);
});

test("shell examples say npx grantline, except where the reader has installed the command globally", () => {
  const bare = pages.flatMap((page) =>
    codeBlocks(read(page))
      .filter(({ language }) => ["sh", "bash", "shell", "console", "text", ""].includes(language))
      .flatMap(({ code, heading }) =>
        (code.match(BARE_COMMAND) ?? []).map((line) => ({ where: `${page}: ${heading}`, line })),
      ),
  );

  expect(bare.map(({ where }) => where)).toContain(GLOBAL_INSTALL);
  expect(bare.filter(({ where }) => where !== GLOBAL_INSTALL)).toEqual([]);
});
