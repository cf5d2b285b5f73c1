import type { Address, FileKey } from "../kernels/exports.ts";
import { heap, kernels, keyOf } from "../kernels/runtime.ts";
import { ByteReader, compareBytes } from "./bytes.ts";
import type { TermsEntry } from "./directory.ts";
import type { PageReader } from "./pages.ts";
import type { PostingsPointer } from "./postings.ts";
import { BLOCK_TERMS, LONG_NIBBLE } from "./terms-writer.ts";
import { MOST_COPIED_BYTES, type TextBatch } from "./text-batch.ts";

// V8 treats imports as variables. These are constants to it, which spares the hot loops a division.
const BLOCK = BLOCK_TERMS;
const LONG = LONG_NIBBLE;
const NO_BYTES = new Uint8Array(0);

/**
 * Walks what `TermsWriter` wrote, with a copy of one block at a time. It starts before the first term; past the last,
 * `ordinal` is `termCount`. Searching the dictionary is left to kernels/assembly/terms.ts.
 */
export class TermCursor {
  readonly termCount: number;
  /** What kernels need to know of the dictionary, beside `fileKey` and `termCount`. */
  readonly chunkIndex: number;
  ordinal = -1;
  /** The current term is the first `length` bytes, of which the first `kept` are known to be as they were before the move. */
  term: Uint8Array = new Uint8Array(48);
  length = 0;
  kept = 0;

  readonly #file: PageReader;
  readonly #terms = new ByteReader(NO_BYTES);
  readonly #sizes = new ByteReader(NO_BYTES);
  /** The block that was copied, where its sizes start in the copy, and where its postings start in the file. */
  #block = -1;
  #sizesAt = 0;
  #blockPostings = 0;
  /** The ordinal whose size `#sizes` will read next, and where that term's postings start. */
  #sizeOrdinal = -1;
  #postingsOffset = 0;
  #text: Buffer | undefined;
  #successor = NO_BYTES;

  constructor(file: PageReader, entry: TermsEntry) {
    this.#file = file;
    this.termCount = entry.termCount;
    this.chunkIndex = entry.chunkIndex[0];
  }

