import type { Address } from "../../kernels/exports.ts";
import { doublesAt, heap, kernels, oncePerUse } from "../../kernels/runtime.ts";
import type { Budget } from "../budget.ts";
import { type Matches, WINDOW } from "../matcher.ts";
import type { SortColumn } from "./sort-columns.ts";

const WORK_TO_SORT = 5;
/** A kernel's heap takes all of its room at the start. */
const MOST_FOR_KERNEL = 1024;

const rankSpace = oncePerUse(() => doublesAt(kernels.allocate(WINDOW * 8), WINDOW));

/** The first rows of one segment, by their ranks and then by row. Rows must be offered in rising order. */
export interface TopRows {
  readonly size: number;
  readonly isFull: boolean;
  /** The first rank of the last row held. */
  readonly lastRank: number;
  offer(matches: Matches): void;
  /** Puts the rows in order, for `rowAt` and `rankAt`. Nothing may be offered afterwards. */
  finish(): void;
  rowAt(index: number): number;
  rankAt(index: number, column: number): number;
}

/** `after` is a row's ranks and then the row: only what comes beyond it is kept. So is no first rank above `highest`. */
export function newTopRows(
  columns: SortColumn[],
  wanted: number,
  after: number[] | undefined,
  highest: number,
  budget: Budget,
): TopRows {
  return columns.length === 1 && wanted <= MOST_FOR_KERNEL
    ? new TopByOneKey(columns[0], wanted, after, highest, budget)
    : new TopByKeys(columns, wanted, after, highest, budget);
}

/** kernels/assembly/top-rows.ts does the work. */
class TopByOneKey implements TopRows {
  size = 0;
  readonly #column: SortColumn;
  readonly #wanted: number;
  readonly #entries: Address;
  readonly #budget: Budget;

  constructor(column: SortColumn, wanted: number, after: number[] | undefined, highest: number, budget: Budget) {
    this.#column = column;
    this.#wanted = wanted;
    this.#entries = kernels.newTop(wanted, after ? after[0] : -Infinity, after ? after[1] : -1, highest);
    this.#budget = budget;
  }

  get isFull(): boolean {
    return this.size === this.#wanted;
  }

  get lastRank(): number {
    return this.rankAt(0);
  }

  offer(matches: Matches): void {
    const ranks = rankSpace();
    this.#column.rankAll(matches, ranks);
    this.size = kernels.offerRows(this.#entries, matches.rowsAt, ranks.byteOffset, matches.count);
    this.#budget.spend(kernels.takeWork());
  }

  finish(): void {
    this.#budget.spend(this.size * WORK_TO_SORT);
    kernels.sortTop(this.#entries);
  }

  rowAt(index: number): number {
    return heap.ints[(this.#entries >> 2) + 4 * index + 2];
  }

  rankAt(index: number): number {
    return heap.doubles[(this.#entries >> 3) + 2 * index];
  }
}

/** A heap whose root is the last row. An entry is a row's ranks and then the row. Memory follows the rows held. */
class TopByKeys implements TopRows {
  size = 0;
  readonly #columns: SortColumn[];
  readonly #wanted: number;
  readonly #after: number[] | undefined;
  readonly #highest: number;
  readonly #width: number;
  readonly #entries: number[] = [];
  readonly #entry: number[];
  readonly #budget: Budget;

  constructor(columns: SortColumn[], wanted: number, after: number[] | undefined, highest: number, budget: Budget) {
    this.#highest = highest;
    this.#columns = columns;
    this.#wanted = wanted;
    this.#after = after;
    this.#budget = budget;
    this.#width = columns.length + 1;
    this.#entry = [...columns.map(() => 0.5), 0];
  }

  get isFull(): boolean {
    return this.size === this.#wanted;
  }

  get lastRank(): number {
    return this.#entries[0];
  }

  offer(matches: Matches): void {
    if (this.#wanted === 0) return;
    const ranks = rankSpace();
    this.#columns[0].rankAll(matches, ranks);
    const lowest = this.#after === undefined ? -Infinity : this.#after[0];
    let highest = this.isFull ? this.lastRank : this.#highest;
    for (let i = 0, { count } = matches; i < count; i++) {
      if (ranks[i] > highest || ranks[i] < lowest) continue;
      this.#consider(matches, i, ranks[i]);
      if (this.isFull) highest = this.lastRank;
    }
  }

  finish(): void {
    const width = this.#width;
    const entries = this.#entries;
    for (let size = this.size - 1; size > 0; size--) {
      this.#budget.spend(width * WORK_TO_SORT);
      for (let i = 0; i < width; i++) {
        this.#entry[i] = entries[size * width + i];
        entries[size * width + i] = entries[i];
      }
      this.#sink(size);
    }
  }

  rowAt(index: number): number {
    return this.#entries[(index + 1) * this.#width - 1] | 0;
  }

  rankAt(index: number, column: number): number {
    return this.#entries[index * this.#width + column];
  }

  #consider(matches: Matches, index: number, firstRank: number): void {
    this.#budget.spend(this.#width);
    const entry = this.#entry;
    const columns = this.#columns;
    entry[0] = firstRank;
    for (let i = 1; i < columns.length; i++) entry[i] = columns[i].rank(matches, index);
    entry[columns.length] = matches.rows[index];
    if (this.#after !== undefined && !this.#isBefore(this.#after, 0, entry, 0)) return;
    if (!this.isFull) this.#rise();
    else if (this.#isBefore(entry, 0, this.#entries, 0)) this.#sink(this.size);
  }

  /** Adds `#entry`. */
  #rise(): void {
    const entries = this.#entries;
    const width = this.#width;
    for (let i = 0; i < width; i++) entries.push(0.5);
    let index = this.size++;
    while (index > 0) {
      const parent = (index - 1) >>> 1;
      if (!this.#isBefore(entries, parent * width, this.#entry, 0)) break;
      this.#put(index, entries, parent * width);
      index = parent;
    }
    this.#put(index, this.#entry, 0);
  }

  /** Replaces the root of the first `size` entries with `#entry`. */
  #sink(size: number): void {
    const entries = this.#entries;
    const width = this.#width;
    let index = 0;
    for (let child = 1; child < size; child = 2 * index + 1) {
      if (child + 1 < size && this.#isBefore(entries, child * width, entries, (child + 1) * width)) child++;
      if (!this.#isBefore(this.#entry, 0, entries, child * width)) break;
      this.#put(index, entries, child * width);
      index = child;
    }
    this.#put(index, this.#entry, 0);
  }

  #put(index: number, source: number[], from: number): void {
    const width = this.#width;
    for (let i = 0; i < width; i++) this.#entries[index * width + i] = source[from + i];
  }

  #isBefore(a: number[], aFrom: number, b: number[], bFrom: number): boolean {
    const last = this.#width - 1;
    let i = 0;
    while (i < last && a[aFrom + i] === b[bFrom + i]) i++;
    return a[aFrom + i] < b[bFrom + i];
  }
}
