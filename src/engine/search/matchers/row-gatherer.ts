import { setBit } from "../../bits.ts";
import { IntList, lowerBound } from "../../int-list.ts";
import { intsAt, kernels } from "../../kernels/runtime.ts";
import { type Matcher, MAX_SCORE } from "../matcher.ts";
import { countRows, giveBackBitSet, takeBitSet } from "../scratch.ts";
import type { Searcher } from "../searcher.ts";
import { RowBitsMatcher, RowListMatcher } from "./row-sets.ts";

/** With fewer matches than one row in this many, a list is kept, so that many clauses do not hold a bit set each. */
const SPARSE = 1024;

/** Gathers rows in any order, repeats included, into a matcher. */
export class RowGatherer {
  /** Rows may also be marked here directly. */
  readonly bits: Int32Array;
  readonly #searcher: Searcher;
  readonly #rowCount: number;
  readonly #scoredRows = new IntList();
  readonly #scores: number[] = [];

  constructor(searcher: Searcher, rowCount: number) {
    this.#searcher = searcher;
    this.#rowCount = rowCount;
    this.bits = takeBitSet(rowCount, searcher.budget);
  }

  add(rows: Int32Array, from: number, to: number): void {
    const bits = this.bits;
    for (let i = from; i < to; i++) setBit(bits, rows[i]);
  }

  /** Of the rows given to `add`. Undefined if there were none. */
  withScore(score: number): Matcher | undefined {
    const count = countRows(this.bits);
    if (count * SPARSE > this.#rowCount) {
      this.#searcher.budget.hold(this.bits.byteLength);
      return new RowBitsMatcher(this.bits, count, score);
    }
    const rows = this.#takeRows(count);
    return rows.length > 0 ? new RowListMatcher(rows, score) : undefined;
  }

  addScored(row: number, score: number): void {
    setBit(this.bits, row);
    this.#scoredRows.push(row);
    this.#scores.push(score);
  }

  /** Of the rows given to `addScored`, each with the best of its scores. */
  withBestScores(): Matcher | undefined {
    this.#searcher.budget.spend(this.#scores.length * 8);
    const rows = this.#takeRows(countRows(this.bits));
    this.#searcher.budget.hold(rows.length * 4);
    const best = new Float32Array(rows.length).fill(-Infinity);
    this.#scores.forEach((score, i) => {
      const at = lowerBound(rows, this.#scoredRows.values[i], 0, rows.length);
      best[at] = Math.max(best[at], Math.min(Math.max(score, -MAX_SCORE), MAX_SCORE));
    });
    return rows.length > 0 ? new RowListMatcher(rows, best) : undefined;
  }

  #takeRows(count: number): Int32Array {
    this.#searcher.budget.hold(count * 4);
    const rows = intsAt(kernels.allocate(count * 4), count);
    if (count > 0) kernels.listBits(this.bits.byteOffset, 0, this.#rowCount, rows.byteOffset);
    giveBackBitSet(this.bits);
    return rows;
  }
}
