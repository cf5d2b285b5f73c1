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
  hits: Omit<Hits, "versions">;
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
  const { shape } = search;
  const { hits } = result.hits;
  const { opening, count, firstRank } = pageOf(search, result);
  output.write(opening);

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
  output.write(closingOf(began));
}

/** The same as one text, for a search without `include_docs`. */
export function resultJson(search: Search, result: QueryResult): string {
  const began = performance.now();
  const { opening, count, firstRank } = pageOf(search, result);
  let text = opening;
  for (let i = 0; i < count; i++) {
    if (i > 0) text += ",";
    text += rowJson(result.hits.hits[i], firstRank + i, search.shape, undefined);
  }
  return text + closingOf(began);
}

/** The reply up to its first row, the number of rows, and the first one's rank from 0. */
function pageOf(search: Search, result: QueryResult): { opening: string; count: number; firstRank: number } {
  const { paging } = search;
  const { hits } = result.hits;
  const count = Math.min(hits.length, search.limit);
  const firstRank = (paging?.from.seen ?? 0) + search.skip;
  const opening = `${openingOf(search, result)}${paging ? pagingMembers(paging, firstRank, hits, count) : ""},"rows":[`;
  return { opening, count, firstRank };
}

function closingOf(began: number): string {
  return `],"fetch_duration":${Math.round(performance.now() - began)}}`;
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
