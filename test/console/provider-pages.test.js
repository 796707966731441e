import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { loadCatalog } from "../../src/providers/load.ts";
import { call } from "../support/http.js";
import { adminScript, signedIn, stranger } from "../support/people.js";
import { useServer } from "../support/server.js";

const server = await useServer({ CATALOG_PROVIDERS: "openai,anthropic,stripe" });
const imageIn = (element) => call(server.issuer + element.querySelector("img").getAttribute("src"));

test("users find a service to connect by its name or its category", async () => {
  const person = await signedIn(server);
  const listed = async (query) =>
    (await person.open(`/account/connections?${query}`)).document
      .querySelectorAll(".catalog h3, .catalog .tile")
      .map(({ text }) => text.trim());
  expect(await listed("")).toEqual([
    "AI and models",
    "Anthropic",
    "OpenAI",
    "Finance and payments",
    "Stripe",
  ]);
  expect(await listed("search=OPENai")).toEqual(["AI and models", "OpenAI"]);
  expect(await listed("category=finance")).toEqual(["Finance and payments", "Stripe"]);
  expect((await person.open("/account/connections?search=nothing")).text).toContain("No service matches");
});

test("an admin searches the providers at which an app can have its own client", async () => {
  const [admin, app] = [await signedIn(server, { admin: true }), await server.addApp()];
  const { document } = await admin.open(`/admin/apps/${app.id}?search=gitlab&category=developer`);
  expect(document.querySelectorAll("details[open] .tile").map((tile) => tile.getAttribute("href"))).toEqual([
    `/admin/apps/${app.id}/providers/gitlab`,
  ]);
});

test("every provider in the catalog has an image from our origin: its logo, or its initial in its colour", async () => {
  const page = await (await signedIn(server, { admin: true })).open("/admin/providers");
  const images = new Map();
  for (const tile of page.document.querySelectorAll(".tile"))
    images.set(tile.text.trim(), await imageIn(tile));
  expect(new Set([...images.values()].map(({ headers }) => headers.get("content-type")))).toEqual(
    new Set(["image/svg+xml"]),
  );
  expect(images.get("GitHub").text).toContain("<path");
  expect(images.get("Slack").text).toMatch(/fill="#4a154b"[\s\S]*>S<\/text>/);
});

test("a provider's page has the set-up notes that the catalog's page in the docs has", async () => {
  const page = await (await signedIn(server, { admin: true })).open("/admin/providers/microsoft");
  const notes = loadCatalog().get("microsoft").setup_notes;
  expect(readFileSync("docs/reference/catalog.md", "utf8")).toContain(notes);
  expect(page.text).toContain(notes.replaceAll("`", ""));
});

test("a sign-in source's button has the logo of its service, whatever the source is called", async () => {
  const { api } = await adminScript(server);
  const settings = { provider: "github", client_id: "id", secret: "secret" };
  expect((await api("POST", "/sign-in-sources", { id: "work", name: "Work", settings })).status).toBeLessThan(
    300,
  );
  const button = (await stranger(server).open("/auth/sign-in")).document.querySelector("[name=source]");
  expect(button.querySelector("img").getAttribute("src")).toBe("/assets/providers/github.svg");
});
