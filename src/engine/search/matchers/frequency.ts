import type { Postings } from "../../codec/postings.ts";
import { doublesAt, kernels, oncePerUse } from "../../kernels/runtime.ts";
import type { Budget } from "../budget.ts";
import { type Matcher, type Matches, WINDOW } from "../matcher.ts";
import type { Scorer } from "./scorer.ts";

const frequencySpace = oncePerUse(() => doublesAt(kernels.allocate(WINDOW * 8), WINDOW));

/** How often something made of several terms occurs in a row; 0 if it does not. */
export interface Frequency {
  /** How many terms may have to be looked up for one row. */
  readonly termCount: number;
  /** Without `exactly`, any positive number will do for a row in which it occurs. */
  in(row: number, exactly: boolean): number;
}

/** Checks the rows of a cheaper matcher one by one, and scores each as if it held one term that often. */
export class FrequencyMatcher implements Matcher {
  readonly cost: number;
  readonly #candidates: Matcher;
  readonly #frequency: Frequency;
  readonly #scorer: Scorer;
  readonly #budget: Budget;

  constructor(candidates: Matcher, frequency: Frequency, scorer: Scorer, budget: Budget) {
    this.cost = candidates.cost;
    this.#candidates = candidates;
    this.#frequency = frequency;
    this.#scorer = scorer;
    this.#budget = budget;
  }

  firstFrom(row: number): number {
    return this.#candidates.firstFrom(row);
  }

  collect(from: number, to: number, out: Matches): void {
    out.collectUnscored(this.#candidates, from, to, 0);
    this.narrow(out);
  }

  narrow(matches: Matches): void {
    const { rows, scores, count, scored } = matches;
    this.#budget.spend(Math.ceil((count * this.#frequency.termCount) / 2));
    const frequencies = frequencySpace();
    let kept = 0;
    for (let i = 0; i < count; i++) {
      const row = rows[i];
      const frequency = this.#frequency.in(row, scored);
      if (frequency === 0) continue;
      frequencies[kept] = frequency;
      scores[kept] = scores[i];
      rows[kept++] = row;
    }
    matches.count = kept;
    if (scored) kernels.scoreFractions(this.#scorer, frequencies.byteOffset, matches.rowsAt, matches.scoresAt, kept);
    this.#budget.spend(kernels.takeWork());
  }
}

export function synonymFrequency(terms: Postings[]): Frequency {
  return {
    termCount: terms.length,
    in(row: number): number {
      let sum = 0;
      for (const postings of terms) {
        const index = postings.locate(row);
        if (index >= 0) sum += postings.frequencyAt(index);
      }
      return sum;
    },
  };
}
