// The least that any proxy could do: node:http, with its connections to the API kept alive and no checks.
import { Agent, createServer, request } from "node:http";

const agent = new Agent({ keepAlive: true });
const port = Number(process.env.API_PORT);

createServer((call, response) => {
  const { method, url: path, headers } = call;
  const upstream = request({ agent, host: "127.0.0.1", port, method, path, headers }, (answer) => {
    response.writeHead(answer.statusCode, answer.headers);
    answer.pipe(response);
  });
  call.pipe(upstream);
}).listen(process.env.PORT, "127.0.0.1", () => console.log("ready"));
