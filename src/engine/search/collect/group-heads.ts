/** Finds the first row of each group under some order, which Lucene calls its head. */
import { comparePositions } from "../../../model/order.ts";
import type { SortKey, SortPosition, SortValue } from "../../../model/search.ts";
import type { Segment } from "../../codec/segment.ts";
import { IntList } from "../../int-list.ts";
import type { Budget } from "../budget.ts";
import type { Matcher, Matches } from "../matcher.ts";
import { RowListMatcher } from "../matchers/row-sets.ts";
import type { Searcher } from "../searcher.ts";
import { type SortColumn, sortColumn } from "./sort-columns.ts";
import { visitMatches } from "./visit-matches.ts";

/** How the rows of one segment fall into groups. */
export interface Grouping {
  groupCount: number;
  /** Below `groupCount`, or -1 for a row that belongs to no group and so is always kept. */
  groupOf(row: number): number;
  /** What the group is known by in every segment. */
  valueOf(group: number): SortValue;
}

/** Some matches of one segment, with their scores. */
export class ScoredRows {
  readonly rows = new IntList();
  readonly scores: number[] = [];

  add(row: number, score: number): void {
    this.rows.push(row);
    this.scores.push(score);
  }

  /** The rows must have been added in rising order. */
  matcher(): Matcher | undefined {
    return this.rows.length > 0 ? new RowListMatcher(this.rows.used(), Float32Array.from(this.scores)) : undefined;
  }
}

const WORK_PER_HEAD = 40;
const BYTES_PER_ROW = 16;
const DROPPED = -1;

/** The heads of one segment. Each has an index into `#rows` and `#scores`, and `#columns.length` ranks. */
class SegmentHeads {
  readonly #segment: Segment;
  readonly #source: number;
  readonly #grouping: Grouping;
  readonly #columns: SortColumn[];
  readonly #budget: Budget;
  /** By group: the index of its head, plus 1. */
  readonly #heads: Int32Array;
  readonly #rows = new IntList();
  readonly #scores: number[] = [];
  readonly #ranks: number[] = [];

  constructor(segment: Segment, source: number, grouping: Grouping, keys: SortKey[], budget: Budget) {
    this.#segment = segment;
    this.#source = source;
    this.#grouping = grouping;
    this.#columns = keys.map((key) => sortColumn(segment, key, -1, budget));
    this.#budget = budget;
    budget.spend(grouping.groupCount >>> 3);
    budget.hold(grouping.groupCount * 4);
    this.#heads = new Int32Array(grouping.groupCount);
  }

  offer(matches: Matches): void {
    const columns = this.#columns;
    const held = this.#rows.length;
    for (let i = 0; i < matches.count; i++) {
      const group = this.#grouping.groupOf(matches.rows[i]);
      let head = group < 0 ? -1 : this.#heads[group] - 1;
      if (head < 0) head = this.#addHead(group);
      else if (!this.#comesBefore(matches, i, head)) continue;
      this.#rows.values[head] = matches.rows[i];
      this.#scores[head] = matches.scores[i];
      for (let key = 0; key < columns.length; key++)
        this.#ranks[head * columns.length + key] = columns[key].rank(matches, i);
    }
    this.#budget.spend(matches.count * (1 + columns.length));
    this.#budget.hold((this.#rows.length - held) * (BYTES_PER_ROW + 8 * columns.length));
  }

  /** By rising group, which is the order in which a dictionary is quickest to read. */
  visitHeads(visit: (value: SortValue, head: number) => void): void {
    for (let group = 0; group < this.#heads.length; group++) {
      if (this.#heads[group] === 0) continue;
      this.#budget.spend(WORK_PER_HEAD);
      visit(this.#grouping.valueOf(group), this.#heads[group] - 1);
    }
  }

  positionOf(head: number): SortPosition {
    this.#budget.spend(WORK_PER_HEAD * this.#columns.length);
    const row = this.#rows.values[head];
    const document = this.#segment.documentOf(row);
    return {
      values: this.#columns.map((column, key, { length }) => column.valueOf(this.#ranks[head * length + key])),
      id: this.#segment.documentId(document),
      source: this.#source,
      ordinal: row - this.#segment.firstRow(document),
    };
  }

  drop(head: number): void {
    this.#rows.values[head] = DROPPED;
  }

  matcher(): Matcher | undefined {
    const rows = this.#rows.values;
    this.#budget.spend(this.#rows.length * 10);
    const heads = Int32Array.from(this.#scores.keys()).sort((a, b) => rows[a] - rows[b]);
    const kept = new ScoredRows();
    for (const head of heads) if (rows[head] !== DROPPED) kept.add(rows[head], this.#scores[head]);
    return kept.matcher();
  }

  #addHead(group: number): number {
    this.#rows.push(DROPPED);
    if (group >= 0) this.#heads[group] = this.#rows.length;
    return this.#rows.length - 1;
  }

  /** Rows come in rising order, so a tie goes to the head. */
  #comesBefore(matches: Matches, index: number, head: number): boolean {
    const columns = this.#columns;
    for (let key = 0; key < columns.length; key++) {
      const rank = columns[key].rank(matches, index);
      const headRank = this.#ranks[head * columns.length + key];
      if (rank !== headRank) return rank < headRank;
    }
    return false;
  }
}

/** For each of the searcher's views, those of its matches that are heads, or in no group, with their scores. */
export function groupHeads(
  { views, budget }: Searcher,
  sources: readonly number[],
  matchers: readonly (Matcher | undefined)[],
  groupings: (view: number) => Grouping,
  keys: SortKey[],
): (Matcher | undefined)[] {
  const bySegment = matchers.map((matcher, view) => {
    if (!matcher) return undefined;
    const heads = new SegmentHeads(views[view].segment, sources[view], groupings(view), keys, budget);
    visitMatches(views[view], matcher, true, budget, (matches) => heads.offer(matches));
    return heads;
  });
  const contenders = bySegment.filter((heads) => heads !== undefined);
  if (contenders.length > 1) keepFirstOfEachGroup(contenders, keys);
  return bySegment.map((heads) => heads?.matcher());
}

function keepFirstOfEachGroup(segments: SegmentHeads[], keys: SortKey[]): void {
  const firsts = new Map<SortValue, { heads: SegmentHeads; head: number }>();
  for (const heads of segments) {
    heads.visitHeads((value, head) => {
      const first = firsts.get(value);
      if (first && comparePositions(keys, first.heads.positionOf(first.head), heads.positionOf(head)) < 0) {
        heads.drop(head);
      } else {
        first?.heads.drop(first.head);
        firsts.set(value, { heads, head });
      }
    });
  }
}
