import type { Address } from "../kernels/exports.ts";
import { doublesAt, intsAt, kernels } from "../kernels/runtime.ts";

/** Queries are answered a window of rows at a time, so that a kernel does much in one call and its arrays stay in cache. */
export const WINDOW = 16_384;

/** Boosts and given scores are held below this, so that sums of them stay finite in single precision. */
export const MAX_SCORE = 1e30;

/** Some rows of one window, rising, with their scores. They are in scratch memory: get them from `takeMatches`. */
export class Matches {
  readonly rowsAt: Address = kernels.allocate(WINDOW * 4);
  readonly scoresAt: Address = kernels.allocate(WINDOW * 8);
  readonly rows = intsAt(this.rowsAt, WINDOW);
  /** Meaningless unless `scored`. */
  readonly scores = doublesAt(this.scoresAt, WINDOW);
  count = 0;
  scored = true;

  /** Takes the rows of `other`, with no score yet. */
  copyRows(other: Matches): void {
    kernels.copyRows(this.rowsAt, other.rowsAt, other.count);
    this.count = other.count;
    if (this.scored) this.fillScores(0);
  }

  /** Takes the matches of `matcher`, which is spared scoring them, and gives each the same score. */
  collectUnscored(matcher: Matcher, from: number, to: number, score: number): void {
    const { scored } = this;
    this.scored = false;
    matcher.collect(from, to, this);
    this.scored = scored;
    if (scored) this.fillScores(score);
  }

  fillScores(score: number): void {
    kernels.fillScores(this.scoresAt, this.count, score);
  }

  addToScores(score: number): void {
    kernels.addToScores(this.scoresAt, this.count, score);
  }

  keepAbove(score: number): void {
    this.count = kernels.keepAbove(score, this.rowsAt, this.scoresAt, this.count);
  }
}

/** One query node over one segment, deleted rows included. Windows may come in any order; rising is quickest. */
export interface Matcher {
  /** About how many rows match. */
  readonly cost: number;
  /** Every match has the same score. */
  readonly uniform?: boolean;
  /** No match lies from `row` up to the row returned, which is END if none is left. It need not be a match itself. */
  firstFrom(row: number): number;
  /** Replaces `out` with the matches from `from` up to `to`, which is at most a window further. */
  collect(from: number, to: number, out: Matches): void;
  /** Removes the rows that do not match from `matches`, which is not empty, and adds its score to the rest. */
  narrow(matches: Matches): void;
  /**
   * Sets the bit of each match from `from` up to `to`, which may be any distance, for less than collecting them. It may
   * set those of matches up to 128 rows to either side. `bits` is where the bit of row 0 is, or would be.
   */
  mark?(from: number, to: number, bits: Address): void;
  /** The number of live matches, if that can be had for less than collecting them. */
  count?(deletedRows: Int32Array | undefined): number | undefined;
  /** No row from `from` up to `to` scores more than this, which is not below 0. */
  bound?(from: number, to: number): number;
  /** Until the next call, `collect` may leave out rows that score no more than this. */
  setMinCompetitiveScore?(score: number): void;
}

/** A query whose statistics are settled. It makes the matcher for one of the searcher's views, if anything there can match. */
export type Plan = (view: number) => Matcher | undefined;

export const WORK_PER_BOUND = 10;

export function boundOf(matcher: Matcher, from: number, to: number): number {
  return matcher.bound?.(from, to) ?? Infinity;
}
