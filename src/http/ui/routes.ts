/**
 * Serves the page of src/ui at `/_ui/`, and what no public route gives it: signing in, listings, and trying, proposing
 * and saving a definition. The page searches through the public routes.
 */
import type { FastifyInstance, FastifyReply } from "fastify";

/** The code behind these routes is loaded by the first request. */
export async function uiRoutes(app: FastifyInstance): Promise<void> {
  const handle = async (_request: unknown, reply: FastifyReply): Promise<void> =>
    (await import("./dispatch.ts")).dispatch(reply);
  app.all("/_ui", handle);
  app.all("/_ui/*", handle);
}
