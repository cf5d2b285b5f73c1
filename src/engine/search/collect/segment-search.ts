import { EARTH_RADIUS_METRES } from "../../../model/geo.ts";
import { ID_FIELD } from "../../../model/row.ts";
import type { SortPosition, SortKey } from "../../../model/search.ts";
import { hasBit } from "../../bits.ts";
import { type Segment, utf8 } from "../../codec/segment.ts";
import { IntList } from "../../int-list.ts";
import type { SegmentView } from "../../view.ts";
import type { Budget } from "../budget.ts";
import { type Matcher, type Matches, WINDOW } from "../matcher.ts";
import { visitCircle } from "../plan-points.ts";
import { matchesPool, takeMatches } from "../scratch.ts";
import type { Searcher } from "../searcher.ts";
import { countByBits } from "./count-by-bits.ts";
import type { FacetCounter } from "./facets.ts";
import { type SortColumn, sortColumn } from "./sort-columns.ts";
import { TopRows } from "./top-rows.ts";

/** What every segment of a search is asked for. */
export interface Order {
  /** At least one. */
  keys: SortKey[];
  wanted: number;
  after: SortPosition | undefined;
}

/** Below this many matches, measuring the distance to each is quicker than searching outwards. */
const FEWEST_FOR_CIRCLES = 2000;
const FIRST_CIRCLE_METRES = 50;

/** Runs one matcher over one segment. */
export class SegmentSearch {
  readonly segment: Segment;
  readonly source: number;
  readonly columns: SortColumn[];
  top: TopRows;
  readonly #deletedRows: Int32Array | undefined;
  readonly #matcher: Matcher;
  readonly #order: Order;
  readonly #afterEntry: number[] | undefined;
  readonly #needsScores: boolean;
  readonly #budget: Budget;

