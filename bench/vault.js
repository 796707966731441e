// The vault and the proxy. Each rate is measured in turns with the one that its target is a share of.
import { once } from "node:events";
import { get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { connectUsers } from "./connected-users.js";
import { basic } from "./flows.js";
import { drive, expectAnswer, measure } from "./load.js";

const RULES = {
  allow: ["GET /user", "GET /search/*", "GET /downloads/*", "GET /repos/acme/**"],
  ask: ["POST /repos/acme/*/issues", "* /repos/acme/payroll/**"],
};

/** The figures of hand-outs and of introspection. Every hand-out must have left its audit event. */
export async function handOutBesideIntrospection(server, timing) {
  const { port, platform, steps } = server;
  const { handOut } = await connectUsers(server, "steady");
  const events = () => platform.db.auditEvent.count({ where: { action: "credential.handed_out" } });
  let expected = await events();
  const step = (connection, index) => {
    expected++;
    return handOut(connection, index);
  };
  const results = await measure(timing, [
    { port, step },
    { port, step: steps.introspection },
  ]);
  if ((await events()) !== expected)
    throw new Error("the audit log does not hold one event for each hand-out");
  return results;
}

/** Connects each user to the API, and trades their access token for an agent token with rules. */
async function agentsOf(server, provider, api) {
  const { users } = await connectUsers(server, provider, { apiPort: api.port });
  const trade = async (connection, index) => {
    const form = new URLSearchParams({
      grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
      subject_token: users[index].accessToken,
      subject_token_type: "urn:ietf:params:oauth:token-type:access_token",
      authorization_details: JSON.stringify([{ type: "integration", provider, ...RULES }]),
    });
    const answer = await connection.send(server.paths.token, basic(server.client), form.toString());
    users[index].agentToken = expectAnswer(answer, (issued) => issued.authorization_details).access_token;
  };
  await drive(server.port, trade, (started) => started === users.length, 1);
  return users;
}

/** The same calls through Grantline and through the pass-through. The API must see the caller's own credential. */
export async function proxyContenders(server, api, passThrough) {
  const agents = await agentsOf(server, "proxied", api);
  const calling = (prefix, tokenName) => async (connection, index) => {
    const agent = agents[index % agents.length];
    const path = `/repos/acme/site/issues/${index}?per_page=30`;
    const headers = `authorization: Bearer ${agent[tokenName]}\r\naccept: application/json\r\nuser-agent: bench\r\n`;
    expectAnswer(
      await connection.send(prefix + path, headers),
      ({ url, authorization }) => url === path && authorization === `Bearer ${agent.credential}`,
    );
  };
  return [
    { port: server.port, step: calling("/proxy/proxied", "agentToken") },
    { port: passThrough.port, step: calling("", "credential") },
  ];
}

/**
 * How far the server's memory rises while 1 GB passes through it. The caller stalls for a second halfway, as a slow
 * one would. Give it a new server: one that has been under load has memory to spare, which would hide the rise.
 */
export async function downloadGigabyte(server, api) {
  const [{ agentToken }] = await agentsOf(server, "downloads", api);
  async function download(megabytes, stallAt = Infinity) {
    const url = `http://127.0.0.1:${server.port}/proxy/downloads/downloads/${megabytes}`;
    const [answer] = await once(get(url, { headers: { authorization: `Bearer ${agentToken}` } }), "response");
    let bytes = 0;
    for await (const { length } of answer) {
      if (bytes < stallAt && bytes + length >= stallAt) await sleep(1000);
      bytes += length;
    }
    if (answer.statusCode !== 200 || bytes !== megabytes * 2 ** 20)
      throw new Error(`a download of ${megabytes} MB ended with ${answer.statusCode} after ${bytes} bytes`);
  }
  await download(1);
  const beforeMb = server.memory();
  let peakMb = beforeMb;
  const sampler = setInterval(() => {
    peakMb = Math.max(peakMb, server.memory());
  }, 50);
  await download(1024, 2 ** 29).finally(() => clearInterval(sampler));
  return Math.max(peakMb, server.memory()) - beforeMb;
}
