/** Collectors turn matches into a result: the top rows, totals, facets and groups. This file searches one segment. */
import { ID_FIELD } from "../../../model/row.ts";
import type { SortKey, SortPosition } from "../../../model/search.ts";
import { type Segment, utf8 } from "../../codec/segment.ts";
import type { SegmentView } from "../../view.ts";
import type { Budget } from "../budget.ts";
import { type Matcher, type Matches, WINDOW } from "../matcher.ts";
import { countRows, giveBackBitSet, matchesPool, takeMatches } from "../scratch.ts";
import { firstByValue, isWorthWalking, nearestRows } from "./candidates.ts";
import { countUnscored, liveMatches } from "./count-matches.ts";
import type { FacetCounter } from "./facets.ts";
import { type SortColumn, sortColumn } from "./sort-columns.ts";
import { newTopRows, type TopRows } from "./top-rows.ts";
import { dropDeleted, visitMatches } from "./visit-matches.ts";

/** What every segment of a search is asked for. */
export interface SegmentRequest {
  /** At least one. */
  keys: SortKey[];
  wanted: number;
  after: SortPosition | undefined;
  /** If the first key is the score: the first ranks of the top rows in the segments searched so far, in order. */
  leadingRanks: number[];
}

/** Takes a score in single precision below the next lower one. */
const JUST_BELOW = 1 - 2 ** -23;

/** Runs one matcher over one segment. */
export class SegmentSearch {
  readonly segment: Segment;
  readonly source: number;
  readonly columns: SortColumn[];
  top: TopRows;
  readonly #view: SegmentView;
  readonly #matcher: Matcher;
  readonly #order: SegmentRequest;
  readonly #afterEntry: number[] | undefined;
  /** Other segments have enough rows of this first rank or lower. */
  readonly #highestRank: number;
  readonly #needsScores: boolean;
  readonly #budget: Budget;

  constructor(view: SegmentView, source: number, matcher: Matcher, order: SegmentRequest, budget: Budget) {
    const { segment } = view;
    const { keys, wanted, after } = order;
    const afterRow = after ? rowOfPosition(segment, source, after) : -1;
    this.segment = segment;
    this.source = source;
    this.columns = wanted === 0 ? [] : keys.map((key) => sortColumn(segment, key, afterRow, budget));
    this.#afterEntry = after && [...this.columns.map((column, i) => column.rankOf(after.values[i] ?? null)), afterRow];
    this.#highestRank = wanted > 0 && order.leadingRanks.length === wanted ? order.leadingRanks[wanted - 1] : Infinity;
    this.#view = view;
    this.#matcher = matcher;
    this.#order = order;
    this.#needsScores = wanted > 0 && keys.some((key) => key.by === "score");
    this.#budget = budget;
    this.top = this.#newTop();
  }

