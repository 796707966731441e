import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { brandStylesheet, contrast } from "../../src/platform/settings/brand-colors.ts";
import { scratchFolder } from "../support/command.js";
import { call } from "../support/http.js";
import { signedIn, stranger } from "../support/people.js";
import { freePort } from "../support/ports.js";
import { startTestServer } from "../support/server.js";

function file(name, content) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

test("the name, logo and colour reach every kind of page, and every link keeps the issuer's path", async () => {
  const [PORT, logo] = [await freePort(), "<svg xmlns='http://www.w3.org/2000/svg'><script>1</script></svg>"];
  const server = await startTestServer({
    PORT,
    ISSUER: `http://localhost:${PORT}/sso`,
    BRAND_NAME: "Acme <ID>",
    BRAND_COLOR: "ffd400",
    BRAND_LOGO: file("logo.SVG", logo),
  });
  onTestFinished(() => server.stop());
  const [admin, app] = [await signedIn(server, { admin: true }), await server.addApp()];
  const pages = [
    await stranger(server).open("/"),
    await admin.open("/nowhere"),
    await admin.open(app.request().url),
  ];
  await server.app.loadEveryRoute();
  for (const { path, methods } of server.app.router.stack) {
    if (/^\/(account|admin)(?!\/api|\/audit\/export)[^:]*$/.test(path) && methods.includes("GET"))
      pages.push(await admin.open(path));
  }
  for (const path of [`apps/${app.id}`, `users/${admin.user.id}`, "providers/github"])
    pages.push(await admin.open(`/admin/${path}`));
  for (const page of pages) {
    expect(page.document.querySelector(".brand").text).toBe("Acme <ID>");
    expect(page.html).toContain('href="/sso/assets/brand.css"');
    expect(page.html).not.toMatch(/Grantline|(href|src|action)="\/(?!sso\/)|undefined/);
  }
  expect((await call(`${server.issuer}/assets/brand.css`)).text).toContain(
    "--accent: #ffd400; --on-accent: #000000",
  );
  const served = await call(`${server.issuer}/assets/logo`);
  expect([served.text, served.headers.get("content-security-policy")]).toEqual([
    logo,
    expect.stringMatching(/default-src 'none'.*sandbox/),
  ]);
});

test("a logo that will not do stops the start, and says why", async () => {
  for (const [BRAND_LOGO, problem] of [
    [file("logo.html", "<p>"), "must be the path of a .svg"],
    [file("logo.png", Buffer.alloc(300_000)), "must be a file of at most 256 KB"],
    [join(scratchFolder(), "missing.png"), "cannot be read (ENOENT)"],
  ]) {
    await expect(startTestServer({ BRAND_LOGO })).rejects.toThrow(`BRAND_LOGO ${problem}`);
  }
});

test("with any accent, buttons and links are readable in both schemes", () => {
  expect(contrast("#767676", "#ffffff")).toBeCloseTo(4.54, 2);
  const property = fc.property(fc.uint8Array({ minLength: 3, maxLength: 3 }), (bytes) => {
    const [accent, onAccent, light, dark] = brandStylesheet(`#${Buffer.from(bytes).toString("hex")}`).match(
      /#\w{6}/g,
    );
    expect(
      Math.min(contrast(accent, onAccent), contrast(light, "#ffffff"), contrast(dark, "#191d26")),
    ).toBeGreaterThanOrEqual(4.5);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
