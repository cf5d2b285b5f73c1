/** What a dialect gives the router. */
import type { FastifyReply } from "fastify";

export interface DialectRoutes {
  /** Answers the request, or gives undefined if `path`, which is still percent-encoded, is not one of this dialect's. */
  route(path: string, reply: FastifyReply): Promise<void> | undefined;
  /** Tells this dialect's URLs from CouchDB's own on the pass-through port. */
  readonly passthroughUrls: RegExp;
}

/** A `route` that loads its code on the first request that `parse` takes, which keeps start-up quick. */
export function lazyRoutes<Target>(
  parse: (path: string) => Target | undefined,
  load: () => Promise<{ serve(reply: FastifyReply, target: Target): Promise<void> }>,
): DialectRoutes["route"] {
  let routes: Awaited<ReturnType<typeof load>> | undefined;
  return (path, reply) => {
    const target = parse(path);
    if (target === undefined) return undefined;
    return routes?.serve(reply, target) ?? load().then((loaded) => (routes = loaded).serve(reply, target));
  };
}
