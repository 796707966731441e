import { type Access, type ApiOptions, checkBearer } from "./bearer.ts";
import { asksForMetadata, METADATA_HEADERS, type ResourceOptions, resourceMetadata } from "./resource.ts";

export type RequestVerdict = { ok: true; access: Access } | { ok: false; response: Response };

/** `checkBearer` for a web `Request`, with the refusal as a `Response`. It leaves the body unread. */
export async function checkRequest(
  api: ApiOptions,
  request: Request,
  scopes: string[] = [],
): Promise<RequestVerdict> {
  const verdict = await checkBearer(api, request.headers.get("authorization"), scopes);
  if (verdict.ok) return verdict;
  const { status, headers, body } = verdict;
  return { ok: false, response: Response.json(body, { status, headers }) };
}

/** Runs `handler` only if the token is good and has every scope. A runtime's other arguments follow `access`. */
export function withBearer<Incoming extends Request, Rest extends unknown[]>(
  api: ApiOptions,
  scopes: string[],
  handler: (request: Incoming, access: Access, ...rest: Rest) => Response | Promise<Response>,
): (request: Incoming, ...rest: Rest) => Promise<Response> {
  return async (request, ...rest) => {
    const verdict = await checkRequest(api, request, scopes);
    return verdict.ok ? handler(request, verdict.access, ...rest) : verdict.response;
  };
}

/** Serves the resource's metadata to anyone, and passes every other request to `handler`. */
export function withResourceMetadata<Incoming extends Request, Rest extends unknown[]>(
  options: ResourceOptions,
  handler: (request: Incoming, ...rest: Rest) => Response | Promise<Response>,
): (request: Incoming, ...rest: Rest) => Promise<Response> {
  const isAsked = asksForMetadata(options);
  return async (request, ...rest) => {
    if (!isAsked(request.method, new URL(request.url).pathname)) return handler(request, ...rest);
    return Response.json(resourceMetadata(options), { headers: METADATA_HEADERS });
  };
}
