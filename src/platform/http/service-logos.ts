import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type Router from "@koa/router";
import { Refusal } from "../errors.ts";
import { accentOf } from "../settings/brand-colors.ts";
import { pathParameter } from "./operations.ts";
import { renderView } from "./pages.ts";

/** The build writes a file here for each logo that the catalog names. */
const FOLDER = new URL("../../../views/logos/", import.meta.url);
const PATH = "/assets/providers";
/** A letter tile's file name is its colour and its letter's code point. */
const TILE = /^([\da-f]{6})-([\da-f]{2,5})\.svg$/;
const LETTER = /[\p{L}\p{N}]/u;
const COLORS = ["3b5bdb", "0b7285", "2b7a3d", "9c36b5", "c2255c", "c2410c", "5f3dc4", "495057"];

export interface Service {
  name: string;
  /** The slug of an icon in simple-icons. */
  logo?: string;
  /** Six hex digits. */
  color?: string;
}

/** Where another service's logo is served, below the issuer. One whose logo we lack gets a tile with its initial. */
export function serviceLogoPath({ name, logo, color }: Service): string {
  if (logo && isShipped(`${logo}.svg`)) return `${PATH}/${logo}.svg`;
  const initial = LETTER.exec(name.toUpperCase())?.[0] ?? "X";
  const fill = color?.replace("#", "").toLowerCase() ?? colorFor(name);
  return `${PATH}/${fill}-${initial.codePointAt(0)?.toString(16)}.svg`;
}

export function addLogoRoute(router: Router): void {
  router.get(`${PATH}/:file`, async (ctx) => {
    const file = pathParameter(ctx, "file");
    const image = isShipped(file) ? await readFile(new URL(file, FOLDER)) : drawTile(file);
    if (!image) throw new Refusal("not_found", "there is no such logo", { status: 404 });
    ctx.state.quiet = true;
    ctx.set("Cache-Control", "public, max-age=86400");
    ctx.type = ".svg";
    ctx.body = image;
  });
}

function isShipped(file: string): boolean {
  return /^\w{1,100}\.svg$/.test(file) && existsSync(new URL(file, FOLDER));
}

function drawTile(file: string): string | undefined {
  const [, color, codePoint = "0"] = TILE.exec(file) ?? [];
  const letter = String.fromCodePoint(Number.parseInt(codePoint, 16));
  return LETTER.test(letter) ? renderView("letter-tile", { ...accentOf(`#${color}`), letter }) : undefined;
}

function colorFor(name: string): string | undefined {
  return COLORS[Buffer.from(name).reduce((sum, byte) => sum + byte, 0) % COLORS.length];
}
