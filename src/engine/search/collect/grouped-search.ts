/** `distinct` and `groups`. Each first works out which matches it wants, and leaves ranking them to the plain search. */
import { groupKey } from "../../../model/filtering.ts";
import { BEST_FIRST } from "../../../model/order.ts";
import type { Group, GroupRequest, Hit, Hits, SearchRequest, SortKey } from "../../../model/search.ts";
import type { Segment } from "../../codec/segment.ts";
import type { Budget } from "../budget.ts";
import type { Matcher } from "../matcher.ts";
import type { Searcher } from "../searcher.ts";
import { groupHeads, type Grouping, ScoredRows } from "./group-heads.ts";
import { extremeNumbers } from "./row-ordinals.ts";
import { type SortedStrings, sortedStrings } from "./sorted-strings.ts";
import { visitMatches } from "./visit-matches.ts";

/** One for each of a searcher's views, if anything there matches. */
export type Matchers = readonly (Matcher | undefined)[];

export type PageRequest = Pick<SearchRequest, "sort" | "skip" | "limit" | "after">;

export interface GroupedSearch {
  searcher: Searcher;
  /** For each view, which of the searched indexes it belongs to. */
  sources: readonly number[];
  /** Makes new matchers for the request's rows. */
  matchers(): Matchers;
  /** The plain search. */
  rank(matchers: Matchers, page: PageRequest): Pick<Hits, "total" | "hits">;
}

const BYTES_PER_MEMBER = 16;

export function searchDistinct(search: GroupedSearch, field: string, page: PageRequest): Pick<Hits, "total" | "hits"> {
  const { views, budget } = search.searcher;
  const grouping = (view: number): Grouping => byLowestValue(views[view].segment, field, budget);
  const heads = groupHeads(search.searcher, search.sources, search.matchers(), grouping, keysOf(page.sort));
  return search.rank(heads, page);
}

export function searchGroups(
  search: GroupedSearch,
  request: GroupRequest,
  { sort, skip, limit }: PageRequest,
): Pick<Hits, "total" | "hits" | "groups"> {
  const chosen =
    "values" in request ? request.values.map((value) => ({ value, order: [] })) : topGroups(search, request);
  const values = chosen.map(({ value }) => value);
  const { total, members } = membersOf(search, request.field, values, limit > 0);
  const hits: Hit[] = [];
  const groups = chosen.map(({ value, order }): Group => {
    const matchers = members.get(value)!.map((rows) => rows?.matcher());
    const found = search.rank(matchers, { sort, skip, limit });
    for (const hit of found.hits) hits.push(hit);
    return { value, order, total: found.total, hitCount: found.hits.length };
  });
  return { total, hits, groups };
}

function keysOf(sort: SortKey[]): SortKey[] {
  return sort.length > 0 ? sort : BEST_FIRST;
}

function topGroups(
  search: GroupedSearch,
  { field, sort, skip, limit }: Extract<GroupRequest, { sort: SortKey[] }>,
): Pick<Group, "value" | "order">[] {
  const { views, budget } = search.searcher;
  const keys = keysOf(sort);
  const grouping = (view: number): Grouping => byHighestTerm(views[view].segment, field, budget);
  const heads = groupHeads(search.searcher, search.sources, search.matchers(), grouping, keys);
  // No key after `doc` can change the order. The last one is there to have each head's group among its sort values.
  const { hits } = search.rank(heads, { sort: [...keys, { by: "doc", reverse: false }, groupKey(field)], skip, limit });
  return hits.map(({ values }) => ({ value: values.at(-1) as string | null, order: values.slice(0, keys.length) }));
}

/** The number of all matches, and for each of the groups its matches in each view. */
function membersOf(
  search: GroupedSearch,
  field: string,
  values: (string | null)[],
  scored: boolean,
): { total: number; members: Map<string | null, (ScoredRows | undefined)[]> } {
  const { views, budget } = search.searcher;
  const members = new Map(values.map((value) => [value, views.map((): ScoredRows | undefined => undefined)]));
  let total = 0;
  search.matchers().forEach((matcher, view) => {
    if (!matcher) return;
    const terms = highestTerms(views[view].segment, field, budget);
    const byOrdinal = new Map<number, ScoredRows>();
    for (const [value, byView] of members) {
      const ordinal = value === null ? -1 : ordinalOf(terms, value);
      if (ordinal !== undefined) byOrdinal.set(ordinal, (byView[view] = new ScoredRows()));
    }
    visitMatches(views[view], matcher, scored, budget, ({ rows, scores, count }) => {
      total += count;
      budget.spend(count * 2);
      budget.hold(count * BYTES_PER_MEMBER);
      for (let i = 0; i < count; i++) byOrdinal.get(terms ? terms.ordinals[rows[i]] : -1)?.add(rows[i], scores[i]);
    });
  });
  return { total, members };
}

function ordinalOf(strings: SortedStrings | undefined, text: string): number | undefined {
  if (!strings) return undefined;
  const ordinal = strings.ceiling(text);
  return ordinal < strings.count && strings.textOf(ordinal) === text ? ordinal : undefined;
}

function highestTerms(segment: Segment, field: string, budget: Budget): SortedStrings | undefined {
  return sortedStrings(segment, field, { highest: true, byTerm: true }, budget);
}

/** Group 0 holds the rows that have no term. */
function byHighestTerm(segment: Segment, field: string, budget: Budget): Grouping {
  const terms = highestTerms(segment, field, budget);
  return {
    groupCount: (terms?.count ?? 0) + 1,
    groupOf: (row) => (terms ? terms.ordinals[row] + 1 : 0),
    valueOf: (group) => (group === 0 ? null : terms!.textOf(group - 1)),
  };
}

/** The groups of strings come first, and then those of numbers. */
function byLowestValue(segment: Segment, field: string, budget: Budget): Grouping {
  const strings = sortedStrings(segment, field, { highest: false }, budget);
  const stringCount = strings?.count ?? 0;
  const numbers = segment.numbers(field);
  const numberOrdinals = numbers && extremeNumbers(segment, field, numbers, false);
  return {
    groupCount: stringCount + (numbers?.nearest.length ?? 0),
    groupOf(row) {
      if (strings && strings.ordinals[row] >= 0) return strings.ordinals[row];
      return numberOrdinals && numberOrdinals[row] >= 0 ? stringCount + numberOrdinals[row] : -1;
    },
    valueOf: (group) => (group < stringCount ? strings!.textOf(group) : numbers!.value(group - stringCount)),
  };
}
