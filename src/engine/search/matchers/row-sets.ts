/** Matchers over rows that were found beforehand. */
import { countWordBits, hasBit } from "../../bits.ts";
import { END } from "../../codec/postings.ts";
import { lowerBound } from "../../int-list.ts";
import type { Address } from "../../kernels/exports.ts";
import { heap, kernels } from "../../kernels/runtime.ts";
import type { Matcher, Matches } from "../matcher.ts";

/** Every row from `from` up to `to`. */
export class RowSpanMatcher implements Matcher {
  readonly cost: number;
  readonly uniform = true;
  readonly #from: number;
  readonly #to: number;
  readonly #score: number;

  constructor(from: number, to: number, score: number) {
    this.cost = to - from;
    this.#from = from;
    this.#to = to;
    this.#score = Math.fround(score);
  }

  firstFrom(row: number): number {
    return row >= this.#to ? END : Math.max(row, this.#from);
  }

  collect(from: number, to: number, out: Matches): void {
    const first = Math.max(from, this.#from);
    out.count = Math.max(0, Math.min(to, this.#to) - first);
    kernels.fillRows(out.rowsAt, first, first + out.count);
    if (out.scored) out.fillScores(this.#score);
  }

  bound(): number {
    return Math.max(0, this.#score);
  }

  narrow(matches: Matches): void {
    const { rows, scores, count } = matches;
    let kept = 0;
    for (let i = 0; i < count; i++) {
      if (rows[i] < this.#from || rows[i] >= this.#to) continue;
      scores[kept] = scores[i] + this.#score;
      rows[kept++] = rows[i];
    }
    matches.count = kept;
  }

  mark(from: number, to: number, bits: Address): void {
    const { bytes } = heap;
    let first = Math.max(from, this.#from);
    let end = Math.min(to, this.#to);
    for (; first < end && (first & 7) !== 0; first++) bytes[bits + (first >>> 3)] |= 1 << (first & 7);
    while (first < end && (end & 7) !== 0) bytes[bits + (--end >>> 3)] |= 1 << (end & 7);
    if (first < end) bytes.fill(255, bits + (first >>> 3), bits + (end >>> 3));
  }

  count(deletedRows: Int32Array | undefined): number {
    let live = this.cost;
    for (let row = this.#from; deletedRows && row < this.#to;) {
      const isWholeWord = (row & 31) === 0 && row + 32 <= this.#to;
      live -= isWholeWord ? countWordBits(deletedRows[row >>> 5]) : Number(hasBit(deletedRows, row));
      row += isWholeWord ? 32 : 1;
    }
    return live;
  }
}

/** Rising rows, each with a score of its own or all with one. */
export class RowListMatcher implements Matcher {
  readonly cost: number;
  readonly uniform: boolean;
  readonly #rows: Int32Array;
  readonly #scores: Float32Array | undefined;
  readonly #score: number;

  constructor(rows: Int32Array, scores: Float32Array | number) {
    this.cost = rows.length;
    this.uniform = typeof scores === "number";
    this.#rows = rows;
    this.#scores = typeof scores === "number" ? undefined : scores;
    this.#score = typeof scores === "number" ? Math.fround(scores) : 0;
  }

  firstFrom(row: number): number {
    const at = lowerBound(this.#rows, row, 0, this.cost);
    return at < this.cost ? this.#rows[at] : END;
  }

  collect(from: number, to: number, out: Matches): void {
    const first = lowerBound(this.#rows, from, 0, this.cost);
    const count = lowerBound(this.#rows, to, first, this.cost) - first;
    for (let i = 0; i < count; i++) {
      out.rows[i] = this.#rows[first + i];
      out.scores[i] = this.#scoreAt(first + i);
    }
    out.count = count;
  }

  narrow(matches: Matches): void {
    const { rows, scores, count } = matches;
    let kept = 0;
    for (let i = 0, at = lowerBound(this.#rows, rows[0], 0, this.cost); i < count; i++) {
      while (at < this.cost && this.#rows[at] < rows[i]) at++;
      if (at === this.cost) break;
      if (this.#rows[at] !== rows[i]) continue;
      scores[kept] = scores[i] + this.#scoreAt(at);
      rows[kept++] = rows[i];
    }
    matches.count = kept;
  }

  count(deletedRows: Int32Array | undefined): number {
    let live = this.cost;
    if (deletedRows) for (const row of this.#rows) if (hasBit(deletedRows, row)) live--;
    return live;
  }

  bound(): number {
    return this.uniform ? Math.max(0, this.#score) : Infinity;
  }

  #scoreAt(index: number): number {
    return this.#scores === undefined ? this.#score : this.#scores[index];
  }
}

/** The `count` rows of a bit set in scratch memory. */
export class RowBitsMatcher implements Matcher {
  readonly cost: number;
  readonly uniform = true;
  readonly #bits: Address;
  readonly #score: number;

  constructor(bits: Int32Array, count: number, score: number) {
    this.cost = count;
    this.#bits = bits.byteOffset;
    this.#score = Math.fround(score);
  }

  firstFrom(row: number): number {
    return row;
  }

  collect(from: number, to: number, out: Matches): void {
    out.count = kernels.listBits(this.#bits, from, to, out.rowsAt);
    if (out.scored) out.fillScores(this.#score);
  }

  narrow(matches: Matches): void {
    matches.count = kernels.keepByBit(this.#bits, 1, matches.rowsAt, matches.scoresAt, matches.count);
    if (matches.scored) matches.addToScores(this.#score);
  }

  mark(from: number, to: number, bits: Address): void {
    const first = from >>> 3;
    kernels.orBits(bits + first, this.#bits + first, ((to + 7) >>> 3) - first);
  }

  count(deletedRows: Int32Array | undefined): number | undefined {
    return deletedRows ? undefined : this.cost;
  }

  bound(): number {
    return Math.max(0, this.#score);
  }
}
