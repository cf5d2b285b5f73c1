/** Searches that go over their matches more than once: those with `drilldown`, `distinct` or `groups`. */
import { matchingQuery, sidewaysFields } from "../../model/filtering.ts";
import type { Hits, SearchRequest } from "../../model/search.ts";
import { type GroupedSearch, searchDistinct, searchGroups } from "./collect/grouped-search.ts";
import type { Plan } from "./matcher.ts";
import { planQuery } from "./plan.ts";
import type { Searcher } from "./searcher.ts";

type Found = Omit<Hits, "versions">;

/** The plain search: one pass over the matches of `plan`, for the page and the facets that `request` asks for. */
export type Rank = (plan: Plan, request: SearchRequest) => Found;

export function searchInPasses(
  searcher: Searcher,
  sources: readonly number[],
  request: SearchRequest,
  rank: Rank,
): Found {
  const { counts, ranges, distinct, groups } = request;
  const plan = planQuery(searcher, matchingQuery(request));
  const sideways = sidewaysFields(request);
  const ownCounts = counts && { ...counts, fields: counts.fields.filter((field) => !sideways.includes(field)) };
  const grouped: GroupedSearch = {
    searcher,
    sources,
    matchers: () => searcher.views.map((_, view) => plan(view)),
    rank: (matchers, page) =>
      rank((view) => matchers[view], { ...request, after: undefined, ...page, counts: undefined, ranges: undefined }),
  };

  let found: Found;
  if (groups || distinct !== undefined) {
    const { sort, skip, limit, after } = request;
    const page = { sort, skip, limit, after };
    const facets = counts || ranges ? rank(plan, { ...request, limit: 0, counts: ownCounts }) : undefined;
    found = { ...facets, ...(groups ? searchGroups(grouped, groups, page) : searchDistinct(grouped, distinct!, page)) };
  } else {
    found = rank(plan, { ...request, counts: ownCounts });
  }
  if (!counts) return found;

  const countsOf = (field: string): Map<string, number> => {
    if (!sideways.includes(field)) return found.counts!.get(field)!;
    const alone = { ...request, limit: 0, counts: { ...counts, fields: [field] }, ranges: undefined };
    return rank(planQuery(searcher, matchingQuery(request, field)), alone).counts!.get(field)!;
  };
  return { ...found, counts: new Map(counts.fields.map((field) => [field, countsOf(field)])) };
}
