/** Queries are answered a window of rows at a time, so that every inner loop is flat and its arrays stay in cache. */
export const WINDOW = 4096;

/** Boosts and given scores are held below this, so that sums of them stay finite in single precision. */
export const MAX_SCORE = 1e30;

/** Some rows of one window, rising, with their scores. */
export class Matches {
  readonly rows = new Int32Array(WINDOW);
  /** Meaningless unless `scored`. */
  readonly scores = new Float64Array(WINDOW);
  count = 0;
  scored = true;

  /** Takes the rows of `other`, with no score yet. */
  copyRows(other: Matches): void {
    const { count } = other;
    for (let i = 0; i < count; i++) {
      this.rows[i] = other.rows[i];
      this.scores[i] = 0;
    }
    this.count = count;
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
  /** The number of live matches, if that can be had for less than collecting them. */
  count?(deletedRows: Int32Array | undefined): number | undefined;
  /** No row from `from` up to `to` scores more than this, which is not below 0. */
  bound?(from: number, to: number): number;
  /** Until the next call, `collect` may leave out rows that score no more than this. */
  setMinCompetitiveScore?(score: number): void;
}

export const WORK_PER_BOUND = 10;

export function boundOf(matcher: Matcher, from: number, to: number): number {
  return matcher.bound?.(from, to) ?? Infinity;
}
