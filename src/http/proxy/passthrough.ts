/** The pass-through port gives clients one address for CouchDB and search. relay.ts streams CouchDB's share to it. */
import type { FastifyInstance, onRequestHookHandler } from "fastify";
import { defaultServer, upstreamOf, type AppContext } from "../context.ts";
import type { DialectRoutes } from "../dialect-routes.ts";
import { sendError } from "../errors.ts";
import { Relay } from "./relay.ts";
import { createService } from "../service.ts";
import { PROXY_MOUNT, withoutOrigin, urlBelow } from "../urls.ts";

/**
 * The second listener, not yet listening. It answers the `passthroughUrls` of `dialects`, always with access checks, and
 * relays every other request to CouchDB (the server `local`, or else the first). Closing it cuts live feeds off.
 */
export function buildPassthrough(app: FastifyInstance, dialects: readonly DialectRoutes[]): FastifyInstance {
  const isOurs = (url: string): boolean => dialects.some(({ passthroughUrls }) => passthroughUrls.test(url));
  const context: AppContext = { ...app.context, settings: { ...app.context.settings, auth: "couchdb" } };
  const relay = new Relay(upstreamOf(context, defaultServer(context)));
  const relayOthers: onRequestHookHandler = (request, reply, next) => {
    const url = withoutOrigin(request.originalUrl);
    if (isOurs(url)) next();
    else relay.forward(url, reply).catch((error: unknown) => sendError(context, reply, error));
  };
  const passthrough = createService(
    context,
    {
      forceCloseConnections: true,
      // CouchDB's URLs are kept from the router, which would refuse some of them.
      rewriteUrl(request) {
        const url = withoutOrigin(request.url!);
        return isOurs(url) ? (urlBelow(PROXY_MOUNT, url) ?? url) : "/";
      },
    },
    relayOthers,
  );
  passthrough.addHook("onClose", async () => relay.close());
  return passthrough;
}
