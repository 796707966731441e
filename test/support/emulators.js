import { createEmulator } from "emulate";
import { afterAll } from "vitest";
import { freePort } from "./ports.js";

const clientOf = (id) => ({ client_id: `${id}-client`, client_secret: `${id}-secret` });

/** What an emulator knows of the server on this port. */
export function clientAt(port, id) {
  return { ...clientOf(id), redirect_uris: [`http://127.0.0.1:${port}/auth/integrations/callback/${id}`] };
}

export async function emulate(service, seed) {
  const port = await freePort();
  const emulator = await createEmulator({
    service,
    port,
    baseUrl: `http://127.0.0.1:${port}`,
    seed: { [service]: seed },
  });
  afterAll(() => emulator.close());
  return emulator;
}

/** The catalog's own entry, with nothing changed but its addresses. */
export function pointedAt(id, { url }, paths) {
  const { client_id, client_secret } = clientOf(id);
  const oauth2 = Object.fromEntries(
    Object.entries(paths).map(([name, path]) => [`${name}_request`, path && { endpoint: url + path }]),
  );
  return { id, provider_id: id, client_id, client_secret, oauth2 };
}

/** Presses the button for this user on an emulator's account picker. */
export function pick(browser, page, who) {
  const form = page.document.querySelectorAll("form").find((candidate) => candidate.text.includes(who));
  const fields = form
    .querySelectorAll("input")
    .map((input) => [input.getAttribute("name"), input.getAttribute("value") ?? ""]);
  return browser.open(new URL(form.getAttribute("action"), page.url), { form: fields });
}
