import { ByteWriter, compareBytes } from "../../codec/bytes.ts";
import { IntList } from "../../int-list.ts";

const FIRST_SLOTS = 256;
const FEWEST_FOR_RADIX = 24;

/** Numbers the distinct (dictionary, term) pairs of a segment that is being built, by open addressing. */
export class TermHash {
  /** Term `i` is `text.bytes[bounds[i]]` up to `text.bytes[bounds[i + 1]]`. */
  readonly text = new ByteWriter();
  readonly bounds = new IntList();
  readonly dictionaries = new IntList();
  /** Pairs of a hash and a term's number plus 1, so that a probe touches one cache line. */
  #slots = new Int32Array(FIRST_SLOTS * 2);
  /** Differs between tables, so that no fixed set of words collides in all of them. */
  readonly #seed = (Math.random() * 2 ** 32) | 0;

  constructor() {
    this.bounds.push(0);
  }

  get size(): number {
    return this.dictionaries.length;
  }

  get bytesUsed(): number {
    return this.text.length + this.size * 32;
  }

  numberOf(dictionary: number, bytes: Uint8Array, from: number, to: number): number {
    let hash = this.#seed ^ Math.imul(dictionary, 0x9e3779b1);
    for (let i = from; i < to; i++) hash = Math.imul(hash ^ bytes[i], 0x01000193);
    hash ^= hash >>> 15;
    const slots = this.#slots;
    const mask = slots.length - 2;
    for (let slot = (hash << 1) & mask; ; slot = (slot + 2) & mask) {
      const term = slots[slot + 1] - 1;
      if (term < 0) return this.#insert(slot, hash, dictionary, bytes, from, to);
      if (slots[slot] === hash && this.#holds(term, dictionary, bytes, from, to)) return term;
    }
  }

  /** Every term's number, by dictionary and then by bytes, and where each dictionary's terms start among them. */
  sorted(dictionaryCount: number): { order: Int32Array; starts: Int32Array } {
    const dictionaries = this.dictionaries.used();
    const starts = new Int32Array(dictionaryCount + 1);
    for (const dictionary of dictionaries) starts[dictionary + 1]++;
    for (let i = 0; i < dictionaryCount; i++) starts[i + 1] += starts[i];
    const next = starts.slice();
    const order = new Int32Array(this.size);
    for (let term = 0; term < order.length; term++) order[next[dictionaries[term]]++] = term;
    const spare = new Int32Array(this.size);
    for (let i = 0; i < dictionaryCount; i++) this.#sort(order, spare, starts[i], starts[i + 1]);
    return { order, starts };
  }

  clear(): void {
    // A table that one large batch has grown would make every small one pay for clearing it.
    if (this.#slots.length > 32 * Math.max(this.size, FIRST_SLOTS)) this.#slots = new Int32Array(FIRST_SLOTS * 2);
    else this.#slots.fill(0);
    this.text.length = this.dictionaries.length = 0;
    this.bounds.length = 1;
  }

  #holds(term: number, dictionary: number, bytes: Uint8Array, from: number, to: number): boolean {
    const text = this.text.bytes;
    let at = this.bounds.values[term];
    if (this.bounds.values[term + 1] - at !== to - from) return false;
    while (from < to) if (text[at++] !== bytes[from++]) return false;
    return this.dictionaries.values[term] === dictionary;
  }

  #insert(slot: number, hash: number, dictionary: number, bytes: Uint8Array, from: number, to: number): number {
    this.text.copy(bytes, from, to);
    this.bounds.push(this.text.length);
    this.dictionaries.push(dictionary);
    this.#slots[slot] = hash;
    this.#slots[slot + 1] = this.size;
    if (this.size * 3 > this.#slots.length) this.#grow();
    return this.size - 1;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = (this.#slots = new Int32Array(old.length * 2));
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from] << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
  }

  /** A radix sort from the first byte on, with a stack of its own, since terms can share thousands of bytes. */
  #sort(order: Int32Array, spare: Int32Array, first: number, last: number): void {
    const text = this.text.bytes;
    const bounds = this.bounds.values;
    const bucketOf = (term: number, depth: number): number =>
      bounds[term] + depth < bounds[term + 1] ? text[bounds[term] + depth] + 1 : 0;
    const pending = [first, last, 0];
    while (pending.length > 0) {
      const depth = pending.pop()!;
      const to = pending.pop()!;
      const from = pending.pop()!;
      if (to - from < FEWEST_FOR_RADIX) {
        this.#insertionSort(order, from, to, depth);
        continue;
      }
      bucketEnds.fill(0);
      for (let i = from; i < to; i++) bucketEnds[bucketOf(order[i], depth)]++;
      for (let bucket = 0, start = from; bucket < bucketEnds.length; bucket++) {
        const count = bucketEnds[bucket];
        if (count > 1) pending.push(start, start + count, depth + 1);
        bucketEnds[bucket] = start;
        start += count;
      }
      for (let i = from; i < to; i++) spare[bucketEnds[bucketOf(order[i], depth)]++] = order[i];
      for (let i = from; i < to; i++) order[i] = spare[i];
    }
  }

  #insertionSort(order: Int32Array, from: number, to: number, depth: number): void {
    const text = this.text.bytes;
    const bounds = this.bounds.values;
    for (let i = from + 1; i < to; i++) {
      const term = order[i];
      let j = i;
      for (; j > from; j--) {
        const other = order[j - 1];
        if (
          compareBytes(text, bounds[other] + depth, bounds[other + 1], text, bounds[term] + depth, bounds[term + 1]) < 0
        )
          break;
        order[j] = other;
      }
      order[j] = term;
    }
  }
}

/** One bucket for each byte, after one for the term that has ended. */
const bucketEnds = new Int32Array(257);
