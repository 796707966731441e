import { describe, expect, test } from "vitest";
import { parseDetails, rulesFor } from "../../../src/oauth/call-rules/details.ts";
import { requireNarrower } from "../../../src/oauth/call-rules/narrowing.ts";
import { judgeCall } from "../../../src/oauth/call-rules/verdicts.ts";

function judge(rules, line) {
  const [method, target] = line.split(" ");
  return judgeCall(rules, method === "tool" ? { tool: target } : { method, path: target });
}

const at = (provider, rules) => [{ type: "integration", provider, ...rules }];

describe("a call", () => {
  const acme = { allow: ["GET /repos/acme/**", "* /user"], ask: ["POST /repos/acme/*/issues"] };

  test.each([
    ["GET /repos/acme", "allow"],
    ["GET /repos/acme/site/contents/a/b.json", "allow"],
    ["GET /repos/%61cme/site", "allow"],
    ["GET /repos/acme/site/branches/feature%2Fone", "allow"],
    ["DELETE /user", "allow"],
    ["POST /repos/acme/site/issues", "ask"],
    ["GET /repos/acme-labs/site", "refuse"],
    ["GET /repos/acme%2Fsite", "refuse"],
    ["GET /user/keys", "refuse"],
    ["HEAD /repos/acme", "refuse"],
    ["POST /repos/acme//issues", "refuse"],
    ["POST /repos/acme/site/hooks/issues", "refuse"],
    ["POST /repos/acme/site%2Fhooks/issues", "refuse"],
    ["POST /repos/acme/site%252Fhooks/issues", "refuse"],
    ["POST /repos/acme/site%5Chooks/issues", "refuse"],
    ["POST /repos/acme/;x/issues", "refuse"],
    ["tool user", "refuse"],
  ])("%s gets the verdict %s", (line, verdict) => {
    expect(judge(acme, line)).toBe(verdict);
  });

  test.each([
    "/Repos/acme/site/ISSUES",
    "/repos/acme/site/issues/",
    "/repos//acme/site/issues",
    "/repos/acme/site%2Fissues",
    "/repos/acme/site/issues;v=2",
    "/repos/acme/site/issues.json",
    "/repos/acme/site/issues%20",
    "/repos/acme/site/%2569ssues",
  ])("to %s is asked about, since some server takes it for the path of an ask rule", (path) => {
    expect(judge({ ...acme, allow: ["* /**"] }, `POST ${path}`)).toBe("ask");
  });

  test.each([
    "/a/../b",
    "/a/./b",
    "/a/%2e%2E/b",
    "/a/%252e%252e/b",
    "/a/..;/b",
    "/a/x%2F..%2Fb",
    "/a\\b",
    "/a%00",
    "/a%0d%0a",
    "/a%c0%af",
    "/100%",
    "/a#b",
    "/é",
    "a",
  ])("to %s is refused whatever the rules say", (path) => {
    expect(() => judge({ allow: ["* /**"] }, `GET ${path}`)).toThrow(/^the path /);
  });

  test("is refused if its path is too long", () => {
    expect(() => judge(acme, `GET /${"a".repeat(4096)}`)).toThrow("longer than 4096");
  });

  test("is refused if it is too intricate to compare, though a path as long passes plainer rules", () => {
    const path = `/%2541%2F;A%2F%2FB${"/a".repeat(500)}`;
    const starry = Array.from({ length: 99 }, (_, n) => `GET ${"/**/a".repeat(9)}/**/z${n}`);
    expect(() => judge({ allow: ["GET /**", ...starry] }, `GET ${path}`)).toThrow(
      expect.objectContaining({ code: "invalid_path", message: expect.stringContaining("too intricate") }),
    );
    const plain = Array.from({ length: 99 }, (_, n) => `GET /repos/Acme/site${n}/**`);
    expect(judge({ allow: ["GET /**", ...plain] }, `GET ${path}`)).toBe("allow");
  });

  test("may have an encoded or a trailing slash that its rule writes out", () => {
    const rules = { allow: ["GET /projects/acme%2Fsite/**", "GET /api/teams/"] };
    expect(judge(rules, "GET /projects/acme%2fsite/issues")).toBe("allow");
    expect(judge(rules, "GET /api/teams/")).toBe("allow");
    expect(judge(rules, "GET /projects/acme/site/issues")).toBe("refuse");
  });

  test("is not matched by an encoded asterisk", () => {
    expect(judge({ allow: ["GET /%2A"] }, "GET /a")).toBe("refuse");
  });

  test("of a tool is judged by tool rules alone", () => {
    const rules = { allow: ["tool *"], ask: ["tool delete"] };
    expect(["tool a/b", "tool delete", "tool Delete", "GET /a"].map((line) => judge(rules, line))).toEqual([
      "allow",
      "ask",
      "ask",
      "refuse",
    ]);
    expect(judge({ allow: ["* /**"] }, "tool search")).toBe("refuse");
  });

  test.each([
    ["GET /users/%7Ba1-b2%7D", "GET /users/%7Ba1-b2%7D"],
    ["GET /%3Aall", "GET /:all"],
    ["POST /models/small:predict", "POST /models/small:predict"],
    ["GET /drive/root:/a.txt:/content", "GET /drive/root:/a.txt:/content"],
  ])("with a real brace or colon is allowed by the rule %s", (rule, line) => {
    const [{ allow }] = parseDetails(at("github", { allow: [rule] }));
    expect(judge({ allow }, line)).toBe("allow");
  });

  test("to a provider that the token does not name is refused", () => {
    expect(judge(rulesFor(at("github", { allow: ["* /**"] }), "slack"), "GET /a")).toBe("refuse");
  });
});

