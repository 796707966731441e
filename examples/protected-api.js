// A platform's own API, which takes Grantline's access tokens.
//
//   npx grantline client create --name "Graphs API" --scope "" --resource-server
//   ISSUER=http://localhost:3000 CLIENT_ID=... CLIENT_SECRET=... node examples/protected-api.js
import Router from "@koa/router";
import { requireBearer } from "grantline/sdk";
import Koa from "koa";

const { ISSUER, CLIENT_ID, CLIENT_SECRET, PORT = "4000" } = process.env;
const api = { issuer: ISSUER, clientId: CLIENT_ID, clientSecret: CLIENT_SECRET };

const router = new Router().get("/graphs", requireBearer(api, ["READ_GRAPH"]), (ctx) => {
  ctx.body = { owner: ctx.state.access.userId, graphs: [] };
});

new Koa().use(router.routes()).listen(Number(PORT), "127.0.0.1", () => {
  console.log(`Listening at http://127.0.0.1:${PORT}/graphs`);
});
