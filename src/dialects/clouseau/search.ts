/** What a Clouseau search means, for a shard's index and for one that follows the feed alike. */
import { hitsByGroup } from "../../model/filtering.ts";
import type { Query } from "../../model/query.ts";
import { PARTITION_FIELD } from "../../model/row.ts";
import type {
  Facets,
  GroupRequest,
  Hits,
  SearchRequest,
  SortKey,
  SortPosition,
  SortValue,
} from "../../model/search.ts";
import { badRequest } from "./arguments.ts";
import { countsByName, countsRequest, readCounts, readDrilldown, readRanges } from "./facets.ts";
import { type ClouseauHit, type HitArguments, HitFormat, orderOf, type OrderValue } from "./hits.ts";
import { parseQuery, type QueryContext } from "./query.ts";
import { isBestFirst, parseGroupField, parseSort } from "./sort.ts";

/** The index that is searched. */
export interface SearchTarget extends QueryContext {
  /** Epoch milliseconds. */
  deadline: number;
  search(request: SearchRequest): Promise<Hits>;
  /** It is one shard of several, so a field that it has never seen may still exist. */
  isShard?: boolean;
  /** A number field that is unique to each row. It breaks ties, and ends each hit's `order`, as Lucene's doc id does. */
  docNumberField?: string;
}

/** Under CouchDB's names. What is `unknown` is checked here, and null is the same as absent. */
export interface SearchArguments extends HitArguments {
  query: unknown;
  partition?: string | null;
  limit: number;
  sort?: unknown;
  counts?: unknown;
  ranges?: unknown;
  drilldown?: unknown;
  /** The last hit of the page before. With `docNumberField` its `order` is enough. */
  after?: LastHit | null;
}

export interface LastHit {
  order: OrderValue[];
  id?: string;
  /** Whether its page was sorted best first. `order` alone does not tell a score from a field's number. */
  isBestFirst: boolean;
}

/** A page of the best groups, or the groups that `values` lists. */
export type GroupArguments = { field: unknown } & (
  { sort?: unknown; skip: number; limit: number } | { values: (string | null)[] }
);

interface Totals {
  total: number;
  counts?: Facets;
  ranges?: Facets;
  /** See `ClouseauQuery`. */
  droppedWords: boolean;
}

export interface SearchResult extends Totals {
  hits: ClouseauHit[];
}

export interface GroupsResult extends Totals {
  /** `order` is that of the group's first row under the groups' sort. */
  groups: { value: string | null; order: OrderValue[]; total: number; hits: ClouseauHit[] }[];
}

const BEST_FIRST: SortKey[] = [{ by: "score", reverse: false }];
/** Comes after every id. */
const LAST_ID = "\u{10ffff}".repeat(2);
const BOOKMARK_HINT = "Keep sort as it was when the bookmark was given";

/** Throws an `FtiError` with the status 400 for arguments that cannot work. */
export async function search(args: SearchArguments, target: SearchTarget): Promise<SearchResult> {
  const format = new HitFormat(args);
  const { totals, found } = await run(args, target, format);
  return { ...totals, hits: found.hits.map((hit) => format.of(hit)) };
}

/** `args.sort` and `args.limit` apply within each group. */
export async function searchGroups(
  args: Omit<SearchArguments, "after">,
  grouping: GroupArguments,
  target: SearchTarget,
): Promise<GroupsResult> {
  const { schema, docNumberField } = target;
  const field = parseGroupField(grouping.field, schema);
  const groups: GroupRequest =
    "values" in grouping
      ? { field, values: grouping.values }
      : { field, sort: parseSort(grouping.sort, schema, docNumberField), skip: grouping.skip, limit: grouping.limit };
  const format = new HitFormat(args);
  const { totals, found } = await run({ ...args, after: undefined }, target, format, groups);
  return {
    ...totals,
    groups: hitsByGroup(found).map(({ value, order, total, hits }) => ({
      value,
      order: orderOf(order),
      total,
      hits: hits.map((hit) => format.of(hit)),
    })),
  };
}

async function run(
  args: SearchArguments,
  target: SearchTarget,
  { highlights }: HitFormat,
  groups?: GroupRequest,
): Promise<{ totals: Totals; found: Hits }> {
  if (typeof args.query !== "string") throw badRequest(`The query must be a string, not ${JSON.stringify(args.query)}`);
  const { query, droppedWords } = parseQuery(args.query, target);
  const sort = sortOf(args.sort, target);
  const counted = readCounts(args.counts, target.schema, !target.isShard && target.schema.size > 0);
  const ranges = readRanges(args.ranges);
  const found = await target.search({
    query,
    filter: filterOf(args),
    groups,
    sort,
    skip: 0,
    limit: args.limit,
    after: args.after ? positionOf(args.after, sort, isBestFirst(args.sort)) : undefined,
    counts: countsRequest(counted),
    ranges: ranges?.length ? ranges : undefined,
    highlights: highlights?.fields.length ? highlights : undefined,
    deadline: target.deadline,
  });
  numberDocKeys(found, sort, args.after?.order);
  const totals = {
    total: found.total,
    counts: counted && countsByName(counted, found.counts),
    ranges: ranges && (found.ranges ?? new Map()),
    droppedWords,
  };
  return { totals, found };
}

function sortOf(given: unknown, { schema, docNumberField }: SearchTarget): SortKey[] {
  const keys = parseSort(given, schema, docNumberField);
  if (docNumberField === undefined) return keys;
  return [...(keys.length > 0 ? keys : BEST_FIRST), { by: "number", field: docNumberField, reverse: false }];
}

/** An index with no document numbers shows, for `<doc>`, where the row stands among the matches in the order of ids. */
function numberDocKeys({ hits, total }: Hits, sort: SortKey[], after: OrderValue[] | undefined): void {
  for (const [key, { by, reverse }] of sort.entries()) {
    if (by !== "doc") continue;
    const step = reverse ? -1 : 1;
    const first = after ? Number(after[key]) + step : reverse ? total - 1 : 0;
    for (const [i, hit] of hits.entries()) hit.values[key] = first + i * step;
  }
}

/** Unlike a `fulltext` index's drilldown, Clouseau's narrows the counts of its own field too. */
function filterOf({ partition, drilldown }: SearchArguments): Query | undefined {
  const filters = readDrilldown(drilldown);
  if (partition != null) filters.push({ kind: "term", field: PARTITION_FIELD, term: partition });
  if (filters.length < 2) return filters[0];
  return { kind: "boolean", clauses: filters.map((query) => ({ occur: "must", query })) };
}

function positionOf(after: LastHit, sort: SortKey[], wantsBestFirst: boolean): SortPosition {
  const { order, id = LAST_ID } = after;
  if (after.isBestFirst && !wantsBestFirst) throw badRequest("invalid 'after' query", BOOKMARK_HINT);
  const keys = sort.length > 0 ? sort : BEST_FIRST;
  if (after.isBestFirst !== wantsBestFirst || order.length !== keys.length) throw incompatibleBookmark();
  return { values: keys.map((key, i) => sortValueOf(order[i], key)), id, source: 0, ordinal: 0 };
}

function sortValueOf(value: OrderValue, { by }: SortKey): SortValue {
  if (by === "string" && typeof value !== "number") return value;
  if (by === "string" || typeof value !== "number") throw incompatibleBookmark();
  if (by === "doc") return null;
  return by === "score" ? Math.fround(value) : value;
}

export function incompatibleBookmark(): Error {
  return badRequest("sort order not compatible with given bookmark", BOOKMARK_HINT);
}
