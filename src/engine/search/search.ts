/**
 * Searching: a query is planned once, becomes a tree of matchers (matchers/) for each segment, and its matches are counted
 * and ranked (collect/).
 */
import { matchingQuery } from "../../model/filtering.ts";
import { BEST_FIRST } from "../../model/order.ts";
import type { Hits, SearchRequest } from "../../model/search.ts";
import type { SegmentView } from "../view.ts";
import type { Budget } from "./budget.ts";
import { FacetTotals } from "./collect/facets.ts";
import { fetchHits, mergeTops } from "./collect/merge-hits.ts";
import { SegmentSearch } from "./collect/segment-search.ts";
import type { Plan } from "./matcher.ts";
import { type Rank, searchInPasses } from "./passes.ts";
import { planQuery } from "./plan.ts";
import { Searcher } from "./searcher.ts";

/** Searches the segments of one or more indexes as one. Highlights are left to the caller. A benchmark may replace `fetch`. */
export function search(
  indexes: readonly (readonly SegmentView[])[],
  request: SearchRequest,
  budget: Budget,
  fetch: typeof fetchHits = fetchHits,
): Omit<Hits, "versions"> {
  const views: SegmentView[] = [];
  const sources: number[] = [];
  indexes.forEach((index, source) => {
    for (const view of index) {
      views.push(view);
      sources.push(source);
    }
  });

  return Searcher.run(views, budget, (searcher) => {
    const rank: Rank = (plan, asked) => rankMatches(searcher, sources, plan, asked, fetch);
    if (request.drilldown || request.distinct !== undefined || request.groups)
      return searchInPasses(searcher, sources, request, rank);
    return rank(planQuery(searcher, matchingQuery(request)), request);
  });
}

/** One pass over the matches of `plan`, for the page and the facets that `request` asks for. Its queries are not read. */
function rankMatches(
  searcher: Searcher,
  sources: readonly number[],
  plan: Plan,
  request: SearchRequest,
  fetch: typeof fetchHits,
): Omit<Hits, "versions"> {
  const { views, budget } = searcher;
  const keys = request.sort.length > 0 ? request.sort : BEST_FIRST;
  const order = {
    keys,
    wanted: request.limit === 0 ? 0 : request.skip + request.limit,
    after: request.after,
    leadingRanks: [],
  };
  const facets = request.counts || request.ranges ? new FacetTotals(request, budget) : undefined;
  const searches: SegmentSearch[] = [];
  let total = 0;
  views.forEach((view, i) => {
    const matcher = plan(i);
    if (!matcher) return;
    const each = new SegmentSearch(view, sources[i], matcher, order, budget);
    total += each.run(facets?.countersFor(view.segment) ?? []);
    if (i + 1 < views.length) each.shareRanks();
    searches.push(each);
  });
  const hits = fetch(mergeTops(searches, keys, request, budget), keys, request, budget);
  return facets ? { total, hits, ...facets.result() } : { total, hits };
}
