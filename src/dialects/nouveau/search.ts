/** What a Nouveau search means, for a shard's index and for one that follows the feed alike. */
import type { FieldAnalyzers } from "../../analysis/analyzer.ts";
import { FtiError } from "../../model/errors.ts";
import type { BooleanQuery, Query } from "../../model/query.ts";
import { type FieldKind, ID_FIELD, PARTITION_FIELD, type Schema } from "../../model/row.ts";
import type { Facets, Hit, Hits, SortPosition, SearchRequest, SortKey, SortValue } from "../../model/search.ts";
import { parseFlexibleSort } from "../../query/flexible-sort.ts";
import { parseFlexible } from "../../query/flexible.ts";

/** One value of a hit's `order`. */
export type OrderValue = string | number | null;

export interface NouveauRequest {
  query: string;
  locale?: string;
  partition?: string;
  limit: number;
  sort?: string[];
  /** The `order` of the last hit of the page before. */
  after?: OrderValue[];
  counts?: string[];
  ranges?: SearchRequest["ranges"];
  /** Labels for each of `counts`. */
  top: number;
}

/** The index that is asked, and on what terms. */
export interface SearchTarget {
  analyzers: FieldAnalyzers;
  schema: Schema;
  allowLeadingWildcard: boolean;
  /** Epoch milliseconds. */
  deadline: number;
  search(request: SearchRequest): Promise<Hits>;
}

export interface NouveauResult {
  total: number;
  hits: Hit[];
  /** One for each value of a hit's `order`. The last is always the id, as a `doc` key. */
  order: SortKey[];
  counts?: Facets;
  ranges?: Facets;
}

/** A few steps of single precision, relative to the score. */
const SCORE_ROUNDING = 1e-6;
const BY_ID: SortKey = { by: "doc", reverse: false };
const BEST_FIRST: SortKey[] = [{ by: "score", reverse: false }, BY_ID];

export async function runSearch(request: NouveauRequest, target: SearchTarget): Promise<NouveauResult> {
  const { schema, deadline } = target;
  const { limit, top, after } = request;
  const query = queryOf(request, target);
  const order = request.sort ? orderOf(request.sort, schema) : BEST_FIRST;
  const sort = sortOf(order);
  const counted = request.counts?.filter((field) => holds(schema, field, "keyword", "counts"));
  const ranged = request.ranges?.filter(({ field }) => holds(schema, field, "double", "ranges"));
  const position = after && positionOf(after, order, Math.max(1, sort.length));
  if (position && order.some(({ by }) => by === "score")) await alignScore(position, order, query, target);
  const found = await target.search({
    query,
    sort,
    skip: 0,
    limit,
    after: position,
    counts: counted?.length ? { fields: counted, top } : undefined,
    ranges: ranged?.length ? ranged : undefined,
    deadline,
  });
  return {
    total: found.total,
    hits: found.hits,
    order,
    counts: request.counts && new Map(request.counts.map((field) => [field, found.counts?.get(field) ?? new Map()])),
    ranges: request.ranges && rangeCounts(request.ranges, found.ranges),
  };
}

function queryOf({ query: text, locale, partition }: NouveauRequest, target: SearchTarget): Query {
  const { analyzers, schema, allowLeadingWildcard } = target;
  const { query } = parseFlexible(
    text,
    {
      analyzers,
      schema,
      allowLeadingWildcard,
      defaultField: "default",
      defaultOperator: "OR",
      lowercaseExpandedTerms: true,
    },
    { locale },
  );
  if (partition === undefined) return query;
  // Not a filter, since Nouveau's scores include this term's.
  const required: Query[] = [{ kind: "term", field: PARTITION_FIELD, term: partition }, query];
  return { kind: "boolean", clauses: required.map((each) => ({ occur: "must", query: each })) };
}

