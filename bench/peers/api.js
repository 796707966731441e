// A provider's API that costs next to nothing. It says which credential and path reached it.
import { createServer } from "node:http";
import { Readable } from "node:stream";

const PADDING = "x".repeat(1000);
const MEGABYTE = Buffer.alloc(2 ** 20, "x");

function* megabytes(count) {
  for (let sent = 0; sent < count; sent++) yield MEGABYTE;
}

createServer({ keepAliveTimeout: 60_000 }, ({ url, headers }, response) => {
  const size = Number(/^\/downloads\/(\d+)$/.exec(url)?.[1]);
  if (size) {
    response.setHeader("content-length", size * MEGABYTE.length);
    Readable.from(megabytes(size)).pipe(response);
  } else {
    response.setHeader("content-type", "application/json");
    response.end(JSON.stringify({ url, authorization: headers.authorization, padding: PADDING }));
  }
}).listen(process.env.PORT, "127.0.0.1", () => console.log("ready"));
