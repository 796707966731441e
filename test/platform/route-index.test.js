import Router from "@koa/router";
import { expect, test } from "vitest";
import { indexRoutes } from "../../src/platform/http/route-index.ts";

const PATTERNS = [
  "/",
  "/a",
  "/a/:id",
  "/a/b",
  "/a.css",
  "/a{/b}",
  "/a-:id",
  "/b/:id{/*rest}",
  "/:any/b",
  /^\/a\/\w$/,
];
const PIECES = ["", "a", "A", "b", "c", "a.css", "a-1", "%61", "a b"];

test("an indexed router finds the same routes, in the same order, as one that tries them all", () => {
  const [plain, indexed] = [new Router({ sensitive: true }), new Router({ sensitive: true })];
  indexRoutes(indexed);
  const longer = (paths) => paths.flatMap((path) => PIECES.map((piece) => `${path}/${piece}`));
  const paths = ["*", ...longer([""]), ...longer(longer([""])), ...longer(longer(longer([""])))];
  const found = (router) =>
    ["GET", "POST", "GET"].flatMap((method) =>
      paths.map((path) => {
        const match = router.match(path, method);
        return [
          path,
          ...[match.path, match.pathAndMethod].map((routes) => routes.map((route) => route.path)),
        ];
      }),
    );
  for (const pattern of PATTERNS) {
    for (const router of [plain, indexed]) router.get(pattern, () => {});
    expect(found(indexed)).toEqual(found(plain));
  }
});