test.each([
  [{ allow: ["/repos"] }, 'allow.0 must look like "GET /repos/acme/**"'],
  [{ allow: ["get /repos"] }, "must start with *, tool or one of GET"],
  [{ ask: ["GET /repos/acme*"] }, "only for a whole segment"],
  [{ allow: ["* /**"], ask: ["POST /repos/{owner}/{repo}/issues"] }, "ask.0 has a placeholder"],
  [{ allow: ["* /**"], ask: ["DELETE /projects/:id"] }, "ask.0 has a placeholder"],
  [{ allow: ["GET /search?q=a"] }, "cannot have a query"],
  [{ allow: ["GET /a/../b"] }, "has a . or .. segment"],
  [{ allow: [`GET ${"/a".repeat(21)}`] }, "more than 20 segments"],
  [{ allow: Array(101).fill("GET /a") }, "100 rules at most"],
  [{ allow: [] }, "needs a rule for each provider"],
  [{ allow: ["GET /a"], deny: ["GET /a/b"] }, "deny"],
  [{ allow: ["GET /a"], type: "payment" }, 'must be "integration"'],
])("authorization_details is refused with its mistake named (%#)", (rules, message) => {
  expect(() => parseDetails(at("github", rules))).toThrow(
    expect.objectContaining({
      code: "invalid_authorization_details",
      message: expect.stringContaining(message),
    }),
  );
});

describe("narrowing", () => {
  const parent = at("github", { allow: ["* /repos/**", "GET /users/*", "tool *"], ask: ["POST /repos/**"] });

  test.each([
    parent[0],
    { allow: ["GET /repos/acme/**", "GET /users/ada", "tool search"] },
    { allow: ["* /repos/acme/**"], ask: ["POST /repos/acme/**"] },
    { ask: ["DELETE /repos/*/*"] },
  ])("allows %j", (rules) => {
    expect(() => requireNarrower(at("github", rules), parent)).not.toThrow();
  });

  test.each([
    [{ allow: ["* /repos/acme/**"] }, "POST /repos/acme at"],
    [{ allow: ["GET /users/**"] }, "GET /users at"],
    [{ allow: ["* /users/ada"] }, "* /users/ada at"],
    [{ ask: ["GET /orgs/*"] }, "GET /orgs/… at"],
    [{ allow: ["GET /users/ada%2Fkeys"] }, "GET /users/ada/keys at"],
  ])("refuses %j, and names a call that it would add", (rules, call) => {
    expect(() => requireNarrower(at("github", rules), parent)).toThrow(`would allow ${call}`);
  });

  test("refuses another provider", () => {
    expect(() => requireNarrower(at("slack", { allow: ["GET /users/ada"] }), parent)).toThrow("at slack");
  });

  test("can compare a hundred ordinary rules with themselves", () => {
    const lines = Array.from({ length: 50 }, (_, n) => `/repos/Acme/site${n}`);
    const rules = {
      allow: lines.map((path) => `* ${path}/**`),
      ask: lines.map((path) => `POST ${path}/*/issues`),
    };
    expect(() => requireNarrower(at("github", rules), at("github", rules))).not.toThrow();
  });

  test("counts the work of reading rules that servers read in many ways", () => {
    const unclear = (n) => Array.from({ length: 15 }, (_, k) => `/%2541%2F%2FZ${n}x${k};`).join("");
    const rules = { allow: Array.from({ length: 100 }, (_, n) => `GET ${unclear(n)}`) };
    const child = at("github", { allow: [rules.allow[0]] });
    expect(() => requireNarrower(child, at("github", rules))).toThrow("too intricate");
  });

  test("gives up on rules that are too intricate", () => {
    const rules = { allow: Array.from({ length: 30 }, (_, n) => `GET /**/a${n}/**/b${n}/**/c`) };
    expect(() => requireNarrower(at("github", rules), at("github", rules))).toThrow("too intricate");
  });
});
