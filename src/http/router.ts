/** Hands each request that no fixed route takes to the dialect whose URL it is. */
import type { FastifyInstance } from "fastify";
import { welcome } from "./server-routes.ts";
import { noSuchRoute, withoutQuery } from "./urls.ts";

/** Dialects' URLs overlap too much for Fastify's router. Of two dialects that take a path, the later one gets it. */
export async function dialectRouter(app: FastifyInstance): Promise<void> {
  const dialects = app.context.dialects.toReversed();
  app.all("/*", (request, reply) => {
    const path = withoutQuery(request.url);
    for (const dialect of dialects) {
      const served = dialect.route(path, reply);
      if (served) return served;
    }
    // A server's name alone, as in `/_fti/local`, is how people try out CouchDB 1.x's proxy handler.
    if (app.context.upstreams.has(path.slice(1).replace(/\/$/, ""))) return welcome(reply);
    throw noSuchRoute(request.originalUrl);
  });
}
