/**
 * The rows that hold one term, in blocks of 128, and then its positions.
 *
 *     rows      = skip entry × blocks (only if there are several), block × blocks, a bit for every row (only if dense)
 *     skip      = last row i32, end of the block u32, end of its positions u32, peak impact f32
 *     block     = packed gaps between rows, packed frequencies less 1
 *               | for under 8 rows, each: varint (gap × 2 + 1 if the frequency is 1), else also the frequency as a varint
 *     positions = for each block, one packed run: within each row, the first position and then the differences
 *
 * Positions are left out if they are all 0, as they are for most unanalysed fields.
 */
import { bitSetWords, setBit } from "../bits.ts";
import { IntList } from "../int-list.ts";
import { ByteWriter } from "./bytes.ts";
import type { PageWriter } from "./pages.ts";

export const BLOCK_ROWS = 128;
const FEWEST_PACKED = 8;

/** A term in one row of 32 or more also has a bit set, through which rows are counted and tested without decoding. */
export function isDense(rowsWithTerm: number, rowsInSegment: number): boolean {
  return rowsWithTerm > BLOCK_ROWS && rowsWithTerm * 32 >= rowsInSegment;
}

/** What the dictionary keeps of a term's postings. */
export interface PostingsSize {
  rowCount: number;
  rowBytes: number;
  positionBytes: number;
}

export class PostingsWriter {
  /** Of the term that was last finished. */
  readonly size: PostingsSize = { rowCount: 0, rowBytes: 0, positionBytes: 0 };
  readonly #out: PageWriter;
  readonly #lengths: Uint8Array;
  #normCache: Float64Array = new Float64Array(256);

  readonly #skips = new ByteWriter();
  readonly #blocks = new ByteWriter();
  readonly #positions = new ByteWriter();
  readonly #termRows = new IntList(1024);
  #anyPosition = 0;

  readonly #rows = new Int32Array(BLOCK_ROWS);
  readonly #gaps = new Int32Array(BLOCK_ROWS);
  readonly #repeats = new Int32Array(BLOCK_ROWS);
  readonly #differences = new IntList(1024);
  #held = 0;
  #lastRow = -1;
  #lastPosition = 0;

  /** `lengths` holds the length byte of each row, for whichever field is being written. */
  constructor(out: PageWriter, lengths: Uint8Array) {
    this.#out = out;
    this.#lengths = lengths;
  }

  startField(normCache: Float64Array): void {
    this.#normCache = normCache;
  }

  /** One occurrence. They come in order of row, then position. */
  add(row: number, position: number): void {
    if (row === this.#lastRow) {
      this.#repeats[this.#held - 1]++;
      this.#differences.push(position - this.#lastPosition);
    } else {
      if (this.#held === BLOCK_ROWS) this.#writeBlock(true);
      const i = this.#held++;
      this.#rows[i] = row;
      this.#gaps[i] = row - this.#lastRow - 1;
      this.#repeats[i] = 0;
      this.#lastRow = row;
      this.#differences.push(position);
    }
    this.#lastPosition = position;
    this.#anyPosition |= position;
  }

  /** Writes the term's postings and sets `size`. False if it had none. Its rows get `value` in `column`. */
  finishTerm(column: Int32Array | undefined, value: number): boolean {
    if (this.#held === 0) return false;
    this.#writeBlock(this.#termRows.length > 0);
    if (isDense(this.#termRows.length, this.#lengths.length)) this.#writeBits();
    if (column) for (let i = 0; i < this.#termRows.length; i++) column[this.#termRows.values[i]] = value;
    this.size.rowCount = this.#termRows.length;
    this.size.rowBytes = this.#skips.length + this.#blocks.length;
    this.size.positionBytes = this.#anyPosition === 0 ? 0 : this.#positions.length;
    this.#out.write(this.#skips.bytes, this.#skips.length);
    this.#out.write(this.#blocks.bytes, this.#blocks.length);
    this.#out.write(this.#positions.bytes, this.size.positionBytes);
    this.#skips.length = this.#blocks.length = this.#positions.length = this.#termRows.length = this.#anyPosition = 0;
    this.#lastRow = -1;
    return true;
  }

  #writeBlock(withSkip: boolean): void {
    const held = this.#held;
    const blocks = this.#blocks;
    if (held >= FEWEST_PACKED) {
      blocks.pack(this.#gaps, held);
      blocks.pack(this.#repeats, held);
    } else {
      for (let i = 0; i < held; i++) {
        blocks.varint(this.#gaps[i] * 2 + (this.#repeats[i] === 0 ? 1 : 0));
        if (this.#repeats[i] > 0) blocks.varint(this.#repeats[i] + 1);
      }
    }
    this.#positions.pack(this.#differences.values, this.#differences.length);
    if (withSkip) this.#writeSkip();
    for (let i = 0; i < held; i++) this.#termRows.push(this.#rows[i]);
    this.#held = this.#differences.length = 0;
  }

  #writeBits(): void {
    const bits = new Int32Array(bitSetWords(this.#lengths.length));
    for (const row of this.#termRows.used()) setBit(bits, row);
    this.#blocks.copy(new Uint8Array(bits.buffer), 0, bits.byteLength);
  }

  #writeSkip(): void {
    let peak = 0;
    for (let i = 0; i < this.#held; i++) {
      const impact = (this.#repeats[i] + 1) * this.#normCache[this.#lengths[this.#rows[i]]];
      if (impact > peak) peak = impact;
    }
    this.#skips.uint32(this.#lastRow);
    this.#skips.uint32(this.#blocks.length);
    this.#skips.uint32(this.#positions.length);
    // Nudged up, so that rounding to single precision leaves it an upper bound.
    this.#skips.float32(peak * (1 + 2 ** -22));
  }
}
