import { FtiError } from "../../model/errors.ts";
import { matchingQuery } from "../../model/filtering.ts";
import type { Hit, Hits, SearchRequest } from "../../model/search.ts";
import { liftScores } from "./adapt.ts";
import { aggregationsOf, facetsOf } from "./facets.ts";
import { Order } from "./order.ts";
import type { Aggregation, Reader, Target } from "./reader.ts";
import { settleFuzzy } from "./terms.ts";
import { translate } from "./translate.ts";

/** Before version 3, OpenSearch multiplies BM25 by k1 + 1. */
const LEGACY_BM25_FACTOR = 2.2;

/** All but the highlights and the versions. */
export async function search(
  reader: Reader,
  targets: readonly Target[],
  request: SearchRequest,
): Promise<Omit<Hits, "versions">> {
  for (const name of ["drilldown", "distinct", "groups"] as const)
    if (request[name] !== undefined) throw new FtiError("not_supported", `${name} is not supported on OpenSearch`);
  const textScale = Number.parseInt(await reader.cluster.version()) < 3 ? 1 / LEGACY_BM25_FACTOR : 1;
  const boosted = new Set(targets.flatMap((target) => target.boosted));
  const { query: lifted, offset } = liftScores(await settleFuzzy(reader, targets, matchingQuery(request)));
  const query = translate(lifted, { textScale, boosted });
  const order = new Order(request.sort, targets, offset);
  const body = {
    query,
    sort: order.sort,
    search_after: request.after && order.after(request.after),
    track_scores: request.sort.length > 0,
  };
  const once = { track_total_hits: true, aggs: aggregationsOf(request, targets) };
  const { found, results } = await reader.page<Record<string, Aggregation>>(body, request, once);

  const hits = found.map((each): Hit => {
    const { id, ordinal, stored = "", vectors = "" } = each._source.kept;
    const source = targets.findIndex(({ index }) => index === each._index);
    const hit = {
      id,
      source,
      ordinal,
      stored,
      score: Math.fround(Math.fround(each._score) - offset),
      values: order.valuesOf(each),
    };
    return request.termVectors ? { ...hit, termVectors: vectors } : hit;
  });
  return {
    total: results.hits.total.value,
    hits,
    ...(await facetsOf(reader, targets, query, request, results.aggregations)),
  };
}
