/** CouchDB's own Nouveau routes, answered from indexes that follow the feed. */
import type { FastifyReply } from "fastify";
import { checkpointOf } from "../../indexing/follow/checkpoint.ts";
import type { IndexAddress, OpenIndex } from "../../indexing/indexes.ts";
import { type NouveauResult, runSearch, commonest } from "./search.ts";
import { FtiError, isFtiError } from "../../model/errors.ts";
import { PARTITION_FIELD } from "../../model/row.ts";
import { RequestContext, MAINTENANCE_METHODS, QUERY_METHODS, READ_METHODS } from "../../http/request-context.ts";
import { clientGone } from "../../http/connection.ts";
import { DOCUMENTS_PER_FETCH, fetchDocuments } from "../../http/documents.ts";
import { recordSearch } from "../../http/record-search.ts";
import { cleanUp } from "../../http/maintenance.ts";
import { Output } from "../../http/output.ts";
import { addWarnings, requestWarnings, unknownParameters } from "../../http/warnings.ts";
import { orderJson } from "./order.ts";
import { encodeBookmark, jsonBody, type NouveauSearch, readSearch, SEARCH_PARAMETERS } from "./parameters.ts";
import { analyze, summaryMembers } from "./request.ts";
import { API, type NouveauTarget } from "./urls.ts";
import { indexNotFound, requireJson, seqNumber, serveAsCouch } from "../couch-routes.ts";
import type { IndexTarget } from "../couch-urls.ts";

const POST = ["POST"];

export function serve(reply: FastifyReply, target: NouveauTarget): Promise<void> {
  return serveAsCouch(reply, target.server, async (server) => {
    try {
      await route(reply, server, target);
    } catch (thrown) {
      throw isFtiError(thrown, "no_such_view") && "index" in target ? indexNotFound(target.index, thrown) : thrown;
    }
  });
}

async function route(reply: FastifyReply, server: string, target: NouveauTarget): Promise<void> {
  const methods = { search: QUERY_METHODS, info: READ_METHODS, cleanup: MAINTENANCE_METHODS, analyze: POST }[
    target.route
  ];
  const context = new RequestContext(reply, methods);
  context.presentation.forceJson = true;
  if (target.route === "analyze") {
    await context.admit(server, [{ level: "user" }]);
    return context.send(await analyze(jsonBody(context)));
  }
  const { database } = target;
  await context.admit(server, [{ level: target.route === "cleanup" ? "databaseAdmin" : "reader", database }]);
  if (target.route === "cleanup") {
    requireJson(context);
    return cleanUp(context, { server, database });
  }
  const address: IndexAddress = { server, database, api: API, design: target.design, index: target.index };
  if (target.route === "search") return search(context, address, target);
  context.send(await context.withIndexes([address], false, ([open]) => infoOf(open), true));
}

function infoOf({ address, index, updateSeq, definition }: OpenIndex): object {
  const { state } = index;
  return {
    name: `_design/${address.design}/${address.index}`,
    search_index: {
      update_seq: seqNumber(updateSeq),
      purge_seq: seqNumber(checkpointOf(state)?.purges),
      num_docs: state.rowCount,
      disk_size: state.diskBytes,
      signature: definition.digest,
    },
  };
}

async function search(context: RequestContext, address: IndexAddress, target: IndexTarget): Promise<void> {
  const started = performance.now();
  const parameters = readSearch(context, target.partition);
  addWarnings(context.reply, unknownParameters(context.parameters, SEARCH_PARAMETERS));
  const { indexes, settings } = context.app;
  let waited = 0;
  try {
    const found = await context.withBuiltIndex(address, parameters.update, (open) => {
      waited = performance.now() - started;
      if (target.partition !== undefined) requirePartitions(open);
      return runSearch(parameters.request, {
        analyzers: open.analyzers,
        schema: open.index.state.schema,
        allowLeadingWildcard: settings.allowLeadingWildcard,
        deadline: context.deadline,
        search(request) {
          addWarnings(context.reply, requestWarnings(request, open.index.state.schema));
          return indexes.search([open], request, clientGone(context.request));
        },
      });
    });
    found.ranges &&= commonest(found.ranges, parameters.request.top);
    await writeReply(context, address, parameters, found, parameters.update ? Math.floor(waited) : 0);
  } finally {
    recordSearch(context, [address], parameters.request.query, performance.now() - started);
  }
}

/** Nouveau searches by partition even where the design document opts out. */
function requirePartitions({ partitioned, index }: OpenIndex): void {
  if (partitioned || index.state.schema.has(PARTITION_FIELD)) return;
  throw new FtiError("bad_request", "database is not partitioned");
}

async function writeReply(
  context: RequestContext,
  address: IndexAddress,
  parameters: NouveauSearch,
  found: NouveauResult,
  updateLatency: number,
): Promise<void> {
  const { hits, order } = found;
  const output = new Output(context.reply, 200, { "cache-control": "must-revalidate" }, context.presentation);
  output.write(`{"update_latency":${updateLatency},${summaryMembers(found)},"hits":[`);
  let lastOrder: string | undefined;
  for (let start = 0; start < hits.length; start += DOCUMENTS_PER_FETCH) {
    const page = hits.slice(start, start + DOCUMENTS_PER_FETCH);
    const documents = parameters.includeDocs ? await fetchDocuments(context, [address], page) : undefined;
    for (const [i, hit] of page.entries()) {
      const id = JSON.stringify(hit.id);
      const doc = documents ? `,"doc":${documents[i] ?? null}` : "";
      lastOrder = orderJson(hit, id, order);
      output.write(`${start + i > 0 ? "," : ""}{"order":${lastOrder},"id":${id},"fields":${hit.stored || "{}"}${doc}}`);
      if (output.full) await output.flush();
    }
  }
  const bookmark = lastOrder === undefined && parameters.bookmark ? parameters.bookmark : encodeBookmark(lastOrder);
  output.write(`],"bookmark":${JSON.stringify(bookmark)}}`);
  output.end();
}
