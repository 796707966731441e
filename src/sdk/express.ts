import { type ApiOptions, checkBearer } from "./bearer.ts";
import { asksForMetadata, METADATA_HEADERS, type ResourceOptions, resourceMetadata } from "./resource.ts";

/** As much of Express's request and response as is used here, so that the SDK needs neither Express nor its types. */
interface ExpressRequest {
  method: string;
  originalUrl: string;
  headers: { authorization?: string };
}

interface ExpressResponse {
  locals: object;
  statusCode: number;
  setHeader(name: string, value: string): unknown;
  end(body: string): unknown;
}

/** It is generic so that Express works out the types of a route's other handlers as it would without this one. */
type ExpressMiddleware = <Incoming extends ExpressRequest, Outgoing extends ExpressResponse>(
  request: Incoming,
  response: Outgoing,
  next: (error?: unknown) => void,
) => void;

/** Answers 401 or 403 unless the token is good and has every scope; then `res.locals.access` says who is calling. */
export function expressBearer(api: ApiOptions, scopes: string[] = []): ExpressMiddleware {
  return (request, response, next) => {
    checkBearer(api, request.headers.authorization, scopes)
      .then((verdict) => {
        if (!verdict.ok) return sendJson(response, verdict.status, verdict.headers, verdict.body);
        Object.assign(response.locals, { access: verdict.access });
        next();
      })
      .catch(next);
  };
}

/** Serves the resource's metadata to anyone, so put it before `expressBearer`. */
export function expressResourceMetadata(options: ResourceOptions): ExpressMiddleware {
  const isAsked = asksForMetadata(options);
  return ({ method, originalUrl }, response, next) => {
    if (!isAsked(method, originalUrl.replace(/\?.*/s, ""))) return next();
    sendJson(response, 200, METADATA_HEADERS, resourceMetadata(options));
  };
}

function sendJson(
  response: ExpressResponse,
  status: number,
  headers: Record<string, string>,
  body: object,
): void {
  response.statusCode = status;
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  response.setHeader("Content-Type", "application/json; charset=utf-8");
  response.end(JSON.stringify(body));
}
