import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./command.js";
import { makeIfStale } from "./freshness.js";

const OUTPUT = "views/logos";
const ICONS = "node_modules/simple-icons";

const read = (...path) => readFileSync(join(root, ...path), "utf8");

/** Copies the logos that the catalog names out of simple-icons, which is too large to depend on at run time. */
export function ensureLogos() {
  makeIfStale(OUTPUT, ["providers"], () => {
    rmSync(join(root, OUTPUT), { recursive: true, force: true });
    mkdirSync(join(root, OUTPUT), { recursive: true });
    const files = readdirSync(join(root, "providers")).filter((file) => file.endsWith(".yaml"));
    const named = new Set(files.map((file) => /^logo: *["']?(\w+)/m.exec(read("providers", file))?.[1]));
    // Apple is a sign-in source, and not in the catalog.
    named.add("apple");
    for (const icon of JSON.parse(read(ICONS, "data/simple-icons.json"))) {
      if (named.has(icon.slug)) writeFileSync(join(root, OUTPUT, `${icon.slug}.svg`), asTile(icon));
    }
  });
}

/** The mark on a square of the brand's colour, which shows equally well on a light and a dark page. */
function asTile({ slug, hex, source, license }) {
  const [, outline] = / d="([^"]+)"/.exec(read(ICONS, "icons", `${slug}.svg`));
  const [red, green, blue] = Buffer.from(hex, "hex");
  const ink = 0.299 * red + 0.587 * green + 0.114 * blue > 170 ? "#111" : "#fff";
  const credit = `From Simple Icons, after ${source} (${license?.url ?? license?.type ?? "CC0-1.0"})`;
  return [
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="-8 -8 40 40">',
    `<desc>${credit.replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</desc>`,
    `<rect x="-8" y="-8" width="40" height="40" fill="#${hex}"/>`,
    `<path fill="${ink}" d="${outline}"/>`,
    "</svg>\n",
  ].join("");
}
