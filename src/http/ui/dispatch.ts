import type { FastifyReply } from "fastify";
import { FtiError } from "../../model/errors.ts";
import { RequestContext, READ_METHODS } from "../request-context.ts";
import { noSuchRoute, withoutQuery } from "../urls.ts";
import { sendAsset } from "./assets.ts";
import { listDatabases, listIndexes } from "./listings.ts";
import { propose } from "./proposal.ts";
import { saveDefinition } from "./save.ts";
import { describeSession, signIn, signOut } from "./session.ts";
import { tryDefinition } from "./trial.ts";

const MOUNT = "/_ui/";
const POST = ["POST"];

const ROUTES = new Map<string, { methods: readonly string[]; run(context: RequestContext): Promise<void> | void }>([
  ["api/session", { methods: READ_METHODS, run: describeSession }],
  ["api/sign-in", { methods: POST, run: signIn }],
  ["api/sign-out", { methods: POST, run: signOut }],
  ["api/databases", { methods: READ_METHODS, run: listDatabases }],
  ["api/indexes", { methods: READ_METHODS, run: listIndexes }],
  ["api/trial", { methods: POST, run: tryDefinition }],
  ["api/proposal", { methods: POST, run: propose }],
  ["api/save", { methods: POST, run: saveDefinition }],
]);

/** Answers any request at or below `/_ui`. */
export async function dispatch(reply: FastifyReply): Promise<void> {
  const { url, originalUrl } = reply.request;
  const path = withoutQuery(url);
  const name = path.slice(MOUNT.length);
  const route = ROUTES.get(name);
  const context = new RequestContext(reply, route?.methods ?? READ_METHODS);
  if (route) {
    refuseOtherPages(context);
    await route.run(context);
  } else if (!path.endsWith("/") && name === "") {
    // Relative, since a proxy may have mounted us anywhere.
    const location = `_ui/${url.slice(path.length)}`;
    reply.hijack().raw.writeHead(302, { location, "content-length": 0 }).end();
  } else if (!(await sendAsset(reply, name || "index.html"))) {
    throw noSuchRoute(originalUrl);
  }
}

/**
 * Keeps other web pages from acting through a visitor's browser. Over plain HTTP a browser does not say whose request
 * it makes, but it sends JSON to another origin only after a preflight, which we never grant for these routes.
 */
function refuseOtherPages({ request, presentation }: RequestContext): void {
  const site = request.headers["sec-fetch-site"] ?? "none";
  if (presentation.callback || (site !== "same-origin" && site !== "none")) {
    throw new FtiError("forbidden", "Only the page at /_ui/ may use this URL");
  }
  if (request.method === "POST" && !/^application\/json\s*(?:;|$)/i.test(request.headers["content-type"] ?? "")) {
    throw new FtiError("unsupported_media_type", "This URL takes only application/json");
  }
}
