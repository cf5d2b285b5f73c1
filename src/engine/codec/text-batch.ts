import type { Address } from "../kernels/exports.ts";
import { heap, kernels, oncePerUse } from "../kernels/runtime.ts";

/** No text that is copied is longer. */
export const MOST_COPIED_BYTES = 255;
const SPACE_BYTES = 16_384;

const space = oncePerUse(() => kernels.allocate(SPACE_BYTES));

/**
 * Turns many short runs of UTF-8 into strings. Kernels copy them end to end, and they are decoded in one step, since a
 * call to decode costs far more than the bytes do. One batch is finished before the next begins.
 */
export class TextBatch {
  readonly #texts: string[] = [];
  readonly #start = space();
  /** Where each text that is not yet decoded ends. */
  #ends: Address[] = [];
  /** Where to copy the next text. */
  next = this.#start;

  /** For a text that has been copied to `next`. */
  addCopied(length: number): void {
    this.#ends.push((this.next += length));
    if (this.next + MOST_COPIED_BYTES > this.#start + SPACE_BYTES) this.#decode();
  }

  add(text: string): void {
    this.#decode();
    this.#texts.push(text);
  }

  /** In the order in which they were added. */
  finish(): string[] {
    this.#decode();
    return this.#texts;
  }

  #decode(): void {
    if (this.#ends.length === 0) return;
    const start = this.#start;
    const all = heap.bytes.toString("utf8", start, this.next);
    // Only in ASCII are offsets in the bytes also offsets in the string.
    const isAscii = all.length === this.next - start;
    let from = start;
    for (const to of this.#ends) {
      this.#texts.push(isAscii ? all.slice(from - start, to - start) : heap.bytes.toString("utf8", from, to));
      from = to;
    }
    this.#ends = [];
    this.next = start;
  }
}
