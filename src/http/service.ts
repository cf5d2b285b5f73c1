import { isUtf8 } from "node:buffer";
import Fastify, {
  type FastifyInstance,
  type FastifyRequest,
  type FastifyServerOptions,
  type onRequestHookHandler,
} from "fastify";
import { FtiError } from "../model/errors.ts";
import { unpack } from "./body.ts";
import type { AppContext } from "./context.ts";
import { applyCors } from "./cors.ts";
import { refuseConnection, sendError } from "./errors.ts";
import { LIMITS } from "./options.ts";
import { retryRawUrl } from "./raw-url.ts";
import { dialectRouter } from "./router.ts";
import { serverRoutes } from "./server-routes.ts";
import { noSuchRoute } from "./urls.ts";
import { uiRoutes } from "./ui/routes.ts";

/** How long requests under way may take to finish once the listener is closing. */
const CLOSING_GRACE_MS = 2000;
const NO_QUERY = Object.freeze({});

type ListenerOptions = Pick<FastifyServerOptions, "rewriteUrl" | "requestTimeout" | "forceCloseConnections">;

/**
 * Every route, on a Fastify that answers each failure in our form. `rewriteUrl` gives the URL that routes see.
 * `intercept` sees each request first, and takes over those for which it does not call `next`.
 */
export function createService(
  context: AppContext,
  listener: ListenerOptions,
  intercept?: onRequestHookHandler,
): FastifyInstance {
  const { trustedProxies, corsOrigins } = context.settings;
  const app: FastifyInstance = Fastify({
    ...listener,
    http: { maxHeaderSize: LIMITS.headerBytes, requireHostHeader: false },
    bodyLimit: LIMITS.bodyBytes,
    trustProxy: trustedProxies.length > 0 && [...trustedProxies],
    exposeHeadRoutes: false,
    return503OnClosing: false,
    // Routes read the query string and the body through `Parameters`.
    routerOptions: { maxParamLength: LIMITS.headerBytes, querystringParser: () => NO_QUERY },
    // Without these Fastify loads its schema compilers, which is a large part of its start-up time.
    schemaController: { compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas } },
    clientErrorHandler(cause, socket) {
      if (!retryRawUrl(app.server, cause, socket)) refuseConnection(cause, socket);
    },
    frameworkErrors(error, _request, reply) {
      if (corsOrigins.length === 0 || !applyCors(context.settings, reply)) sendError(context, reply, error);
    },
  });
  app.decorate("context", context);
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, readBody);
  if (intercept) app.addHook("onRequest", intercept);
  if (corsOrigins.length > 0) {
    app.addHook("onRequest", (_request, reply, next) => {
      if (!applyCors(context.settings, reply)) next();
    });
  }
  app.setErrorHandler((error, _request, reply) => sendError(context, reply, error));
  app.setNotFoundHandler((request, reply) => sendError(context, reply, noSuchRoute(request.originalUrl)));
  closePromptly(app);
  app.register(serverRoutes);
  app.register(uiRoutes);
  app.register(dialectRouter);
  return app;
}

async function readBody({ headers }: FastifyRequest, packed: Buffer): Promise<string> {
  const body = await unpack(packed, headers["content-encoding"], LIMITS.bodyBytes);
  if (isUtf8(body)) return body.toString();
  throw new FtiError("bad_request", "The body is not UTF-8 text", {
    hint: "A gzipped body needs Content-Encoding: gzip",
  });
}

function noSchemas(): never {
  throw new FtiError("internal", "Routes check their own input, and take no schema");
}

/** Node would wait for each busy connection to finish and then to time out. */
function closePromptly(app: FastifyInstance): void {
  app.addHook("preClose", (done) => {
    if (!app.server.listening) return done();
    const cutOffAt = Date.now() + CLOSING_GRACE_MS;
    const sweep = setInterval(() => {
      if (Date.now() < cutOffAt) app.server.closeIdleConnections();
      else app.server.closeAllConnections();
    }, 20);
    app.server.once("close", () => clearInterval(sweep));
    done();
  });
}
