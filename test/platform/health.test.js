/** @module-tag slow */
import { expect, onTestFinished, test } from "vitest";
import { createDatabase } from "../support/database.js";
import { call } from "../support/http.js";
import { relayTo } from "../support/relay.js";
import { startTestServer } from "../support/server.js";

test.each([
  ["refuses connections", (relay) => relay.cut(), (relay) => relay.mend()],
  ["falls silent", (relay) => relay.freeze(true), (relay) => relay.freeze(false)],
])(
  "while the database %s, answers are 503 and never a verdict on a token; then it recovers",
  async (_name, fail, mend) => {
    const database = await createDatabase();
    const relay = await relayTo(database.url);
    await relay.mend();
    const server = await startTestServer({ DATABASE_URL: relay.url });
    onTestFinished(async () => {
      await server.stop();
      relay.cut();
      await database.drop();
    });
    const app = await server.addApp();
    const tokens = await app.signIn(await server.addUser());
    const statuses = async () => {
      const paths = ["/healthz", "/readyz", "/.well-known/openid-configuration"];
      const answers = await Promise.all([
        ...paths.map((path) => call(server.issuer + path)),
        app.introspect(tokens.access_token),
        app.me(tokens.access_token),
        app.refresh(tokens.refresh_token),
      ]);
      return answers.map(({ status }) => status);
    };

    await fail(relay);
    for (let round = 0; round < 2; round++) expect(await statuses()).toEqual([200, 503, 503, 503, 503, 503]);
    await mend(relay);
    expect(await statuses()).toEqual(Array(6).fill(200));
  },
);
