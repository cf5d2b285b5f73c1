/** What `filter`, `drilldown` and `groups` come to, in terms that every backend already has. */
import type { Query } from "./query.ts";
import type { Group, Hit, Hits, SearchRequest, SortKey } from "./search.ts";

/** Matches where `query` and all of the filters do, with the scores of `query`. */
export function filtered(query: Query, ...filters: (Query | undefined)[]): Query {
  const clauses = filters
    .filter((each) => each !== undefined)
    .map((each) => ({ occur: "filter" as const, query: each }));
  return clauses.length === 0 ? query : { kind: "boolean", clauses: [{ occur: "must", query }, ...clauses] };
}

/** The rows that a request finds. With `exceptField`, those that it would find without that field's drilldown. */
export function matchingQuery({ query, filter, drilldown }: SearchRequest, exceptField?: string): Query {
  if (!filter && !drilldown) return query;
  const kept = drilldown?.filter(({ field }) => field !== exceptField) ?? [];
  return filtered(query, filter, ...kept.map((each) => each.query));
}

/** The counted fields that have a drilldown. Each of them is counted over rows of its own: see `matchingQuery`. */
export function sidewaysFields({ counts, drilldown }: SearchRequest): string[] {
  return counts?.fields.filter((counted) => drilldown?.some(({ field }) => field === counted)) ?? [];
}

/** The key whose sort value names a row's group. */
export function groupKey(field: string): Extract<SortKey, { by: "string" }> {
  return { by: "string", field, reverse: false, pick: "highest", byTerm: true };
}

/** Each group of a grouped search, with its own rows. */
export function hitsByGroup({ groups = [], hits }: Pick<Hits, "groups" | "hits">): (Group & { hits: Hit[] })[] {
  let end = 0;
  return groups.map((group) => ({ ...group, hits: hits.slice(end, (end += group.hitCount)) }));
}
