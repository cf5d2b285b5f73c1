/**
 * The values of each row of a segment, for counting. Rows with the same values share one set, so counting a match is one
 * addition however many values it has. The sets form a tree: each is its parent and one more value, and set 0 is empty.
 */
import { spendOnCache } from "../../codec/cache-meter.ts";
import type { Segment } from "../../codec/segment.ts";
import { IntList } from "../../int-list.ts";
import type { Budget } from "../budget.ts";
import type { Matches } from "../matcher.ts";
import type { Pairs } from "./row-ordinals.ts";

export interface ValueSets {
  setOfRow: Int32Array;
  /** By set. A parent has a lower number than its children. */
  parents: Int32Array;
  /** By set: the ordinal of the value that it adds to its parent. */
  ordinals: Int32Array;
}

export function valueSets(segment: Segment, key: string, pairs: Pairs): ValueSets {
  const bytesOf = ({ setOfRow, parents }: ValueSets): number => setOfRow.byteLength + 2 * parents.byteLength;
  return segment.remember(key, bytesOf, () => {
    spendOnCache(segment.rowCount >>> 2);
    const setOfRow = new Int32Array(segment.rowCount);
    const [parents, ordinals, latestChildren] = [new IntList(), new IntList(), new IntList()];
    const addSet = (parent: number, ordinal: number): number => {
      parents.push(parent);
      ordinals.push(ordinal);
      latestChildren.push(0);
      return parents.length - 1;
    };
    addSet(0, -1);
    // Ordinals come in rising order, so only a set's latest child can be the one for the present ordinal.
    pairs((row, ordinal) => {
      const parent = setOfRow[row];
      let child = latestChildren.values[parent];
      if (ordinals.values[child] !== ordinal) {
        child = addSet(parent, ordinal);
        latestChildren.values[parent] = child;
      }
      setOfRow[row] = child;
    });
    return { setOfRow, parents: parents.used().slice(), ordinals: ordinals.used().slice() };
  });
}

/** Counts how many matches hold each value. */
export class ValueCounter {
  readonly #sets: ValueSets;
  readonly #budget: Budget;
  readonly #byOrdinal: Int32Array;
  /** Going over every set at the end pays only for many matches. Until then, each match's values are counted singly. */
  #bySet: Int32Array | undefined;
  #countedSingly = 0;

  constructor(sets: ValueSets, valueCount: number, budget: Budget) {
    budget.spend(valueCount >>> 2);
    this.#sets = sets;
    this.#budget = budget;
    this.#byOrdinal = new Int32Array(valueCount);
  }

  add({ rows, count }: Matches): void {
    const { setOfRow, parents, ordinals } = this.#sets;
    if (!this.#bySet && (this.#countedSingly + count) * 8 > parents.length) {
      this.#budget.spend(parents.length >>> 2);
      this.#bySet = new Int32Array(parents.length);
    }
    const bySet = this.#bySet;
    if (bySet) {
      for (let i = 0; i < count; i++) bySet[setOfRow[rows[i]]]++;
      return this.#budget.spend(count >>> 2);
    }
    const byOrdinal = this.#byOrdinal;
    let values = 0;
    for (let i = 0; i < count; i++)
      for (let set = setOfRow[rows[i]]; set > 0; set = parents[set], values++) byOrdinal[ordinals[set]]++;
    this.#countedSingly += values;
    this.#budget.spend(count + values);
  }

  /** The number of matches for each ordinal. Nothing may be added afterwards. */
  finish(): Int32Array {
    const { parents, ordinals } = this.#sets;
    const [bySet, byOrdinal] = [this.#bySet, this.#byOrdinal];
    for (let set = parents.length - 1; bySet && set > 0; set--) {
      byOrdinal[ordinals[set]] += bySet[set];
      bySet[parents[set]] += bySet[set];
    }
    return byOrdinal;
  }
}
