import type { TermSource } from "../../codec/segment-writer.ts";
import { IntList } from "../../int-list.ts";
import { TermHash } from "./term-hash.ts";

/** The terms of each dictionary, with their postings. */
export type Inverted = (dictionary: number) => TermSource;

/** Every token of a segment under construction, in the order of arrival, until a counting sort inverts them. */
export class Occurrences {
  readonly #table = new TermHash();
  /** Pairs of a term's number and a position. */
  readonly #tokens = new IntList(1024);
  readonly #rowEnds = new IntList();
  /** Pairs of a row and a position, by term. */
  readonly #inverted = new IntList();

  get bytesUsed(): number {
    return this.#tokens.length * 8 + this.#table.bytesUsed;
  }

  add(dictionary: number, bytes: Uint8Array, from: number, to: number, position: number): void {
    const tokens = this.#tokens;
    tokens.reserve(2);
    tokens.values[tokens.length++] = this.#table.numberOf(dictionary, bytes, from, to);
    tokens.values[tokens.length++] = position;
  }

  finishRow(): void {
    this.#rowEnds.push(this.#tokens.length);
  }

  /** `oldRows` lists the rows to keep, in their new order. */
  invert(oldRows: Int32Array, dictionaryCount: number): Inverted {
    const { order, starts } = this.#table.sorted(dictionaryCount);
    const ends = this.#distribute(oldRows, order);
    const inverted = this.#inverted.values;
    const text = this.#table.text.bytes;
    const bounds = this.#table.bounds.values;
    return (dictionary) => (postings, endTerm) => {
      const first = starts[dictionary] === 0 ? 0 : ends[order[starts[dictionary] - 1]];
      let at = first;
      for (let i = starts[dictionary]; i < starts[dictionary + 1]; i++) {
        const term = order[i];
        for (const end = ends[term]; at < end; at += 2) postings.add(inverted[at], inverted[at + 1]);
        endTerm(text, bounds[term], bounds[term + 1]);
      }
      return (at - first) / 2;
    };
  }

  clear(): void {
    this.#table.clear();
    this.#tokens.length = this.#rowEnds.length = 0;
  }

  /** Fills `#inverted`, and returns where each term's part of it ends. */
  #distribute(oldRows: Int32Array, order: Int32Array): Int32Array {
    const tokens = this.#tokens.values;
    const rowEnds = this.#rowEnds.values;
    const next = new Int32Array(order.length);
    for (const row of oldRows) {
      for (let at = row === 0 ? 0 : rowEnds[row - 1], end = rowEnds[row]; at < end; at += 2) next[tokens[at]] += 2;
    }
    let total = 0;
    for (const term of order) {
      const size = next[term];
      next[term] = total;
      total += size;
    }
    this.#inverted.reserve(total);
    const inverted = this.#inverted.values;
    for (let newRow = 0; newRow < oldRows.length; newRow++) {
      const row = oldRows[newRow];
      for (let at = row === 0 ? 0 : rowEnds[row - 1], end = rowEnds[row]; at < end; at += 2) {
        const to = next[tokens[at]];
        next[tokens[at]] = to + 2;
        inverted[to] = newRow;
        inverted[to + 1] = tokens[at + 1];
      }
    }
    return next;
  }
}
