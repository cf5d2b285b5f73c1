import type { Budget } from "../budget.ts";
import type { Matcher, Matches } from "../matcher.ts";
import { matchesPool, takeMatches } from "../scratch.ts";

/** The rows of another matcher, which is spared the scoring, all with one score. */
export class ConstantMatcher implements Matcher {
  readonly cost: number;
  readonly uniform = true;
  readonly mark: Matcher["mark"];
  readonly #inner: Matcher;
  readonly #score: number;
  readonly #budget: Budget;

  constructor(inner: Matcher, score: number, budget: Budget) {
    this.cost = inner.cost;
    this.mark = inner.mark?.bind(inner);
    this.#inner = inner;
    this.#score = Math.fround(score);
    this.#budget = budget;
  }

  firstFrom(row: number): number {
    return this.#inner.firstFrom(row);
  }

  collect(from: number, to: number, out: Matches): void {
    out.collectUnscored(this.#inner, from, to, this.#score);
  }

  bound(): number {
    return Math.max(0, this.#score);
  }

  narrow(matches: Matches): void {
    const found = takeMatches(false, this.#budget);
    found.copyRows(matches);
    this.#inner.narrow(found);
    const { rows, scores } = matches;
    for (let i = 0, kept = 0; kept < found.count; i++) {
      if (rows[i] !== found.rows[kept]) continue;
      scores[kept] = scores[i] + this.#score;
      rows[kept++] = rows[i];
    }
    matches.count = found.count;
    matchesPool.giveBack(found);
  }

  count(deletedRows: Int32Array | undefined): number | undefined {
    return this.#inner.count?.(deletedRows);
  }
}
