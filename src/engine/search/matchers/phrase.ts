import type { Postings } from "../../codec/postings.ts";
import { IntList } from "../../int-list.ts";
import type { Budget } from "../budget.ts";
import type { Frequency } from "./frequency.ts";

/** One place in a phrase, and the positions at which the current row fills it. */
export class PhraseSlot {
  readonly offset: number;
  /** About how many rows fill it. */
  readonly cost: number;
  readonly positions = new IntList();
  /** The index in `positions` that a match is trying. */
  at = 0;
  readonly #terms: Postings[];
  #index = -1;

  constructor(offset: number, terms: Postings[]) {
    this.offset = offset;
    this.cost = terms.reduce((sum, postings) => sum + postings.rowCount, 0);
    this.#terms = terms;
  }

  get termCount(): number {
    return this.#terms.length;
  }

  isIn(row: number): boolean {
    if (this.#terms.length > 1) return this.#terms.some((postings) => postings.locate(row) >= 0);
    this.#index = this.#terms[0].locate(row);
    return this.#index >= 0;
  }

  /** For the row that `isIn` has just found. */
  load(row: number): void {
    const { positions } = this;
    positions.length = this.at = 0;
    if (this.#terms.length === 1) {
      this.#terms[0].readPositions(this.#index, positions);
      return;
    }
    for (const postings of this.#terms) {
      const index = postings.locate(row);
      if (index >= 0) postings.readPositions(index, positions);
    }
    positions.used().sort();
  }
}

/** Counts a phrase in the slots' loaded positions. */
export type PhraseCounter = (exactly: boolean) => number;

export class PhraseFrequency implements Frequency {
  readonly termCount: number;
  readonly #rarestFirst: PhraseSlot[];
  readonly #count: PhraseCounter | undefined;
  readonly #budget: Budget;

  /** Without `count`, the phrase is exact. */
  constructor(slots: PhraseSlot[], budget: Budget, count?: PhraseCounter) {
    this.termCount = slots.reduce((sum, slot) => sum + slot.termCount, 0);
    this.#rarestFirst = slots.toSorted((a, b) => a.cost - b.cost);
    this.#count = count;
    this.#budget = budget;
  }

  in(row: number, exactly: boolean): number {
    const slots = this.#rarestFirst;
    // The rarest is asked last, since it usually supplied the row.
    for (let i = 1; i < slots.length; i++) if (!slots[i].isIn(row)) return 0;
    if (!slots[0].isIn(row)) return 0;
    let work = 0;
    for (let i = 0; i < slots.length; i++) {
      slots[i].load(row);
      work += 3 + slots[i].positions.length;
    }
    this.#budget.spend(work);
    return this.#count ? this.#count(exactly) : this.#countExact();
  }

  #countExact(): number {
    const slots = this.#rarestFirst;
    const { positions, offset } = slots[0];
    let count = 0;
    starts: for (let i = 0; i < positions.length; i++) {
      if (i > 0 && positions.values[i] === positions.values[i - 1]) continue;
      for (let s = 1; s < slots.length; s++) {
        const slot = slots[s];
        const { values, length } = slot.positions;
        const wanted = positions.values[i] - offset + slot.offset;
        while (slot.at < length && values[slot.at] < wanted) slot.at++;
        if (slot.at === length) break starts;
        if (values[slot.at] !== wanted) continue starts;
      }
      count++;
    }
    return count;
  }
}
