import fc from "fast-check";
import { expect, test } from "vitest";
import { parseDetails } from "../../src/oauth/call-rules/details.ts";
import { requireNarrower } from "../../src/oauth/call-rules/narrowing.ts";
import { segmentsOf } from "../../src/oauth/call-rules/paths.ts";
import { judgeCall } from "../../src/oauth/call-rules/verdicts.ts";
import { anyText, forAll, jumbleOf, unlessRefused } from "./generated.js";

const pathOf = (...segments) =>
  fc.array(fc.constantFrom(...segments), { maxLength: 3 }).map((chosen) => `/${chosen.join("/")}`);
const ruleOf = (...segments) =>
  fc.tuple(fc.constantFrom("GET", "POST", "*"), pathOf(...segments)).map((parts) => parts.join(" "));
const rulesOf = (rule) =>
  fc.record({ allow: fc.array(rule, { minLength: 1, maxLength: 3 }), ask: fc.array(rule, { maxLength: 2 }) });

test("a verdict on a plain path is the one that a regular expression gives", () => {
  const expression = (rule) => {
    const [method, path] = rule.split(" ");
    const steps = path.split("/").filter(Boolean);
    const pieces = steps.map((step) => ({ "*": "/\\w+", "**": "(/\\w+)*" })[step] ?? `/${step}`);
    return new RegExp(`^${method.replace("*", "\\w+")} ${pieces.join("")}$`);
  };
  forAll(rulesOf(ruleOf("a", "b", "*", "**")), pathOf("a", "b", "c"), (rules, path) => {
    const named = (list) => list.some((rule) => expression(rule).test(`GET ${path.replace(/^\/$/, "")}`));
    const unasked = named(rules.allow) ? "allow" : "refuse";
    expect(judgeCall(rules, { method: "GET", path })).toBe(named(rules.ask) ? "ask" : unasked);
  });
});

test("rules that pass as narrower let no call through more freely", () => {
  const freedom = (rules, call) => ["refuse", "ask", "allow"].indexOf(judgeCall(rules, call));
  const details = (rules) => [{ type: "integration", provider: "p", ...rules }];
  const written = ["a", "A", "b", "a%2Fb", "a;b", ""];
  const rule = ruleOf(...written, "*", "**", "**");
  const call = fc.record({ method: fc.constantFrom("GET", "POST", "PUT"), path: pathOf(...written, "c") });
  let accepted = 0;
  forAll(rulesOf(rule), rule, rule, fc.array(call, { minLength: 40 }), (parent, allow, ask, calls) => {
    for (const child of [
      { allow: [allow] },
      { ...parent, ask: [ask] },
      { allow: [allow], ask: parent.ask },
    ]) {
      if (!unlessRefused(() => requireNarrower(details(child), details(parent)) ?? true)) continue;
      accepted++;
      expect(calls.filter((made) => freedom(child, made) > freedom(parent, made))).toEqual([]);
    }
  });
  expect(accepted).toBeGreaterThan(50);
});

test("a path that is accepted stays below its base URL, however often it is decoded", () => {
  forAll(
    jumbleOf("/", "/", "a", ".", "..", "%2e", "%2F", "%25", "2e", "%5c", "\\", ";", "?", "#"),
    (rest) => {
      const path = `/${rest}`;
      if (!unlessRefused(() => segmentsOf(path))) return;
      for (const read of [path, unescape(path), unescape(unescape(path))])
        expect(new URL(`https://api.example/v1${read}`).pathname).toMatch(/^\/v1\//);
    },
  );
});

test("any text as a rule is either refused or usable", () => {
  forAll(fc.oneof(anyText, jumbleOf("GET ", "tool ", "* ", "/", "*", "**", "%", "%2F", "a", ".")), (rule) => {
    const details = unlessRefused(() => parseDetails([{ type: "integration", provider: "p", ask: [rule] }]));
    if (details) expect(judgeCall(details[0], { method: "GET", path: "/a" })).not.toBe("allow");
  });
});