  /** Fills `top` and the counters, and returns the number of matches. */
  run(counters: FacetCounter[]): number {
    const { keys, wanted } = this.#order;
    const shortcut = wanted > 0 ? this.#rankCandidates() : undefined;
    const isRanked = wanted === 0 || shortcut?.isRanked === true;
    // Counting apart pays only where ranking can then skip rows.
    const countsApart = isRanked ? counters.length === 0 : isBestFirst(keys[0]) || keys.every(isIdOrder);
    let total = shortcut?.total ?? this.#matcher.count?.(this.#view.deletedRows);
    if (total === undefined && countsApart) total = countUnscored(this.#matcher, this.#view, wanted, this.#budget);
    if (total === undefined) {
      total = this.#visitAll(counters, !isRanked);
    } else {
      // Facets need every match, so they are counted before ranking lets the matcher leave any out.
      if (counters.length > 0) this.#visitAll(counters, false);
      if (!isRanked) this.#rankWithoutCounting();
    }
    this.top.finish();
    return total;
  }

  /** Lets the segments that are searched next leave out the rows that this one's beat. */
  shareRanks(): void {
    const { keys, wanted, leadingRanks } = this.#order;
    const { top } = this;
    if (keys[0].by !== "score" || top.size === 0) return;
    const merged: number[] = [];
    for (let own = 0, other = 0; merged.length < Math.min(wanted, top.size + leadingRanks.length);) {
      const isOwn = other === leadingRanks.length || (own < top.size && top.rankAt(own, 0) < leadingRanks[other]);
      merged.push(isOwn ? top.rankAt(own++, 0) : leadingRanks[other++]);
    }
    this.#order.leadingRanks = merged;
  }

  /** The scores of some rising rows, all of which match. */
  scoresOf(rows: Int32Array): number[] {
    const scores: number[] = [];
    this.#eachWindowOf(rows, true, (matches) => {
      this.#matcher.narrow(matches);
      for (let i = 0; i < matches.count; i++) scores.push(Math.fround(matches.scores[i]));
    });
    return scores;
  }

  #newTop(): TopRows {
    return newTopRows(this.columns, this.#order.wanted, this.#afterEntry, this.#highestRank, this.#budget);
  }

  #visitAll(counters: FacetCounter[], rank: boolean): number {
    let total = 0;
    visitMatches(this.#view, this.#matcher, rank && this.#needsScores, this.#budget, (matches) => {
      total += matches.count;
      if (rank) this.top.offer(matches);
      for (const counter of counters) counter.add(matches);
    });
    for (const counter of counters) counter.finish();
    return total;
  }

  /** With the total known, rows that cannot enter the top need not be visited. */
  #rankWithoutCounting(): void {
    const { keys, wanted } = this.#order;
    const { top } = this;
    const { rowCount } = this.segment;
    const { deletedRows } = this.#view;
    const matcher = this.#matcher;
    const prunes = isBestFirst(keys[0]);
    const tiesGoByRow = keys.every((key, i) => i === 0 || isIdOrder(key));
    const isRowOrder = tiesGoByRow && (isIdOrder(keys[0]) || (prunes && matcher.uniform === true));
    // A tie with another segment goes by id, so it may be won.
    const hasRivals = prunes && this.#highestRank < 0;
    if (hasRivals) matcher.setMinCompetitiveScore?.(-this.#highestRank * JUST_BELOW);
    // A short first window fills the top early, and so gives a score to beat.
    let window = hasRivals && !isRowOrder ? WINDOW : Math.ceil((2 * wanted * rowCount) / (matcher.cost + 1));
    const matches = takeMatches(this.#needsScores, this.#budget);
    for (let from = matcher.firstFrom(0); from < rowCount; window *= 2) {
      window = Math.min(window, WINDOW);
      matcher.collect(from, Math.min(from + window, rowCount), matches);
      this.#budget.spend(20 + (matches.count >>> 1));
      if (deletedRows) dropDeleted(matches, deletedRows);
      if (matches.count > 0) top.offer(matches);
      if (top.isFull && isRowOrder) break;
      if (top.isFull && prunes && (tiesGoByRow || top.lastRank < 0))
        matcher.setMinCompetitiveScore?.(-top.lastRank * (tiesGoByRow ? 1 : JUST_BELOW));
      from = matcher.firstFrom(from + window);
    }
    matchesPool.giveBack(matches);
  }

  /** Tries to fill the top from the rows that the index says come first. It may learn the total on the way. */
  #rankCandidates(): { isRanked: boolean; total?: number } | undefined {
    const [key] = this.#order.keys;
    const matcher = this.#matcher;
    const need = { wanted: this.#order.wanted, matchCount: matcher.cost, afterRank: this.#afterEntry?.[0] };
    if (key.by === "distance") {
      const points = key.reverse ? undefined : this.segment.points(key.field);
      return points && { isRanked: this.#fillFrom(nearestRows(points, key.from, need, this.#budget), false) };
    }
    const { valueOrder } = this.columns[0];
    if (!valueOrder || !matcher.mark || !isWorthWalking(valueOrder, need)) return undefined;
    const matches = liveMatches(matcher, this.#view, this.#budget);
    const total = countRows(matches);
    const isRanked = this.#fillFrom(
      firstByValue(valueOrder, matches, { ...need, matchCount: total }, this.#budget),
      true,
    );
    giveBackBitSet(matches);
    return { isRanked, total };
  }

  /** False if no set of candidates fills the top. */
  #fillFrom(candidates: Iterable<Int32Array>, areLiveMatches: boolean): boolean {
    const { deletedRows } = this.#view;
    for (const rows of candidates) {
      const top = this.#newTop();
      this.#eachWindowOf(rows, this.#needsScores, (matches) => {
        if (!areLiveMatches || matches.scored) this.#matcher.narrow(matches);
        if (!areLiveMatches && deletedRows) dropDeleted(matches, deletedRows);
        top.offer(matches);
      });
      if (!top.isFull) continue;
      this.top = top;
      return true;
    }
    return false;
  }

  /** Visits some rising rows a window at a time, with no score yet. */
  #eachWindowOf(rows: Int32Array, scored: boolean, visit: (matches: Matches) => void): void {
    const matches = takeMatches(scored, this.#budget);
    for (let i = 0; i < rows.length;) {
      matches.count = 0;
      for (const end = rows[i] + WINDOW; i < rows.length && rows[i] < end; i++) {
        matches.rows[matches.count] = rows[i];
        matches.scores[matches.count++] = 0;
      }
      this.#budget.spend(20 + matches.count);
      visit(matches);
    }
    matchesPool.giveBack(matches);
  }
}

function isBestFirst(key: SortKey): boolean {
  return key.by === "score" && !key.reverse;
}

function isIdOrder(key: SortKey): boolean {
  return !key.reverse && (key.by === "doc" || (key.by === "string" && key.field === ID_FIELD));
}

/** The row at `position`, or the half between the two rows that it falls between. */
function rowOfPosition(segment: Segment, source: number, position: SortPosition): number {
  const found = segment.ids().find(utf8(position.id));
  const firstRow = segment.firstRow(found < 0 ? ~found : found);
  if (found < 0 || source > position.source) return firstRow - 0.5;
  const afterLast = segment.firstRow(found + 1) - 0.5;
  return source < position.source ? afterLast : Math.min(firstRow + position.ordinal, afterLast);
}
