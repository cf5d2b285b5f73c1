import type { SearchReply } from "../../model/replies.ts";
import type { Hit, Hits } from "../../model/search.ts";
import { printPlan } from "../../query/print.ts";
import { encodeBookmark } from "../../http/bookmark.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { DOCUMENTS_PER_FETCH, fetchDocuments } from "../../http/documents.ts";
import { exactJson } from "../../http/json.ts";
import type { Output } from "../../http/output.ts";
import type { Paging, PreparedQuery, Search } from "./request.ts";
import { rowJson } from "./rows.ts";

/** What one query found. */
export interface QueryResult {
  query: PreparedQuery;
  hits: Hits;
  etag: string;
  milliseconds: number;
}

/** Writes one `SearchReply`. */
export async function writeResult(
  context: RequestContext,
  search: Search,
  result: QueryResult,
  output: Output,
): Promise<void> {
  const began = performance.now();
  const { shape, paging } = search;
  const { hits } = result.hits;
  const count = Math.min(hits.length, search.limit);
  const firstRank = (paging?.from.seen ?? 0) + search.skip;
  output.write(`${openingOf(search, result)}${paging ? pagingMembers(paging, firstRank, hits, count) : ""},"rows":[`);

  for (let start = 0; start < count; start += DOCUMENTS_PER_FETCH) {
    const end = Math.min(count, start + DOCUMENTS_PER_FETCH);
    const documents = shape.includeDocs
      ? await fetchDocuments(context, shape.sources, hits.slice(start, end))
      : undefined;
    for (let i = start; i < end; i++) {
      if (i > 0) output.write(",");
      output.write(rowJson(hits[i], firstRank + i, shape, documents?.[i - start]));
      if (output.full) await output.flush();
    }
  }
  output.write(`],"fetch_duration":${Math.round(performance.now() - began)}}`);
}

export function echoOf(
  search: Search,
  query: PreparedQuery,
  etag: string,
): Pick<SearchReply, "q" | "etag" | "plan" | "analyzer"> {
  if (!search.debug) return { q: query.text, etag };
  return { q: query.text, etag, plan: printPlan(query.request.query), analyzer: search.analyzers.description };
}

function openingOf(search: Search, { query, hits, etag, milliseconds }: QueryResult): string {
  let text = JSON.stringify(echoOf(search, query, etag)).slice(0, -1);
  text += `,"skip":${search.skip},"limit":${search.limit},"total_rows":${hits.total},"search_duration":${Math.round(milliseconds)}`;
  if (search.sortOrder.length > 0) text += `,"sort_order":${JSON.stringify(search.sortOrder)}`;
  if (query.request.counts) text += `,"counts":${exactJson(hits.counts ?? new Map())}`;
  if (query.request.ranges) text += `,"ranges":${exactJson(hits.ranges ?? new Map())}`;
  return text;
}

/** The search asked for one row more than it shows, to learn whether another page follows. */
function pagingMembers({ from, fingerprint }: Paging, firstRank: number, hits: Hit[], count: number): string {
  const firstHit = `,"first_hit":${firstRank + 1}`;
  if (hits.length === count) return firstHit;
  const next = count === 0 ? from : { seen: firstRank + count, after: hits[count - 1] };
  return `${firstHit},"bookmark":"${encodeBookmark(next, fingerprint)}"`;
}