  get fileKey(): FileKey {
    return keyOf(this.#file);
  }

  /** The ordinal of the first `length` bytes of `target`, or else the complement of their ceiling's. It does not move. */
  find(target: Uint8Array, length = target.length, withPostings = false): number {
    if (this.termCount === 0) return ~0;
    const address = kernels.reserve(length);
    const { bytes } = heap;
    for (let i = 0; i < length; i++) bytes[address + i] = target[i];
    return kernels.findTerm(this.fileKey, this.chunkIndex, this.termCount, length, withPostings);
  }

  /** The ordinal of the first term that is not below the target, or `termCount`. It does not move. */
  ceilingOf(target: Uint8Array, length = target.length): number {
    const found = this.find(target, length);
    return found < 0 ? ~found : found;
  }

  /** It does not move. */
  postingsOf(target: Uint8Array): PostingsPointer | undefined {
    if (this.find(target, target.length, true) < 0) return undefined;
    const { results } = heap;
    return { offset: results[0], rowCount: results[1] | 0, rowBytes: results[2] | 0, positionBytes: results[3] | 0 };
  }

  /** It does not move. */
  textOf(ordinal: number): string {
    const address = kernels.termAt(this.fileKey, this.chunkIndex, this.termCount, ordinal);
    return heap.bytes.toString("utf8", address, address + heap.results[0]);
  }

  /** As `textOf`, for one of many. */
  addTextTo(batch: TextBatch, ordinal: number): void {
    const length = kernels.copyTerm(
      this.fileKey,
      this.chunkIndex,
      this.termCount,
      ordinal,
      batch.next,
      MOST_COPIED_BYTES,
    );
    if (length <= MOST_COPIED_BYTES) batch.addCopied(length);
    else batch.add(this.textOf(ordinal));
  }

  /** Sets the bit of each row that holds a term from `first` up to `end`, and calls `pause` after each block. */
  markRows(first: number, end: number, rowsInSegment: number, bits: Address, pause: () => void): void {
    for (let from = first; from < end; from = (from | (BLOCK - 1)) + 1) {
      const to = Math.min(end, (from | (BLOCK - 1)) + 1);
      kernels.markTerms(this.fileKey, this.chunkIndex, this.termCount, from, to, rowsInSegment, bits);
      pause();
    }
  }

  next(): boolean {
    if (this.ordinal + 1 >= this.termCount) return this.#end();
    if (++this.ordinal % BLOCK === 0) this.#enterBlock(this.ordinal / BLOCK);
    this.#readTerms(1);
    return true;
  }

  /** Like the other seeks, it works whatever state an interrupted move has left the cursor in. */
  seekOrdinal(ordinal: number): void {
    this.#enterBlock(Math.floor(ordinal / BLOCK));
    this.#readTerms((ordinal % BLOCK) + 1);
    this.ordinal = ordinal;
    this.kept = 0;
  }

  /** Moves to the first term that is not below the first `length` bytes of `target`. False if there is none. */
  seekCeiling(target: Uint8Array, length = target.length): boolean {
    const ordinal = this.ceilingOf(target, length);
    if (ordinal === this.termCount) return this.#end();
    this.seekOrdinal(ordinal);
    return true;
  }

  seekExact(target: Uint8Array): boolean {
    return this.seekCeiling(target) && this.compareTo(target) === 0;
  }

  compareTo(other: Uint8Array, length = other.length): number {
    return compareBytes(this.term, 0, this.length, other, 0, length);
  }

  startsWith(prefix: Uint8Array, length = prefix.length): boolean {
    return this.length >= length && compareBytes(this.term, 0, length, prefix, 0, length) === 0;
  }

  /** Moves to the first later term that does not begin with the current term's first `length` bytes (1 or more). */
  skipPrefix(length: number): boolean {
    const reader = this.#terms;
    const { bytes } = reader;
    const lastInBlock = Math.min(this.ordinal | (BLOCK - 1), this.termCount - 1);
    let { ordinal } = this;
    let { at } = reader;
    // The terms passed over need not be assembled: the next one shares only bytes that are already in place.
    while (ordinal < lastInBlock && bytes[at] >>> 4 >= length && bytes[at] < 0xf0 && (bytes[at] & 15) !== LONG) {
      at += 1 + (bytes[at] & 15);
      ordinal++;
    }
    reader.at = at;
    this.ordinal = ordinal;
    while (this.ordinal < lastInBlock) {
      this.next();
      if (this.kept < length) return true;
    }
    return this.#skipPrefixBeyondBlock(length);
  }

  text(): string {
    this.#text ??= Buffer.from(this.term.buffer);
    return this.#text.toString("utf8", 0, this.length);
  }

  /** Where the current term's postings are. */
  postings(): PostingsPointer {
    const sizes = this.#sizes;
    const blockStart = this.ordinal - (this.ordinal % BLOCK);
    if (this.#sizeOrdinal <= blockStart || this.#sizeOrdinal > this.ordinal) {
      sizes.at = this.#sizesAt;
      this.#postingsOffset = this.#blockPostings;
      this.#sizeOrdinal = blockStart;
    }
    for (;;) {
      const code = sizes.varint();
      const inOneRow = (code & 1) === 1;
      const rowBytes = inOneRow ? (code >>> 1) & 3 : sizes.varint();
      const positionBytes = inOneRow ? code >>> 3 : sizes.varint();
      const offset = this.#postingsOffset;
      this.#postingsOffset += rowBytes + positionBytes;
      if (this.#sizeOrdinal++ === this.ordinal)
        return { offset, rowCount: inOneRow ? 1 : code >>> 1, rowBytes, positionBytes };
    }
  }

  #skipPrefixBeyondBlock(length: number): boolean {
    if (this.#successor.length < length) this.#successor = new Uint8Array(length + 32);
    const successor = this.#successor;
    for (let i = 0; i < length; i++) successor[i] = this.term[i];
    if (!this.next()) return false;
    if (!this.startsWith(successor, length)) return true;
    // UTF-8 has no byte 255, so this cannot overflow.
    successor[length - 1]++;
    return this.seekCeiling(successor, length);
  }

  #end(): false {
    this.ordinal = this.termCount;
    return false;
  }

  /** Moves on by `count` terms within the block, but leaves `ordinal` to the caller. */
  #readTerms(count: number): void {
    const reader = this.#terms;
    const { bytes } = reader;
    let { at } = reader;
    let { term } = this;
    let shared = 0;
    let length = 0;
    for (; count > 0; count--) {
      const header = bytes[at++];
      shared = header >>> 4;
      length = shared + (header & 15);
      if (shared === LONG || (header & 15) === LONG) {
        reader.at = at;
        if (shared === LONG) shared = reader.varint();
        length = shared + ((header & 15) === LONG ? reader.varint() : header & 15);
        at = reader.at;
        if (length > term.length) term = this.#grow(length);
      }
      for (let i = shared; i < length; i++) term[i] = bytes[at++];
    }
    reader.at = at;
    this.kept = shared;
    this.length = length;
  }

  #grow(length: number): Uint8Array {
    const larger = new Uint8Array(length * 2);
    larger.set(this.term);
    this.term = larger;
    this.#text = undefined;
    return larger;
  }

  #enterBlock(block: number): void {
    const reader = this.#terms;
    if (block !== this.#block) {
      const address = kernels.termBlock(this.fileKey, this.chunkIndex, this.termCount, block);
      const { bytes, results } = heap;
      const length = results[0] + results[1];
      if (reader.bytes.length < length) reader.bytes = this.#sizes.bytes = new Uint8Array(length * 2);
      bytes.copy(reader.bytes, 0, address, address + length);
      this.#block = block;
      this.#sizesAt = results[0] | 0;
      this.#blockPostings = results[2];
      this.#sizeOrdinal = -1;
    }
    reader.at = 0;
  }
}
