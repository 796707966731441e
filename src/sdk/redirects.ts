import { GrantlineError } from "./errors.ts";

const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];

/** One request of a chain of redirects. */
export interface Hop {
  url: URL;
  init: Omit<RequestInit, "headers"> & { headers: Headers };
  /** True until the chain first leaves home. Only then may a secret be added. */
  trusted: boolean;
}

/** `fetch` drops `Authorization` when a redirect leaves the origin, but would carry any other header along. */
export async function follow(
  request: Request,
  content: RequestInit["body"],
  isHome: (url: URL) => boolean,
  send: (hop: Hop) => Promise<Response>,
): Promise<Response> {
  let [url, method, body, trusted] = [new URL(request.url), request.method, content, true];
  const { origin } = url;
  for (let count = 0; ; count++) {
    const headers = new Headers(request.headers);
    trusted &&= isHome(url);
    if (!trusted) for (const name of ["authorization", "cookie"]) headers.delete(name);
    const init = { method, headers, body, signal: request.signal, redirect: "manual" as const };
    const response = await send({ url, init, trusted });

    const location = REDIRECTS.includes(response.status) && response.headers.get("location");
    if (!location || request.redirect === "manual") return response;
    await response.body?.cancel();
    if (count === MAX_REDIRECTS || request.redirect === "error") {
      throw new GrantlineError(
        "redirect_refused",
        `${origin} redirected more often than this request allows`,
      );
    }
    if (response.status === 303 || (response.status < 303 && method === "POST"))
      [method, body] = ["GET", null];
    if (body instanceof ReadableStream)
      throw new GrantlineError("redirect_refused", `${origin} redirected, and a stream cannot be sent twice`);
    url = new URL(location, url);
  }
}
