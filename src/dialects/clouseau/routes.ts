/** CouchDB's own `_search` routes, answered from indexes that follow the feed. */
import type { FastifyReply } from "fastify";
import { documentPath, DESIGN_PREFIX } from "../../couch/paths.ts";
import { clientGone } from "../../http/connection.ts";
import { upstreamOf } from "../../http/context.ts";
import { cleanUp } from "../../http/maintenance.ts";
import { recordSearch } from "../../http/record-search.ts";
import { QUERY_METHODS, READ_METHODS, RequestContext } from "../../http/request-context.ts";
import { addWarnings, requestWarnings, unknownParameters } from "../../http/warnings.ts";
import { describeIndex } from "../../indexing/definitions/definitions.ts";
import type { IndexAddress, OpenIndex } from "../../indexing/indexes.ts";
import type { Json } from "../../model/definition.ts";
import { FtiError, isFtiError } from "../../model/errors.ts";
import { isObject } from "../../util/is-object.ts";
import { indexNotFound, requireJson, seqNumber, serveAsCouch } from "../couch-routes.ts";
import { analyze } from "./analyze.ts";
import { badRequest } from "./arguments.ts";
import {
  jsonBody,
  limitFor,
  parseJson,
  queryStringOf,
  readParameters,
  type SearchParameters,
  SEARCH_PARAMETERS,
} from "./parameters.ts";
import { ReplyWriter } from "./response.ts";
import { type GroupsResult, search, searchGroups, type SearchResult, type SearchTarget } from "./search.ts";
import { API, type ClouseauTarget } from "./urls.ts";

const METHODS: Record<ClouseauTarget["route"], readonly string[]> = {
  search: QUERY_METHODS,
  analyze: QUERY_METHODS,
  info: READ_METHODS,
  diskSize: READ_METHODS,
  cleanup: ["POST"],
};

const DROPPED_WORDS = "the analyzer dropped a word of the query; stop words such as no and the are not indexed";

export function serve(reply: FastifyReply, target: ClouseauTarget): Promise<void> {
  return serveAsCouch(reply, target.server, (server) =>
    route(contextFor(reply, METHODS[target.route]), server, target),
  );
}

function contextFor(reply: FastifyReply, methods: readonly string[]): RequestContext {
  if (!methods.includes(reply.request.method)) {
    reply.header("allow", methods.join(", "));
    throw new FtiError("method_not_allowed", `Only ${methods.filter((method) => method !== "HEAD").join(",")} allowed`);
  }
  const context = new RequestContext(reply, methods, { readsBody: false });
  context.presentation.forceJson = true;
  return context;
}

async function route(context: RequestContext, server: string, target: ClouseauTarget): Promise<void> {
  if (target.route === "analyze") {
    await context.admit(server, [{ level: "user" }]);
    return serveAnalyze(context);
  }
  const { database } = target;
  try {
    await context.admit(server, [{ level: target.route === "cleanup" ? "databaseAdmin" : "reader", database }]);
    if (target.route === "cleanup") return await cleanUp(context, { server, database });
    const address: IndexAddress = { server, database, api: API, design: target.design, index: target.index };
    if (target.route === "search") return await serveSearch(context, address, target.partition);
    const describe = target.route === "info" ? infoOf : diskSizeOf;
    const waits = target.route === "info" && context.parameters.flag("update");
    const search_index = await context.withBuiltIndex(address, waits, describe, true);
    context.send({ name: describeIndex(address), search_index });
  } catch (thrown) {
    if (isFtiError(thrown, "no_such_database")) throw new FtiError(thrown.error, "Database does not exist.");
    if (!isFtiError(thrown, "no_such_view") || target.route === "cleanup") throw thrown;
    throw (
      (await missingDesignDocument(context, server, database, target.design)) ?? indexNotFound(target.index, thrown)
    );
  }
}

/** CouchDB says "missing" or "deleted" if it is the design document that is not there. */
async function missingDesignDocument(
  context: RequestContext,
  server: string,
  database: string,
  design: string,
): Promise<FtiError | undefined> {
  const path = documentPath(database, DESIGN_PREFIX + design);
  const pending = upstreamOf(context.app, server).couch.request({ path, signal: clientGone(context.request) });
  const { status, body } = await context.waitFor(pending, "reading the design document");
  if (status !== 404) return undefined;
  return new FtiError("not_found", body.includes('"deleted"') ? "deleted" : "missing", {
    hint: `There is no ${DESIGN_PREFIX}${design} in this database`,
  });
}

async function serveSearch(context: RequestContext, address: IndexAddress, partitionInPath?: string): Promise<void> {
  const started = performance.now();
  const parameters = readParameters(context.request, partitionInPath);
  addWarnings(context.reply, unknownParameters(context.parameters, SEARCH_PARAMETERS));
  try {
    // The index is released before the reply is written, which a slow client can drag out.
    const result = await context.withBuiltIndex(address, parameters.fresh, (open) => {
      if (partitionInPath !== undefined && !open.databasePartitioned) throw badRequest("database is not partitioned");
      const limit = limitFor(parameters, open);
      return runSearch(parameters, limit, targetOf(context, open));
    });
    addWarnings(context.reply, result.droppedWords && result.total === 0 ? [DROPPED_WORDS] : []);
    await new ReplyWriter(context, address, parameters).write(result);
  } finally {
    recordSearch(context, [address], parameters.args.query, performance.now() - started);
  }
}

function runSearch(
  { args, grouping, bookmark }: SearchParameters,
  limit: number,
  target: SearchTarget,
): Promise<SearchResult | GroupsResult> {
  if (grouping) return searchGroups({ ...args, limit }, { ...grouping, skip: 0 }, target);
  return search({ ...args, limit, after: bookmark.after }, target);
}

function targetOf({ app, request, reply, deadline }: RequestContext, open: OpenIndex): SearchTarget {
  return {
    analyzers: open.analyzers,
    schema: open.index.state.schema,
    allowLeadingWildcard: app.settings.allowLeadingWildcard,
    deadline,
    search(searchRequest) {
      addWarnings(reply, requestWarnings(searchRequest, open.index.state.schema));
      return app.indexes.search([open], searchRequest, clientGone(request));
    },
  };
}

/** Both seqs are the one that searches reflect, since a crash only repeats the work since the last commit. */
function infoOf({ index: { state }, updateSeq, definition }: OpenIndex): object {
  return {
    signature: definition.digest,
    pending_seq: seqNumber(updateSeq),
    committed_seq: seqNumber(updateSeq),
    doc_count: state.rowCount,
    doc_del_count: state.deletedRowCount,
    disk_size: state.diskBytes,
  };
}

function diskSizeOf({ index }: OpenIndex): object {
  return { disk_size: index.state.diskBytes };
}

async function serveAnalyze(context: RequestContext): Promise<void> {
  const { request } = context;
  const isPost = request.method === "POST";
  if (isPost) requireJson(context);
  const { analyzer, text } = isPost ? jsonBody(request) : Object.fromEntries(queryStringOf(request));
  if (analyzer === undefined) throw badRequest("analyzer parameter is mandatory");
  if (typeof analyzer !== "string" && !isObject(analyzer))
    throw badRequest("analyzer parameter must be a string or an object");
  if (text === undefined) throw badRequest("text parameter is mandatory");
  if (typeof text !== "string") throw badRequest("text parameter must be a string");
  const setting = typeof analyzer === "string" && analyzer.startsWith("{") ? parseJson(analyzer) : analyzer;
  context.send({ tokens: await analyze(setting as Json, text) });
}
