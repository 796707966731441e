import { randomUUID } from "node:crypto";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { expect, vi } from "vitest";
import { hashSecret, randomSecret } from "../../src/platform/crypto/secrets.ts";
import { ownTables } from "../../src/platform/database/migrations.ts";
import { formToken } from "../../src/platform/http/forms.ts";
import { secondsFromNow } from "../../src/platform/time.ts";
import { stranger } from "../support/people.js";

const POLL = { interval: 2, timeout: 20_000 };

/** A new user in a signed-in browser. Both are inserted as rows, which spares two password hashes. */
export async function insertSignedIn(server, fields = {}) {
  const details = { email: `${randomUUID()}@example.com`, name: "Test User", timezone: "UTC" };
  const user = await server.db.user.create({ data: { ...details, passwordHash: "none", ...fields } });
  const [person, cookie] = [stranger(server), randomSecret()];
  const times = { authenticatedAt: new Date(), expiresAt: secondsFromNow(7 * 86_400) };
  const signIn = await server.db.signIn.create({
    data: { userId: user.id, hash: hashSecret(cookie), methods: ["pwd"], ...times },
  });
  await person.browser.jar.setCookie(`grantline_sign_in=${cookie}`, server.issuer);
  const csrf = formToken(server.platform, signIn.id);
  const post = (path, form) => person.browser.open(server.issuer + path, { form: { csrf, ...form } });
  return { ...person, user, signIn, csrf, post };
}

/** A digest of each table's rows, apart from the counts of attempts and refusals and the servers' heartbeats. */
export async function storedState(server) {
  const digests = ownTables()
    .filter((table) => !["throttles", "refused_requests", "running_servers"].includes(table))
    .map((table) => `(SELECT md5(string_agg(t::text, '' ORDER BY t::text)) FROM "${table}" t) AS "${table}"`);
  return (await server.platform.pool.query(`SELECT ${digests}`)).rows[0];
}

/**
 * Sends all of a request but its last byte, and waits until the server is reading the body or has answered.
 * Resolves to a function that sends that byte and returns the answer.
 */
export async function holdBack(url, { method = "POST", browser, form, json, headers }) {
  const body = form ? String(new URLSearchParams(form)) : JSON.stringify(json);
  const id = randomUUID();
  let incoming;
  const notice = (message) => {
    if (message.request.headers["x-held-back"] === id) incoming = message;
  };
  subscribe("http.server.request.start", notice);
  const outgoing = request(url, {
    method,
    agent: false,
    headers: {
      "content-type": form ? "application/x-www-form-urlencoded" : "application/json",
      "content-length": Buffer.byteLength(body),
      "x-held-back": id,
      ...(browser && { cookie: await browser.jar.getCookieString(String(url)) }),
      ...headers,
    },
  });
  const answer = once(outgoing, "response");
  outgoing.write(body.slice(0, -1));
  // `readableFlowing` is null until something reads the body, or discards it after an answer.
  await vi.waitUntil(() => typeof incoming?.request.readableFlowing === "boolean", POLL);
  unsubscribe("http.server.request.start", notice);
  const answeredEarly = incoming.response.headersSent;
  return async () => {
    if (!answeredEarly) outgoing.end(body.slice(-1));
    const [response] = await answer;
    const whole = { status: response.statusCode, text: await text(response), answeredEarly };
    outgoing.destroy();
    return whole;
  };
}

/**
 * Runs a statement in a transaction that stays open until all the requests are waiting for locks. So they pass
 * their first checks on the old rows, and their own transactions meet the new ones.
 * @param last a statement to run just before the commit
 */
export async function committedDuring(server, [statement, ...values], senders, last) {
  const { pool } = server.platform;
  const client = await pool.connect();
  try {
    await client.query("BEGIN");
    await client.query(statement, values);
    let answered = false;
    const answers = Promise.all(senders.map((send) => send().finally(() => (answered = true))));
    const waiting =
      "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    await vi.waitUntil(async () => answered || (await pool.query(waiting)).rowCount >= senders.length, POLL);
    expect(answered, "it answered without waiting for the rows that its right rests on").toBe(false);
    if (last) await client.query(last[0], last.slice(1));
    await client.query("COMMIT");
    return await answers;
  } finally {
    client.release(true);
  }
}
