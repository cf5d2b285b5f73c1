/**
 * A sorted dictionary. Terms are grouped 32 to a block and 64 blocks to a chunk; each chunk follows its terms' postings.
 *
 *     chunk       = block entry × blocks, terms, sizes
 *     block entry = where its terms start u32, where its sizes start u32, where its postings start u32
 *     term        = a byte of two nibbles (bytes shared with the term before, bytes that follow), the bytes that follow.
 *                   A nibble of 15 stands for a varint after that byte. A block's first term shares nothing.
 *     size        = varint (position bytes × 8 + row bytes × 2 + 1) for a term in one row
 *                 | varint (rows × 2), varint row bytes, varint position bytes
 *     chunk index = for each chunk: postings offset f64, offset f64, length u32, end of its first term u32;
 *                   then the first terms
 *
 * The dictionary of document ids has no postings and no sizes.
 */
import { ByteWriter } from "./bytes.ts";
import type { TermsEntry } from "./directory.ts";
import type { PageWriter } from "./pages.ts";
import type { PostingsSize } from "./postings-writer.ts";

export const BLOCK_TERMS = 32;
export const CHUNK_TERMS = 2048;
const BLOCK_ENTRY_BYTES = 12;
export const LONG_NIBBLE = 15;

export class TermsWriter {
  readonly #out: PageWriter;
  readonly #chunkEntries = new ByteWriter();
  readonly #firstTerms = new ByteWriter();
  readonly #blockEntries = new ByteWriter();
  readonly #terms = new ByteWriter();
  readonly #sizes = new ByteWriter();
  readonly #previous = new ByteWriter();
  #postingsBytes = 0;
  #count = 0;

  constructor(out: PageWriter) {
    this.#out = out;
  }

  /** Terms come in rising order, each straight after its postings have been written. */
  add(bytes: Uint8Array, from: number, to: number, size?: PostingsSize): void {
    if (this.#count % CHUNK_TERMS === 0) this.#firstTerms.copy(bytes, from, to);
    if (this.#count % BLOCK_TERMS === 0) {
      this.#blockEntries.uint32(this.#terms.length);
      this.#blockEntries.uint32(this.#sizes.length);
      this.#blockEntries.uint32(this.#postingsBytes);
      this.#previous.length = 0;
    }
    this.#writeTerm(bytes, from, to);
    if (size) this.#writeSize(size);
    if (++this.#count % CHUNK_TERMS === 0) this.#writeChunk();
  }

  /** Ends this dictionary; the writer can then begin another. */
  finish(occurrences: number): TermsEntry {
    if (this.#count % CHUNK_TERMS !== 0) this.#writeChunk();
    const chunkIndex = this.#out.region(this.#chunkEntries.used(), this.#firstTerms.used());
    const entry = { termCount: this.#count, occurrences, chunkIndex };
    this.#count = this.#chunkEntries.length = this.#firstTerms.length = 0;
    return entry;
  }

  #writeTerm(bytes: Uint8Array, from: number, to: number): void {
    const previous = this.#previous;
    const most = Math.min(previous.length, to - from);
    let shared = 0;
    while (shared < most && previous.bytes[shared] === bytes[from + shared]) shared++;
    const rest = to - from - shared;
    this.#terms.byte((Math.min(shared, LONG_NIBBLE) << 4) | Math.min(rest, LONG_NIBBLE));
    if (shared >= LONG_NIBBLE) this.#terms.varint(shared);
    if (rest >= LONG_NIBBLE) this.#terms.varint(rest);
    this.#terms.copy(bytes, from + shared, to);
    previous.length = shared;
    previous.copy(bytes, from + shared, to);
  }

  #writeSize({ rowCount, rowBytes, positionBytes }: PostingsSize): void {
    if (rowCount === 1 && rowBytes < 4) {
      this.#sizes.varint(positionBytes * 8 + rowBytes * 2 + 1);
    } else {
      this.#sizes.varint(rowCount * 2);
      this.#sizes.varint(rowBytes);
      this.#sizes.varint(positionBytes);
    }
    this.#postingsBytes += rowBytes + positionBytes;
  }

  /** Offsets in block entries count from the start of the chunk. */
  #writeChunk(): void {
    const { view, length: termsAt } = this.#blockEntries;
    for (let at = 0; at < termsAt; at += BLOCK_ENTRY_BYTES) {
      view.setUint32(at, view.getUint32(at, true) + termsAt, true);
      view.setUint32(at + 4, view.getUint32(at + 4, true) + termsAt + this.#terms.length, true);
    }
    const [offset, length] = this.#out.region(this.#blockEntries.used(), this.#terms.used(), this.#sizes.used());
    const entries = this.#chunkEntries;
    entries.float64(offset - this.#postingsBytes);
    entries.float64(offset);
    entries.uint32(length);
    entries.uint32(this.#firstTerms.length);
    this.#blockEntries.length = this.#terms.length = this.#sizes.length = this.#postingsBytes = 0;
  }
}
