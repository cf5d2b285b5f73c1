import type { OutgoingHttpHeaders } from "node:http";
import type { IndexAddress, OpenIndex } from "../../indexing/indexes.ts";
import { FtiError } from "../../model/errors.ts";
import type { RewriteReply } from "../../model/replies.ts";
import { printQuery } from "../../query/print.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { clientGone } from "../../http/connection.ts";
import { matchesEtag } from "../../http/etag.ts";
import { LIMITS } from "../../http/options.ts";
import { Output, varyOf } from "../../http/output.ts";
import { recordSearch } from "../../http/record-search.ts";
import { addWarnings } from "../../http/warnings.ts";
import { analyzersNamed } from "../../http/analyzer-parameter.ts";
import { echoOf, writeResult, type QueryResult } from "./response.ts";
import { etagOf } from "./etag.ts";
import { searchWithFallbacks } from "./fallbacks.ts";
import { readSearch, type Search } from "./request.ts";
import { taskFor, type TaskReply } from "./search-task.ts";

export async function serveSearch(context: RequestContext, addresses: IndexAddress[]): Promise<void> {
  const started = performance.now();
  const q = context.parameters.required("q");
  try {
    // The indexes are released before the reply is written, which a slow client can drag out.
    const write = await context.withIndexes(addresses, context.fresh, (indexes) => searchOpen(context, q, indexes));
    await write();
  } finally {
    recordSearch(context, addresses, q, performance.now() - started);
  }
}

async function searchOpen(
  context: RequestContext,
  q: string,
  indexes: OpenIndex[],
): Promise<() => Promise<void> | void> {
  const [{ index }] = indexes;
  const task = indexes.length === 1 && index.runTask && taskFor(context, indexes[0]);
  const { reply } = task ? await index.runTask!<TaskReply>(task, clientGone(context.request)) : {};
  if (reply) {
    addWarnings(context.reply, reply.warnings);
    return () => context.sendText(reply.body, 200, cacheHeaders(context, reply.etag));
  }

  const override = context.parameters.text("analyzer");
  const analyzers = override ? await analyzersNamed(override) : indexes[0].analyzers;
  const search = readSearch(context, q, indexes, analyzers);
  addWarnings(context.reply, search.warnings);

  const known = context.request.headers["if-none-match"];
  if (known !== undefined && !search.debug) {
    const etag = etagOf(context.app, indexes, search.filterFingerprint);
    if (matchesEtag(known, etag))
      return () => void context.reply.hijack().raw.writeHead(304, cacheHeaders(context, etag)).end();
  }
  if (search.rewrite) {
    const replies = await rewrite(context, search, indexes[0]);
    return () => context.send(replies.length === 1 ? replies[0] : replies, 200, cacheHeaders(context, replies[0].etag));
  }
  const results: QueryResult[] = [];
  for (const query of search.queries) {
    checkHeldRows(results);
    const began = performance.now();
    const { request, hits } = await searchWithFallbacks(query.request, query.fallbacks ?? [], (each) =>
      context.app.indexes.search(indexes, each, clientGone(context.request)),
    );
    results.push({
      query: { ...query, request },
      hits,
      etag: etagOf(context.app, indexes, search.filterFingerprint, hits.versions),
      milliseconds: performance.now() - began,
    });
  }
  return () => writeResults(context, search, results);
}

function checkHeldRows(results: QueryResult[]): void {
  if (results.reduce((rows, { hits }) => rows + hits.hits.length, 0) <= LIMITS.heldRows) return;
  throw new FtiError("limit_exceeded", `Several queries together found over ${LIMITS.heldRows} rows`, {
    hint: "Lower limit, or send them one at a time",
  });
}

async function writeResults(context: RequestContext, search: Search, results: QueryResult[]): Promise<void> {
  // If the index changed between the queries, the oldest tag is the safe one.
  const output = new Output(context.reply, 200, cacheHeaders(context, results[0].etag), context.presentation);
  for (const result of results) {
    if (results.length > 1) output.write(result === results[0] ? "[" : ",");
    await writeResult(context, search, result, output);
  }
  if (results.length > 1) output.write("]");
  output.end();
}

async function rewrite(context: RequestContext, search: Search, open: OpenIndex): Promise<RewriteReply[]> {
  const etag = etagOf(context.app, [open], search.filterFingerprint);
  const replies: RewriteReply[] = [];
  for (const query of search.queries) {
    const { query: rewritten, frequencies } = await open.index.rewrite(query.request.query, context.deadline);
    const freqs = Object.fromEntries(frequencies.map(({ field, term, rows }) => [`${field}:${term}`, rows]));
    replies.push({ ...echoOf(search, query, etag), rewritten_q: printQuery(rewritten), freqs });
  }
  return replies;
}

function cacheHeaders(context: RequestContext, etag: string): OutgoingHttpHeaders {
  const { settings } = context.app;
  return {
    etag,
    "cache-control": "must-revalidate",
    vary: settings.auth === "none" ? varyOf(settings) : `${varyOf(settings)}, Authorization, Cookie`,
  };
}