function orderOf(items: string[], schema: Schema): SortKey[] {
  const keys = parseFlexibleSort(items, schema).map((key): SortKey => {
    return key.by === "string" && key.field === ID_FIELD ? { by: "doc", reverse: key.reverse } : key;
  });
  const last = items.at(-1);
  return last === ID_FIELD || last === `-${ID_FIELD}` ? keys : [...keys, BY_ID];
}

/** Backends break ties by id anyway, and are quickest when given no keys. */
function sortOf(order: SortKey[]): SortKey[] {
  if (order === BEST_FIRST) return [];
  return order.length > 1 && order.at(-1) === BY_ID ? order.slice(0, -1) : order;
}

function positionOf(after: OrderValue[], order: SortKey[], keyCount: number): SortPosition {
  const id = after.at(-1);
  if (after.length !== order.length || typeof id !== "string") throw incompatibleBookmark();
  const values = order.slice(0, keyCount).map((key, i) => sortValueOf(after[i], key));
  return { values, id, source: 0, ordinal: 0 };
}

function sortValueOf(value: OrderValue, { by }: SortKey): SortValue {
  if (by === "score" && typeof value === "number") return Math.fround(value);
  // It is null if the index did not know the field when the page before was made.
  if (by === "number" && typeof value !== "string") return value ?? 0;
  if (by === "string" && typeof value !== "number") return value;
  if (by === "doc" && typeof value === "string") return null;
  throw incompatibleBookmark();
}

/**
 * Lucene rounds the last digit of a score in its own way. A bookmark that it gave would repeat or skip the hits that tie
 * with its last one, so the position takes our score for that document.
 */
async function alignScore(
  position: SortPosition,
  order: SortKey[],
  query: Query,
  { search, deadline }: SearchTarget,
): Promise<void> {
  const clauses: BooleanQuery["clauses"] = [
    { occur: "filter", query: { kind: "term", field: ID_FIELD, term: position.id } },
    { occur: "must", query },
  ];
  const { hits } = await search({ query: { kind: "boolean", clauses }, sort: [], skip: 0, limit: 1, deadline });
  if (hits.length === 0) return;
  const { score } = hits[0];
  const isRounding = (given: SortValue): boolean => Math.abs(Number(given) - score) <= score * SCORE_ROUNDING;
  position.values = position.values.map((given, i) => (order[i].by === "score" && isRounding(given) ? score : given));
}

function incompatibleBookmark(): FtiError {
  return new FtiError("bad_parameter", "bookmark does not fit this sort", {
    hint: "Keep sort as it was when the bookmark was given.",
  });
}

/** False for a field that the index has not met, as one shard of several may not have. Refuses one of another type. */
function holds(schema: Schema, field: string, kind: FieldKind, parameter: string): boolean {
  const kinds = field === ID_FIELD ? ["keyword"] : schema.get(field);
  if (!kinds || kinds.includes(kind)) return kinds !== undefined;
  const type = kind === "keyword" ? "string" : kind;
  throw new FtiError("bad_request", `${parameter} needs a ${type} field, which ${JSON.stringify(field)} is not`);
}

/** Every range is listed, also on a field that the index has not met. */
function rangeCounts(requested: NonNullable<NouveauRequest["ranges"]>, found: Facets | undefined): Facets {
  const countsOf = ({ field, ranges }: (typeof requested)[number]): Map<string, number> =>
    new Map(ranges.map(({ label }) => [label, found?.get(field)?.get(label) ?? 0]));
  return new Map(requested.map((facet) => [facet.field, countsOf(facet)]));
}

/** Keeps the `top` commonest labels of each facet, as CouchDB does with the ranges that its shards report. */
export function commonest(facets: Facets, top: number): Facets {
  const cut = (labels: Map<string, number>): Map<string, number> =>
    labels.size <= top
      ? labels
      : new Map([...labels].sort((a, b) => b[1] - a[1] || a[0].localeCompare(b[0], "en")).slice(0, top));
  return new Map(Array.from(facets, ([field, labels]) => [field, cut(labels)]));
}
