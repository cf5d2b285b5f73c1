import { countBits, setBit } from "../../bits.ts";
import type { DensePostings } from "../../codec/dense-postings.ts";
import { END, type Postings } from "../../codec/postings.ts";
import { lowerBound } from "../../int-list.ts";
import type { Budget } from "../budget.ts";
import type { Matcher, Matches } from "../matcher.ts";
import type { Scorer } from "./scorer.ts";

/** A term in more than one row of this many has matches in nearly every window. */
const COMMON = 256;
/** Below about this many rows to a block, looking each up is quicker than decoding the block. */
const FEW_PER_BLOCK = 12;

export class TermMatcher implements Matcher {
  readonly cost: number;
  readonly dense: DensePostings | undefined;
  readonly #postings: Postings;
  readonly #scorer: Scorer;
  readonly #budget: Budget;
  #floor = -Infinity;

  constructor(postings: Postings, dense: DensePostings | undefined, scorer: Scorer, budget: Budget) {
    this.dense = dense;
    this.cost = postings.rowCount;
    this.#postings = postings;
    this.#scorer = scorer;
    this.#budget = budget;
  }

  firstFrom(row: number): number {
    const postings = this.#postings;
    const block = postings.blockOf(row);
    if (block === postings.blockCount) return END;
    if (block !== postings.block && this.cost * COMMON > this.#scorer.lengths.length) return row;
    postings.load(block);
    return postings.rows[lowerBound(postings.rows, row, 0, postings.size)];
  }

  collect(from: number, to: number, out: Matches): void {
    const postings = this.#postings;
    out.count = 0;
    for (let block = postings.blockOf(from); block < postings.blockCount; block++) {
      if (this.#floor < 0 || this.#scorer.bound(postings.peakOf(block)) > this.#floor) {
        postings.load(block);
        const { rows, size } = postings;
        const first = rows[0] >= from ? 0 : lowerBound(rows, from, 0, size);
        const end = rows[size - 1] < to ? size : lowerBound(rows, to, first, size);
        if (out.scored) this.#appendScored(first, end, out);
        else this.#appendRows(first, end, out);
      }
      if (postings.lastRowOf(block) >= to - 1) return;
    }
  }

  narrow(matches: Matches): void {
    const { rows, count, scored } = matches;
    const blocksSpanned = ((rows[count - 1] - rows[0]) * this.#postings.blockCount) / this.#scorer.lengths.length;
    if (this.dense && (!scored || count <= FEW_PER_BLOCK * (blocksSpanned + 1)))
      this.#narrowByBits(this.dense, matches);
    else this.#narrowByBlocks(matches);
  }

  count(deletedRows: Int32Array | undefined): number | undefined {
    if (!deletedRows) return this.cost;
    if (!this.dense) return undefined;
    const live = deletedRows.map((word) => ~word);
    this.dense.keepIn(live);
    return countBits(live);
  }

  bound(from: number, to: number): number {
    const postings = this.#postings;
    let peak = 0;
    for (let block = postings.blockOf(from); block < postings.blockCount; block++) {
      peak = Math.max(peak, postings.peakOf(block));
      if (postings.lastRowOf(block) >= to - 1) break;
    }
    return this.#scorer.bound(peak);
  }

  setMinCompetitiveScore(score: number): void {
    this.#floor = score;
  }

  /** Sets the bit of every match. */
  addTo(bits: Int32Array): void {
    if (this.dense) return this.dense.addTo(bits);
    const postings = this.#postings;
    for (let block = 0; block < postings.blockCount; block++) {
      postings.load(block);
      for (let i = 0; i < postings.size; i++) setBit(bits, postings.rows[i]);
    }
  }

  #narrowByBits(dense: DensePostings, matches: Matches): void {
    const { rows, scores, count, scored } = matches;
    let kept = 0;
    for (let i = 0; i < count; i++) {
      const row = rows[i];
      if (!dense.has(row)) continue;
      if (scored) scores[kept] = scores[i] + this.#scorer.score(row, dense.frequencyOf(row));
      rows[kept++] = row;
    }
    matches.count = kept;
  }

  #narrowByBlocks(matches: Matches): void {
    const postings = this.#postings;
    const scorer = this.#scorer;
    const { rows, scores, count, scored } = matches;
    const blockRows = postings.rows;
    let kept = 0;
    for (let i = 0; i < count;) {
      const block = postings.blockOf(rows[i]);
      if (block === postings.blockCount) break;
      postings.load(block);
      const lastRow = blockRows[postings.size - 1];
      const frequencies = scored ? postings.frequencies() : blockRows;
      for (let at = lowerBound(blockRows, rows[i], 0, postings.size); i < count && rows[i] <= lastRow; i++) {
        const row = rows[i];
        while (blockRows[at] < row) at++;
        if (blockRows[at] !== row) continue;
        if (scored) scores[kept] = scores[i] + scorer.score(row, frequencies[at]);
        rows[kept++] = row;
      }
    }
    matches.count = kept;
  }

  #appendScored(first: number, end: number, out: Matches): void {
    const scorer = this.#scorer;
    const blockRows = this.#postings.rows;
    const frequencies = this.#postings.frequencies();
    const { rows, scores } = out;
    let { count } = out;
    const floor = this.#floor;
    for (let i = first; i < end; i++) {
      const row = blockRows[i];
      const score = scorer.score(row, frequencies[i]);
      if (score <= floor) continue;
      rows[count] = row;
      scores[count++] = score;
    }
    // The caller pays for the rows that it is given, but never sees those under the floor.
    this.#budget.spend((end - first - (count - out.count)) >>> 1);
    out.count = count;
  }

  #appendRows(first: number, end: number, out: Matches): void {
    const blockRows = this.#postings.rows;
    const { rows } = out;
    let { count } = out;
    for (let i = first; i < end; i++) rows[count++] = blockRows[i];
    out.count = count;
  }
}
