import type { Postings } from "../../codec/postings.ts";
import type { Address } from "../../kernels/exports.ts";
import { kernels } from "../../kernels/runtime.ts";
import type { Budget } from "../budget.ts";
import type { Matcher, Matches } from "../matcher.ts";
import { NO_SCORER, type Scorer } from "./scorer.ts";

/** The rows that hold one term. kernels/assembly/term-matcher.ts does the work. */
export class TermMatcher implements Matcher {
  readonly cost: number;
  /** Its rows are in the file as a bit set too. */
  readonly isDense: boolean;
  readonly #postings: Address;
  readonly #scorer: Scorer;
  readonly #budget: Budget;
  #minCompetitiveScore = -Infinity;

  constructor(postings: Postings, isDense: boolean, scorer: Scorer, budget: Budget) {
    this.cost = postings.rowCount;
    this.isDense = isDense;
    this.#postings = postings.address;
    this.#scorer = scorer;
    this.#budget = budget;
  }

  firstFrom(row: number): number {
    return this.isDense ? row : kernels.nextRow(this.#postings, row);
  }

  collect(from: number, to: number, out: Matches): void {
    const scorer = out.scored ? this.#scorer : NO_SCORER;
    out.count = kernels.collectTerm(
      this.#postings,
      scorer,
      this.#minCompetitiveScore,
      from,
      to,
      out.rowsAt,
      out.scoresAt,
    );
    this.#budget.spend(kernels.takeWork());
  }

  narrow(matches: Matches): void {
    const scorer = matches.scored ? this.#scorer : NO_SCORER;
    matches.count = kernels.narrowByTerm(this.#postings, scorer, matches.rowsAt, matches.scoresAt, matches.count);
    this.#budget.spend(kernels.takeWork());
  }

  mark(from: number, to: number, bits: Address): void {
    kernels.markTerm(this.#postings, from, to, bits);
    this.#budget.spend(kernels.takeWork());
  }

  count(deletedRows: Int32Array | undefined): number | undefined {
    return deletedRows ? undefined : this.cost;
  }

  bound(from: number, to: number): number {
    return kernels.boundOfTerm(this.#postings, this.#scorer, from, to);
  }

  setMinCompetitiveScore(score: number): void {
    this.#minCompetitiveScore = score;
  }
}
