/** Lets the pages of `cors_origins` search from a browser. Headers go on the raw response, to which replies are written. */
import { unescape } from "node:querystring";
import type { FastifyReply } from "fastify";
import type { HttpSettings } from "./options.ts";
import { varyOf } from "./output.ts";
import { withoutQuery } from "./urls.ts";

const EXPOSED_HEADERS = "ETag, Retry-After, Couch-FTI-Index, Couch-FTI-Warning";
const PREFLIGHT_SECONDS = "600";
/** The routes behind our own page sign users in and run functions, and are for no other page. */
const OWN_PAGE = /^\/_ui(?:\/|$)/;

/** Gives whether the request was a preflight, which has then been answered. */
export function applyCors(settings: HttpSettings, reply: FastifyReply): boolean {
  const { corsOrigins: origins } = settings;
  const { request, raw } = reply;
  const {
    origin,
    "access-control-request-method": method,
    "access-control-request-headers": wantedHeaders,
  } = request.headers;
  raw.setHeader("vary", varyOf(settings));
  if (origin === undefined || OWN_PAGE.test(unescape(withoutQuery(request.url)))) return false;
  const isListed = origin !== "*" && origins.includes(origin);
  if (!isListed && !origins.includes("*")) return false;

  raw.setHeader("access-control-allow-origin", isListed ? origin : "*");
  if (isListed) raw.setHeader("access-control-allow-credentials", "true");
  if (request.method !== "OPTIONS" || method === undefined) {
    raw.setHeader("access-control-expose-headers", EXPOSED_HEADERS);
    return false;
  }
  if (wantedHeaders) raw.setHeader("access-control-allow-headers", wantedHeaders);
  reply.hijack();
  raw.writeHead(204, {
    "access-control-allow-methods": "GET, HEAD, POST",
    "access-control-max-age": PREFLIGHT_SECONDS,
    vary: "Origin, Access-Control-Request-Headers",
  });
  raw.end();
  return true;
}
