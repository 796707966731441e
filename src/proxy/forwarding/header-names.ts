import type { IncomingHttpHeaders } from "node:http";

const HOP_BY_HOP = headerNames(
  "connection keep-alive proxy-* te trailer transfer-encoding upgrade http2-settings",
);

/** Matches the lower-case names in these lists, in which `*` stands for any text. */
export function headerNames(...lists: string[]): RegExp {
  return new RegExp(`^(?:${lists.join(" ").replaceAll("*", ".*").replaceAll(" ", "|")})$`);
}

/** Whether a header of this message is meant only for the connection that it came on (RFC 9110 §7.6.1). */
export function isHopByHop(name: string, { connection }: IncomingHttpHeaders): boolean {
  if (HOP_BY_HOP.test(name.replaceAll("_", "-"))) return true;
  if (connection === undefined || connection === "keep-alive") return false;
  return connection.split(",").some((listed) => listed.trim().toLowerCase() === name);
}
