import type { Postings } from "../../codec/postings.ts";
import type { Address } from "../../kernels/exports.ts";
import { heap, kernels } from "../../kernels/runtime.ts";
import type { Budget } from "../budget.ts";
import type { Matcher, Matches } from "../matcher.ts";
import { NO_SCORER, type Scorer } from "./scorer.ts";

/** A phrase with no slop and one term to a slot, as nearly all are. kernels/assembly/phrase.ts reads the positions. */
export class ExactPhraseMatcher implements Matcher {
  readonly cost: number;
  readonly #candidates: Matcher;
  readonly #slots: Address;
  readonly #slotCount: number;
  readonly #scorer: Scorer;
  readonly #budget: Budget;

  /** `candidates` matches the rows that hold all the terms. */
  constructor(candidates: Matcher, slots: { postings: Postings; offset: number }[], scorer: Scorer, budget: Budget) {
    this.cost = candidates.cost;
    this.#candidates = candidates;
    this.#slots = kernels.allocate(slots.length * 8);
    this.#slotCount = slots.length;
    this.#scorer = scorer;
    this.#budget = budget;
    let at = this.#slots >> 2;
    for (const { postings, offset } of slots.toSorted((a, b) => a.postings.rowCount - b.postings.rowCount)) {
      heap.ints[at++] = postings.address;
      heap.ints[at++] = offset;
    }
  }

  firstFrom(row: number): number {
    return this.#candidates.firstFrom(row);
  }

  collect(from: number, to: number, out: Matches): void {
    out.collectUnscored(this.#candidates, from, to, 0);
    this.narrow(out);
  }

  narrow(matches: Matches): void {
    const { rowsAt, scoresAt, count } = matches;
    const scorer = matches.scored ? this.#scorer : NO_SCORER;
    matches.count = kernels.narrowByPhrase(this.#slots, this.#slotCount, scorer, rowsAt, scoresAt, count);
    this.#budget.spend(kernels.takeWork() + count);
  }
}
