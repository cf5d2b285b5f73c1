import { matchingQuery, sidewaysFields } from "../../model/filtering.ts";
import type { Query } from "../../model/query.ts";
import type { Hits, SearchRequest } from "../../model/search.ts";
import { aggregationsOf, facetsOf } from "./facets.ts";
import { hitOf, type TranslatedSearch } from "./hits.ts";
import { isClusterSortKey, ClusterOrder } from "./order.ts";
import type { Aggregation, ClusterReader, ReadTarget } from "./reader.ts";
import { reasonToScan, searchByScan } from "./scan.ts";
import { translateFor } from "./terms.ts";

type Found = Omit<Hits, "versions">;

/** All but the highlights and the versions. */
export async function search(
  reader: ClusterReader,
  targets: readonly ReadTarget[],
  request: SearchRequest,
): Promise<Found> {
  const { counts } = request;
  const translated = async (query: Query): Promise<TranslatedSearch> => ({
    reader,
    targets,
    ...(await translateFor(reader, targets, query)),
  });
  const sideways = sidewaysFields(request);
  const ownCounts = counts && { ...counts, fields: counts.fields.filter((field) => !sideways.includes(field)) };
  const main = await translated(matchingQuery(request));
  const needsScan = reasonToScan(request) !== undefined;
  let found = await searchInCluster(main, { ...(needsScan ? withoutRows(request) : request), counts: ownCounts });
  if (needsScan) found = { ...found, ...(await searchByScan(main, request, found.total)) };
  if (!counts) return found;

  for (const field of sideways) {
    const alone = { ...withoutRows(request), counts: { ...counts, fields: [field] }, ranges: undefined };
    const counted = await searchInCluster(await translated(matchingQuery(request, field)), alone);
    found.counts!.set(field, counted.counts!.get(field)!);
  }
  return { ...found, counts: new Map(counts.fields.map((field) => [field, found.counts!.get(field)!])) };
}

function withoutRows(request: SearchRequest): SearchRequest {
  return { ...request, sort: [], limit: 0, after: undefined };
}

/** The page and the facets that `request` asks for, among the matches of `translated`. */
async function searchInCluster(translated: TranslatedSearch, request: SearchRequest): Promise<Found> {
  const { reader, targets, query, scoreOffset } = translated;
  const order = new ClusterOrder(request.sort.filter(isClusterSortKey), targets, scoreOffset);
  const body = {
    query,
    sort: order.sort,
    search_after: request.after && order.after(request.after),
    track_scores: request.sort.length > 0,
  };
  const once = { track_total_hits: true, aggs: aggregationsOf(request, targets) };
  const { hits, response } = await reader.page<Record<string, Aggregation>>(body, request, once);
  return {
    total: response.hits.total.value,
    hits: hits.map((raw) => hitOf(translated, raw, order.valuesOf(raw), request.termVectors)),
    ...(await facetsOf(reader, targets, query, request, response.aggregations)),
  };
}
