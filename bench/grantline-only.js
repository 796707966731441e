// What is measured for Grantline alone, after the comparison and on the same running server.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { sweep } from "../dist/platform/jobs/sweep.js";
import { freePort } from "../test/support/ports.js";
import { connectUsers } from "./connected-users.js";
import { basic, browse, codeFlow, USERS } from "./flows.js";
import { drive, driveFor, expectAnswer, measure, median } from "./load.js";
import { clientCredentials } from "./scenarios.js";
import { answerPage, serve } from "./servers.js";

/** A new browser each time: the sign-in page, the password, the consent page, and the code for tokens. */
export async function signInFlow(server, timing) {
  const step = (connection, index) =>
    codeFlow(connection, server, { email: USERS[index % USERS.length], cookies: new Map() }, "IDENTITY", {
      prompt: "consent",
    });
  return (await measure(timing, [{ port: server.port, step, connections: 8 }]))[0];
}

/** Introspection while 32 connections guess passwords, each guess from a browser and for an email that are new. */
export async function duringPasswordFlood(server, { seconds }, introspection) {
  const guess = async (connection, index) => {
    const cookies = new Map();
    const page = await browse(connection, cookies, "/auth/sign-in");
    const { status } = await answerPage(connection, cookies, page, `guess-${index}@example.com`);
    if (status !== 400 && status !== 429) throw new Error(`a guess was answered with ${status}`);
  };
  const [result] = await Promise.all([
    driveFor(seconds, server.port, introspection),
    driveFor(seconds, server.port, guess),
  ]);
  await server.platform.db.throttle.deleteMany();
  return result;
}

/** Introspection while 32 refreshes wait for a provider that never answers. */
export async function duringProviderHang(server, { seconds }, introspection) {
  const { handOut, upstream } = await connectUsers(server, "hanging", { lifetime: 59 });
  upstream.hanging = true;
  const stuck = drive(server.port, handOut, (started) => started === USERS.length);
  const [result] = await Promise.all([driveFor(Math.min(seconds, 9), server.port, introspection), stuck]);
  return result;
}

/** Fills a server's token table to this size, and returns steps that introspect all over it and add to it. */
export async function withStoredTokens({ platform: { pool }, client, paths }, size) {
  await pool.query(
    `INSERT INTO tokens (hash, kind, client_id, scopes, details, issued_at, expires_at)
     SELECT sha256(('stored-' || n)::bytea) AS hash, 'access_token', $1, '{READ_GRAPH}', '{}', now(), now() + interval '1 day'
     FROM generate_series(0, $2::int - 1) n`,
    [client.id, size],
  );
  await pool.query("VACUUM ANALYZE tokens");
  const credentials = basic(client);
  async function introspection(connection) {
    const answer = await connection.send(
      paths.introspect,
      credentials,
      `token=stored-${Math.floor(Math.random() * size)}`,
    );
    expectAnswer(answer, ({ active }) => active);
  }
  return { introspection, "client credentials": clientCredentials({ client, paths }) };
}

/** Introspection for as long as it takes to sweep 200,000 tokens that expire all at once. */
export async function duringSweep({ platform, port, client }, introspection) {
  await platform.pool.query(
    `INSERT INTO tokens (hash, kind, client_id, scopes, details, issued_at, expires_at)
     SELECT sha256(('expired-' || n)::bytea), 'access_token', $1, '{}', '{}', now(), now() - interval '1 hour'
     FROM generate_series(1, 200000) n`,
    [client.id],
  );
  let swept = false;
  const sweeping = sweep(platform).finally(() => {
    swept = true;
  });
  const [result] = await Promise.all([
    drive(port, introspection, (started) => swept && started > 0),
    sweeping,
  ]);
  return result;
}

/** Starts on an embedded database that exists but is stopped, as after a reboot. */
export async function warmStart(scratch) {
  const env = { PORT: String(await freePort()), DATA_DIR: join(scratch, "warm"), PATH: process.env.PATH };
  await (await serve(scratch, env)).stop();
  const [times, sizes] = [[], []];
  while (times.length < 5) {
    const running = await serve(scratch, env);
    await sleep(1000);
    times.push(running.readyMs);
    sizes.push(running.memory());
    await running.stop();
  }
  return { readyMs: median(times), idleMb: median(sizes) };
}
