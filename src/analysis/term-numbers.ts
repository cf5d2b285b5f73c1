import { TokenBuffer } from "./tokens.ts";

/** Numbers distinct terms from 0, and finds them by their bytes without making a string. */
export class TermNumbers {
  readonly #terms = new TokenBuffer();
  /** Open addressing: a term's number plus one, or 0 for a free slot. */
  #slots = new Int32Array(64);

  get size(): number {
    return this.#terms.count;
  }

  /** The term's number, or -1. */
  find(bytes: Uint8Array, start: number, end: number): number {
    const slots = this.#slots;
    const { bounds, bytes: known } = this.#terms;
    const mask = slots.length - 1;
    const length = end - start;
    for (let slot = hash(bytes, start, end) & mask; slots[slot] !== 0; slot = (slot + 1) & mask) {
      const term = slots[slot] - 1;
      const from = bounds[term];
      if (bounds[term + 1] - from !== length) continue;
      let same = 0;
      while (same < length && known[from + same] === bytes[start + same]) same++;
      if (same === length) return term;
    }
    return -1;
  }

  /** Adds a term that is not yet in the table, and returns its number. */
  add(term: string): number {
    const added = this.size;
    this.#terms.add(term, 0, 0, 0);
    if (this.size * 3 > this.#slots.length) {
      this.#slots = new Int32Array(this.#slots.length * 2);
      for (let earlier = 0; earlier < added; earlier++) this.#place(earlier);
    }
    this.#place(added);
    return added;
  }

  clear(): void {
    this.#terms.clear();
    this.#slots.fill(0);
  }

  #place(term: number): void {
    const { bounds, bytes } = this.#terms;
    const mask = this.#slots.length - 1;
    let slot = hash(bytes, bounds[term], bounds[term + 1]) & mask;
    while (this.#slots[slot] !== 0) slot = (slot + 1) & mask;
    this.#slots[slot] = term + 1;
  }
}

/** Differs from run to run, so that no text can be written to collide. */
const SEED = (Math.random() * 2 ** 30) | 0;

function hash(bytes: Uint8Array, start: number, end: number): number {
  let mixed = SEED;
  for (let i = start; i < end; i++) mixed = Math.imul(mixed ^ bytes[i], 0x01000193);
  return mixed ^ (mixed >>> 15);
}
