/** What a search borrows of its thread's scratch memory. All of it is freed when the search ends. */
import { bitSetWords } from "../bits.ts";
import type { Address } from "../kernels/exports.ts";
import { intsAt, kernels, oncePerUse } from "../kernels/runtime.ts";
import type { Budget } from "./budget.ts";
import { Matches, WINDOW } from "./matcher.ts";

const FREE_OF_CHARGE = 8;
const WORK_TO_MAKE = 3000;

/** Lets a search use an item again once it has given it back. */
class Pool<Item> {
  readonly #state = oncePerUse(() => ({ free: [] as Item[], made: 0 }));
  readonly #make: () => Item;

  constructor(make: () => Item) {
    this.#make = make;
  }

  /** A deep query needs many at once, and pays for touching that much memory. */
  take(budget: Budget): Item {
    const state = this.#state();
    if (state.free.length > 0) return state.free.pop()!;
    if (++state.made > FREE_OF_CHARGE) budget.spend(WORK_TO_MAKE);
    return this.#make();
  }

  giveBack(item: Item): void {
    this.#state().free.push(item);
  }
}

/** A tally's arrays start at a multiple of this many rows, so that its bit set starts at a whole vector. */
const ALIGNMENT = 128;
const TALLY_ROWS = WINDOW + ALIGNMENT;

/** What a disjunction adds up over one window; see kernels/assembly/matches.ts. */
export class Tally {
  /** Each is where the entry of row 0 would be. */
  seen: Address = 0;
  totals: Address = 0;
  clauses: Address = 0;
  readonly #seen = kernels.allocate(TALLY_ROWS / 8);
  readonly #totals = kernels.allocate(TALLY_ROWS * 8);
  readonly #clauses = kernels.allocate(TALLY_ROWS * 4);

  /** Empties it, for the rows from `from` up to `to`. */
  start(from: number, to: number): this {
    const first = from & -ALIGNMENT;
    kernels.clear(this.#seen, ((to - first) >>> 3) + 8);
    this.seen = (this.#seen - (first >>> 3)) | 0;
    this.totals = (this.#totals - (first << 3)) | 0;
    this.clauses = (this.#clauses - (first << 2)) | 0;
    return this;
  }
}

export const matchesPool = new Pool(() => new Matches());
export const tallyPool = new Pool(() => new Tally());

export function takeMatches(scored: boolean, budget: Budget): Matches {
  const matches = matchesPool.take(budget);
  matches.scored = scored;
  return matches;
}

const spareBitSets = oncePerUse((): Int32Array[] => []);

/** All zeros, and followed by enough more for kernels to work on whole vectors. They know it by its `byteOffset`. */
export function takeBitSet(rowCount: number, budget: Budget): Int32Array {
  const words = bitSetWords(rowCount);
  const spare = spareBitSets();
  const fitting = spare.findIndex(({ length }) => length === words);
  const bits = fitting < 0 ? intsAt(kernels.allocate(words * 4), words) : spare.splice(fitting, 1)[0];
  budget.spend(words >>> 6);
  kernels.clear(bits.byteOffset, words * 4 + 32);
  return bits;
}

export function giveBackBitSet(bits: Int32Array): void {
  spareBitSets().push(bits);
}

export function countRows(bits: Int32Array): number {
  return kernels.countBits(bits.byteOffset, bits.byteLength);
}
