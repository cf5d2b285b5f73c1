/**
 * This folder is the HTTP server: listeners, access checks, parameters, errors and output, and the routes that are about
 * no one index. It knows no dialect: router.ts hands their URLs to those that it is given.
 */
import type { FastifyInstance } from "fastify";
import { createContext } from "./context.ts";
import type { AppOptions } from "./options.ts";
import { createService } from "./service.ts";
import { PROXY_MOUNT, withoutOrigin, urlBelow } from "./urls.ts";

export { HTTP_DEFAULTS, type AppOptions, type HttpSettings } from "./options.ts";

/** How long a client may take to send its request. */
const REQUEST_TIMEOUT_MS = 60_000;
/** Stands for every URL outside the prefix. No route has it. */
const OUTSIDE = "/_outside";

/** The search service, not yet listening. Closing it leaves `options.indexes` and `options.servers` open. */
export function buildApp(options: AppOptions): FastifyInstance {
  const context = createContext(options);
  const prefix = mountOf(context.settings.prefix);
  return createService(context, {
    requestTimeout: REQUEST_TIMEOUT_MS,
    rewriteUrl(request) {
      const url = urlBelow(prefix, withoutOrigin(request.url!)) ?? OUTSIDE;
      return urlBelow(PROXY_MOUNT, url) ?? url;
    },
  });
}

/** The prefix as requests spell it: encoded, with a slash before it and none after. */
function mountOf(prefix: string): string {
  const segments = prefix.split("/").filter(Boolean);
  return segments.map((segment) => `/${encodeURI(segment).replaceAll("%25", "%")}`).join("");
}