  constructor(view: SegmentView, source: number, matcher: Matcher, order: Order, searcher: Searcher) {
    const { segment, deletedRows } = view;
    const { budget } = searcher;
    const { keys, wanted, after } = order;
    const afterRow = after ? rowOfPlace(segment, source, after) : -1;
    this.segment = segment;
    this.source = source;
    this.columns = wanted === 0 ? [] : keys.map((key) => sortColumn(segment, key, afterRow, budget));
    this.#afterEntry = after && [...this.columns.map((column, i) => column.rankOf(after.values[i] ?? null)), afterRow];
    this.top = new TopRows(this.columns, wanted, this.#afterEntry, budget);
    this.#deletedRows = deletedRows;
    this.#matcher = matcher;
    this.#order = order;
    this.#needsScores = wanted > 0 && keys.some((key) => key.by === "score");
    this.#budget = budget;
  }

  /** Fills `top` and the counters, and returns the number of matches. */
  run(counters: FacetCounter[]): number {
    const ranked = this.#order.wanted === 0 || this.#rankByCircles();
    let total = this.#quickCount();
    if (total === undefined) {
      total = this.#visitAll(counters, !ranked);
    } else {
      // Facets need every match but no score, and the top needs scores but few matches. The floor comes last.
      if (counters.length > 0) this.#visitAll(counters, false);
      if (!ranked) this.#rankWithoutCounting();
    }
    this.top.finish();
    return total;
  }

  /** The scores of some rising rows, all of which match. */
  scoresOf(rows: Int32Array): number[] {
    const scores: number[] = [];
    this.#narrowEach(rows, true, (matches) => {
      for (let i = 0; i < matches.count; i++) scores.push(Math.fround(matches.scores[i]));
    });
    return scores;
  }

  #quickCount(): number | undefined {
    const view = { segment: this.segment, deletedRows: this.#deletedRows };
    const known = this.#matcher.count?.(this.#deletedRows);
    // A search that has to visit every match anyway counts them as it goes.
    const visitsAll = this.#order.wanted > 0 && !isBestFirst(this.#order.keys);
    return known ?? (visitsAll ? undefined : countByBits(this.#matcher, view, this.#budget));
  }

  #visitAll(counters: FacetCounter[], rank: boolean): number {
    let total = 0;
    this.#budget.expect(this.#matcher.cost >>> 1);
    this.#collectWhile(rank && this.#needsScores, WINDOW, (matches) => {
      total += matches.count;
      if (rank) this.top.offer(matches);
      for (const counter of counters) counter.add(matches);
      return true;
    });
    for (const counter of counters) counter.finish();
    return total;
  }

  /** With the total known, rows that cannot enter the top need not be visited. */
  #rankWithoutCounting(): void {
    const { keys } = this.#order;
    const hasFloor = isBestFirst(keys);
    const isRowOrder = keys.every(isIdOrder) || (hasFloor && this.#matcher.uniform === true);
    // A short first window fills the top, and so sets a floor, early.
    const firstWindow = Math.ceil((2 * this.#order.wanted * this.segment.rowCount) / (this.#matcher.cost + 1));
    this.#collectWhile(this.#needsScores, Math.min(firstWindow, WINDOW), (matches) => {
      this.top.offer(matches);
      if (!this.top.isFull) return true;
      if (hasFloor) this.#matcher.setMinCompetitiveScore?.(-this.top.lastRank);
      return !isRowOrder;
    });
  }

  /** For nearest first: tries ever wider circles until one holds enough matches. False if that does not settle it. */
  #rankByCircles(): boolean {
    const [key] = this.#order.keys;
    if (key.by !== "distance" || key.reverse || this.#matcher.cost < FEWEST_FOR_CIRCLES) return false;
    const points = this.segment.points(key.field);
    const passed = this.#afterEntry?.[0] ?? 0;
    for (let reach = FIRST_CIRCLE_METRES; points && passed + reach < Math.PI * EARTH_RADIUS_METRES; reach *= 2) {
      const inside = new IntList();
      visitCircle(points, { centre: key.from, metres: passed + reach }, this.#budget, (row, metres) => {
        if (metres >= passed) inside.push(row);
      });
      if (inside.length < this.#order.wanted) continue;
      if (inside.length > this.#matcher.cost) break;
      const rows = inside
        .used()
        .sort()
        .filter((row, i, sorted) => i === 0 || row !== sorted[i - 1]);
      const top = new TopRows(this.columns, this.#order.wanted, this.#afterEntry, this.#budget);
      this.#narrowEach(rows, this.#needsScores, (matches) => top.offer(matches));
      if (!top.isFull) continue;
      this.top = top;
      return true;
    }
    return false;
  }

  #collectWhile(scored: boolean, firstWindow: number, visit: (matches: Matches) => boolean): void {
    const matcher = this.#matcher;
    const { rowCount } = this.segment;
    const matches = takeMatches(scored, this.#budget);
    for (
      let from = matcher.firstFrom(0), window = firstWindow;
      from < rowCount;
      window = Math.min(window * 2, WINDOW)
    ) {
      matcher.collect(from, Math.min(from + window, rowCount), matches);
      from = matcher.firstFrom(from + window);
      this.#budget.spend(20 + matches.count);
      if (this.#deletedRows) dropDeleted(matches, this.#deletedRows);
      if (matches.count > 0 && !visit(matches)) break;
    }
    matchesPool.giveBack(matches);
  }

  /** Visits the live matches among some rising rows, a window at a time. */
  #narrowEach(rows: Int32Array, scored: boolean, visit: (matches: Matches) => void): void {
    const matches = takeMatches(scored, this.#budget);
    for (let i = 0; i < rows.length;) {
      matches.count = 0;
      for (const end = rows[i] + WINDOW; i < rows.length && rows[i] < end; i++) {
        matches.rows[matches.count] = rows[i];
        matches.scores[matches.count++] = 0;
      }
      this.#budget.spend(20 + matches.count);
      this.#matcher.narrow(matches);
      if (this.#deletedRows) dropDeleted(matches, this.#deletedRows);
      visit(matches);
    }
    matchesPool.giveBack(matches);
  }
}

function isBestFirst(keys: SortKey[]): boolean {
  return keys.every((key, i) => (i === 0 ? key.by === "score" && !key.reverse : isIdOrder(key)));
}

function isIdOrder(key: SortKey): boolean {
  return !key.reverse && (key.by === "doc" || (key.by === "string" && key.field === ID_FIELD));
}

function dropDeleted(matches: Matches, deletedRows: Int32Array): void {
  const { rows, scores, count } = matches;
  let kept = 0;
  for (let i = 0; i < count; i++) {
    if (hasBit(deletedRows, rows[i])) continue;
    scores[kept] = scores[i];
    rows[kept++] = rows[i];
  }
  matches.count = kept;
}

/** The row that `place` names, or the half between the two rows that it falls between. */
function rowOfPlace(segment: Segment, source: number, place: SortPosition): number {
  const ids = segment.ids();
  const isHeld = ids.seekExact(utf8(place.id));
  const firstRow = segment.firstRow(ids.ordinal);
  if (!isHeld || source > place.source) return firstRow - 0.5;
  const afterLast = segment.firstRow(ids.ordinal + 1) - 0.5;
  return source < place.source ? afterLast : Math.min(firstRow + place.ordinal, afterLast);
}
