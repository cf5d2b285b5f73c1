import { TokenBuffer } from "./tokens.ts";

/** Numbers distinct terms from 0, and finds them by their bytes without making a string. */
export class TermNumbers {
  readonly #terms = new TokenBuffer();
  /** Open addressing: a term's number plus one, or 0 for a free bucket. */
  #buckets = new Int32Array(64);

  get size(): number {
    return this.#terms.count;
  }

  /** The term's number, or -1. */
  find(bytes: Uint8Array, start: number, end: number): number {
    const buckets = this.#buckets;
    const { bounds, bytes: known } = this.#terms;
    const mask = buckets.length - 1;
    const length = end - start;
    for (let bucket = hash(bytes, start, end) & mask; buckets[bucket] !== 0; bucket = (bucket + 1) & mask) {
      const term = buckets[bucket] - 1;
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
    if (this.size * 3 > this.#buckets.length) {
      this.#buckets = new Int32Array(this.#buckets.length * 2);
      for (let earlier = 0; earlier < added; earlier++) this.#insert(earlier);
    }
    this.#insert(added);
    return added;
  }

  clear(): void {
    this.#terms.clear();
    this.#buckets.fill(0);
  }

  #insert(term: number): void {
    const { bounds, bytes } = this.#terms;
    const mask = this.#buckets.length - 1;
    let bucket = hash(bytes, bounds[term], bounds[term + 1]) & mask;
    while (this.#buckets[bucket] !== 0) bucket = (bucket + 1) & mask;
    this.#buckets[bucket] = term + 1;
  }
}

/** Differs from run to run, so that no text can be written to collide. */
const SEED = (Math.random() * 2 ** 30) | 0;

function hash(bytes: Uint8Array, start: number, end: number): number {
  let mixed = SEED;
  for (let i = start; i < end; i++) mixed = Math.imul(mixed ^ bytes[i], 0x01000193);
  return mixed ^ (mixed >>> 15);
}
