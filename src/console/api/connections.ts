import type { Platform } from "../../platform/platform.ts";
import { connectionDescription, connectionQuery, searchConnections } from "../connection-search.ts";
import { type AddAdminOperation, pageOf } from "./admin-operations.ts";

export function addConnectionOperations(add: AddAdminOperation, { db }: Platform): void {
  add({
    method: "get",
    path: "/connections",
    summary: "Search everyone's connections, newest first. No credential is included",
    query: connectionQuery,
    response: pageOf(connectionDescription),
    handle: ({ query }) => searchConnections(db, query),
  });
}
