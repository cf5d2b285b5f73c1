import type { FastifyInstance } from "fastify";
import { defaultServer, upstreamOf, type Context } from "../context.ts";
import { sendError } from "../errors.ts";
import { Relay } from "./relay.ts";
import { createService } from "../service.ts";
import { PROXY_MOUNT, withoutOrigin, urlBelow } from "../target.ts";

const SEARCH_URL = /^(?:\/[^/?]+)?\/_fti(?:[/?]|$)/;
const NOUVEAU_URL =
  /^\/(?:_nouveau_analyze|[^/?]+\/(?:_nouveau_cleanup|(?:_partition\/[^/?]+\/)?_design(?:\/|%2[fF])[^/?]+\/_nouveau(?:_info)?\/[^/?]+))\/?(?:\?|$)/;

/**
 * The second listener, not yet listening: `app`'s routes under their `_fti` URLs, always with access checks, and CouchDB
 * itself (the server `local`, or else the first) for every other request. Closing it cuts live feeds off.
 * With `nouveau`, CouchDB's Nouveau URLs are answered here too.
 */
export function buildPassthrough(
  app: FastifyInstance,
  { nouveau = false }: { nouveau?: boolean } = {},
): FastifyInstance {
  const isOurs = (url: string): boolean => SEARCH_URL.test(url) || (nouveau && NOUVEAU_URL.test(url));
  const context: Context = { ...app.context, settings: { ...app.context.settings, auth: "couchdb" } };
  const relay = new Relay(upstreamOf(context, defaultServer(context)));
  const passthrough = createService(context, {
    forceCloseConnections: true,
    // CouchDB's URLs are kept from the router, which would refuse some of them.
    rewriteUrl(request) {
      const url = withoutOrigin(request.url!);
      return isOurs(url) ? (urlBelow(PROXY_MOUNT, url) ?? url) : "/";
    },
  });
  passthrough.addHook("onRequest", (request, reply, next) => {
    const url = withoutOrigin(request.originalUrl);
    if (isOurs(url)) next();
    else relay.forward(url, reply).catch((error: unknown) => sendError(context, reply, error));
  });
  passthrough.addHook("onClose", async () => relay.close());
  return passthrough;
}
