import { createHmac, randomBytes } from "node:crypto";
import type { ActiveClient } from "../../clients/active-client.ts";
import { requireRegisteredRedirect } from "../../clients/redirects.ts";
import { isProxyOnly } from "../../clients/scopes.ts";
import type { ConnectLink, Prisma } from "../../generated/client.ts";
import { type Actor, actAs } from "../../platform/actors.ts";
import { hashSecret } from "../../platform/crypto/secrets.ts";
import type { Queries } from "../../platform/database/database.ts";
import type { Platform } from "../../platform/platform.ts";
import { secondsFromNow } from "../../platform/time.ts";
import { PAGES } from "../paths.ts";
import { signalChange } from "./signals.ts";

const LINK_TTL = 30 * 60;
/** How long the app can still ask how a link ended. */
const KEPT_SECONDS = 24 * 3600;

export interface LinkRequest {
  appUserId: string;
  provider: string;
  scopes: string[];
  nextUri?: string | null;
}

export function createLink(
  platform: Platform,
  client: ActiveClient,
  request: LinkRequest,
  actor: Actor,
): Promise<ConnectLink> {
  const id = `ac_${randomBytes(16).toString("hex")}`;
  const nextUri = request.nextUri ? requireRegisteredRedirect(client, request.nextUri) : null;
  const times = { usableUntil: secondsFromNow(LINK_TTL), expiresAt: secondsFromNow(KEPT_SECONDS) };
  const hash = hashSecret(tokenOf(platform, id));
  return actAs(platform.db, actor, (tx) =>
    tx.connectLink.create({
      data: { ...request, ...times, id, hash, appId: client.id, nextUri, proxyOnly: isProxyOnly(client) },
    }),
  );
}

export function linkUrl(platform: Platform, { id }: ConnectLink): string {
  return `${platform.settings.issuer}${PAGES.link}/${tokenOf(platform, id)}`;
}

export function isOpen({ status, usableUntil }: ConnectLink): boolean {
  return (status === "pending" || status === "unconfirmed") && usableUntil > new Date();
}

/** Moves a link on from the state that the caller saw. Of any number of simultaneous callers, one succeeds. */
export async function advanceLink(
  tx: Queries,
  link: ConnectLink,
  data: Prisma.ConnectLinkUpdateInput,
): Promise<boolean> {
  const where = { id: link.id, status: link.status, usableUntil: { gt: new Date() } };
  const { count } = await tx.connectLink.updateMany({
    where,
    data: { flowHash: null, sealedPending: null, ...data },
  });
  await signalChange(tx, link.id);
  return count === 1;
}

export function failLink(db: Queries, link: ConnectLink, problem: string): Promise<boolean> {
  return advanceLink(db, link, { status: "failed", problem });
}

/** Derived with a sealed key, so that `status` can repeat the URL while a database dump cannot. */
function tokenOf({ browserKey }: Platform, id: string): string {
  return createHmac("sha256", browserKey).update(`link ${id}`).digest("base64url");
}
