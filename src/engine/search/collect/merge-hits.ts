import { compareSortValues } from "../../../model/order.ts";
import type { Hit, SearchRequest, SortKey, SortValue } from "../../../model/search.ts";
import { compareUtf8 } from "../../../model/text.ts";
import { decodeRecord } from "../../codec/record.ts";
import { TextBatch } from "../../codec/text-batch.ts";
import { lowerBound } from "../../int-list.ts";
import type { Budget } from "../budget.ts";
import type { SegmentSearch } from "./segment-search.ts";

const WORK_PER_HIT = 40;

/** One of a segment's top rows. */
export interface RankedRow {
  search: SegmentSearch;
  /** Its index in the segment's top. */
  index: number;
  row: number;
  values: SortValue[];
  /** Looked up only to break a tie with another segment. */
  id: string | undefined;
}

function rankedAt(search: SegmentSearch, index: number): RankedRow {
  const { top, columns } = search;
  const values = [columns[0].valueOf(top.rankAt(index, 0))];
  for (let i = 1; i < columns.length; i++) values.push(columns[i].valueOf(top.rankAt(index, i)));
  return { search, index, row: top.rowAt(index), values, id: undefined };
}

function idOf(ranked: RankedRow): string {
  const { segment } = ranked.search;
  return (ranked.id ??= segment.documentId(segment.documentOf(ranked.row)));
}

/** For rows of two segments, which share an id only if they are of two indexes. */
function compareIdentities(a: RankedRow, b: RankedRow): number {
  return compareUtf8(idOf(a), idOf(b)) || a.search.source - b.search.source;
}

function compareRows(keys: SortKey[], a: RankedRow, b: RankedRow): number {
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    if (key.by === "doc") return (key.reverse ? -1 : 1) * compareIdentities(a, b);
    const order = compareSortValues(key, a.values[i], b.values[i]);
    if (order !== 0) return order;
  }
  return compareIdentities(a, b);
}

/** Interleaves the segments' top rows, and gives those of the page asked for. */
export function mergeTops(
  searches: SegmentSearch[],
  keys: SortKey[],
  { skip, limit }: SearchRequest,
  budget: Budget,
): RankedRow[] {
  const heads = searches.filter(({ top }) => top.size > 0).map((search) => rankedAt(search, 0));
  const page: RankedRow[] = [];
  for (let passed = 0; heads.length > 0 && page.length < limit; passed++) {
    budget.spend(WORK_PER_HIT + heads.length);
    let first = 0;
    for (let i = 1; i < heads.length; i++) if (compareRows(keys, heads[i], heads[first]) < 0) first = i;
    const { search, index } = heads[first];
    if (passed >= skip) page.push(heads[first]);
    if (index + 1 < search.top.size) heads[first] = rankedAt(search, index + 1);
    else heads.splice(first, 1);
  }
  return page;
}

export function fetchHits(page: RankedRow[], keys: SortKey[], request: SearchRequest, budget: Budget): Hit[] {
  const scoreKey = keys.findIndex((key) => key.by === "score");
  const lateScores = scoreKey < 0 ? scoreRows(page) : undefined;
  const batch = new TextBatch();
  for (const { search, row } of page) {
    budget.spend(WORK_PER_HIT);
    search.segment.addRowTo(batch, row);
  }
  const texts = batch.finish();
  return page.map((ranked, i) => {
    const { search, row, values } = ranked;
    const id = texts[2 * i];
    const { stored, termVectors } = decodeRecord(texts[2 * i + 1]);
    const ordinal = search.segment.rowOrdinal(row);
    const score = lateScores ? lateScores.get(ranked)! : (values[scoreKey] as number);
    const hit: Hit = { id, source: search.source, ordinal, values, score, stored };
    if (request.termVectors) hit.termVectors = termVectors;
    return hit;
  });
}

/** A search that was not ordered by score has computed none, so only the page's rows are scored, now. */
function scoreRows(page: RankedRow[]): Map<RankedRow, number> {
  const scores = new Map<RankedRow, number>();
  for (const [search, ofSegment] of Map.groupBy(page, (ranked) => ranked.search)) {
    const rows = new Int32Array(ofSegment.map(({ row }) => row)).sort();
    const rising = search.scoresOf(rows);
    for (const ranked of ofSegment) scores.set(ranked, rising[lowerBound(rows, ranked.row, 0, rows.length)]);
  }
  return scores;
}
