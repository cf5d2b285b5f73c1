/** What the routes of the dialects that CouchDB itself serves have in common: their server, and CouchDB's error names. */
import type { FastifyReply } from "fastify";
import { defaultServer, upstreamOf } from "../http/context.ts";
import { sendError } from "../http/errors.ts";
import type { RequestContext } from "../http/request-context.ts";
import { type ErrorName, FtiError } from "../model/errors.ts";

/** What CouchDB calls these errors. The others keep our names. */
const COUCH_NAMES: Partial<Record<ErrorName, string>> = {
  bad_parameter: "query_parse_error",
  bad_query: "bad_request",
  bad_analyzer: "bad_request",
  not_supported: "bad_request",
  limit_exceeded: "bad_request",
  bad_definition: "invalid_design_doc",
  no_such_server: "not_found",
  no_such_database: "not_found",
  unsupported_media_type: "bad_content_type",
};

/** A 400 for which CouchDB has a name that is not among ours. */
export class CouchRefusal extends FtiError {
  readonly couchName: string;

  constructor(couchName: string, reason: string) {
    super("bad_request", reason);
    this.couchName = couchName;
  }
}

/** Calls `route` with the server that the URL names, or else the usual one, and answers its errors as CouchDB would. */
export async function serveAsCouch(
  reply: FastifyReply,
  namedServer: string | undefined,
  route: (server: string) => Promise<void>,
): Promise<void> {
  const { context } = reply.server;
  try {
    const server = namedServer ?? defaultServer(context);
    upstreamOf(context, server);
    await route(server);
  } catch (thrown) {
    sendError(context, reply, thrown, thrown instanceof CouchRefusal ? { bad_request: thrown.couchName } : COUCH_NAMES);
  }
}

/** CouchDB's answer, a 404, in place of `no_such_view`. */
export function indexNotFound(index: string, cause: FtiError): FtiError {
  return new FtiError("not_found", `${index} not found.`, cause.details);
}

/** A web page cannot send this type to another site unasked. */
export function requireJson({ request }: RequestContext): void {
  if (/^application\/json\b/i.test(request.headers["content-type"] ?? "")) return;
  throw new FtiError("unsupported_media_type", "Content-Type must be application/json");
}

/** A clustered CouchDB's seq begins with the sum of its shards' seqs, which is the number that these dialects report. */
export function seqNumber(seq: string | undefined): number {
  return parseInt(seq ?? "") || 0;
}
