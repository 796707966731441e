import { isDeepStrictEqual } from "node:util";
import type { Context } from "koa";
import { candidates, type Need } from "../../connections/hand-out/candidates.ts";
import type { Vault } from "../../connections/vault.ts";
import { hashSecret } from "../../platform/crypto/secrets.ts";
import { Refusal } from "../../platform/errors.ts";
import { breakOff } from "../forwarding/traffic.ts";
import { admitted, type GatewayCaller } from "./callers.ts";
import { type Gateway, requireGateway } from "./gateways.ts";

const CHECK_MS = 5000;

interface Watched {
  caller: GatewayCaller;
  gateway: Gateway;
  /** With the connection that is in use. */
  need: Need;
  /** A stream that only listens ends with its token's lifetime. A tool that is still working may finish. */
  listens: boolean;
}

/** Breaks off an answer that is still open when its token, its share, the gateway or the gateway's rules have gone. */
export function watchAnswer(vault: Vault, { res }: Context, watched: Watched): void {
  if (res.destroyed) return;
  const timer = setTimeout(async () => {
    const stands = await stillStands(vault, watched).catch((err) => {
      // Nothing can be revoked while the database is away.
      if (!(err instanceof Refusal)) vault.log.debug({ err }, "an open MCP stream could not be checked");
      return !(err instanceof Refusal);
    });
    if (!stands) breakOff(res);
    else if (!res.destroyed && !res.writableEnded) timer.refresh();
  }, CHECK_MS).unref();
  res.once("close", () => clearTimeout(timer));
}

async function stillStands(vault: Vault, { caller, gateway, need, listens }: Watched): Promise<boolean> {
  const { rowCount } = await vault.pool.query({
    name: "token of an open stream",
    text: `SELECT FROM tokens t JOIN clients c ON c.id = t.client_id LEFT JOIN users u ON u.id = t.user_id
      WHERE t.hash = $1 AND t.expires_at > $2 AND c.disabled_at IS NULL AND u.disabled_at IS NULL`,
    values: [hashSecret(caller.key), listens ? new Date() : new Date(0)],
  });
  if (rowCount === 0) return false;
  const now = await requireGateway(vault, gateway.provider);
  if (listens && !isDeepStrictEqual([now.allow, now.ask], [gateway.allow, gateway.ask])) return false;
  await admitted(vault, now, caller);
  return (
    (await vault.registry.find(gateway.provider, caller.appId)) !== undefined &&
    (await candidates(vault, caller, need)).length > 0
  );
}
