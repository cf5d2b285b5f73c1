/** Typed text that finds nothing is tried more and more loosely. The back ends know nothing of this. */
import type { Query } from "../../model/query.ts";
import type { Hits, SearchRequest } from "../../model/search.ts";

/** The first fallbacks are the likeliest, and are tried in turn. Each later one finds all that those before it do. */
const TRIED_IN_TURN = 3;

/**
 * Searches with the first of the request's query and its fallbacks that finds a row. Only rows within the request's
 * filter count, so that other rows change nothing, and a drilldown does not, so that ticking a box only narrows.
 */
export async function searchWithFallbacks<Found extends Pick<Hits, "total">>(
  request: SearchRequest,
  fallbacks: readonly (() => Query)[],
  search: (request: SearchRequest) => Promise<Found>,
): Promise<{ request: SearchRequest; hits: Found }> {
  const { filter, deadline, drilldown = [] } = request;
  const findsRows = async (query: Query): Promise<boolean> =>
    (await search({ query, filter, sort: [], skip: 0, limit: 0, deadline })).total > 0;

  for (let next = 0; ; next++) {
    const hits = await search(request);
    const isSettled = hits.total > 0 || next === fallbacks.length;
    if (isSettled || (drilldown.length > 0 && (await findsRows(request.query)))) return { request, hits };
    for (let last = fallbacks.length - 1; next >= TRIED_IN_TURN && next < last;) {
      const middle = (next + last) >>> 1;
      if (await findsRows(fallbacks[middle]())) last = middle;
      else next = middle + 1;
    }
    request = { ...request, query: fallbacks[next]() };
  }
}
