import type { IntList } from "../int-list.ts";
import type { Address } from "../kernels/exports.ts";
import { heap, intsAt, kernels, keyOf } from "../kernels/runtime.ts";
import type { PageReader } from "./pages.ts";
import { BLOCK_ROWS, type PostingsSize } from "./postings-writer.ts";

/** Above every row, so that loops need no separate flag for the end. */
export const END = 0x3fffffff;

/** Where a term's postings are in a segment. */
export interface PostingsPointer extends PostingsSize {
  offset: number;
}

/**
 * A reader of one term's postings, a block at a time and in any order. Its state is in scratch memory, where
 * kernels/assembly/postings.ts does the work, so it lasts only until `withScratch` ends.
 */
export class Postings {
  readonly address: Address;
  rowCount = 0;
  #rows: Int32Array | undefined;

  /** It can be opened again and again, on terms in up to `mostRows` rows. */
  constructor(mostRows = END) {
    this.address = kernels.newPostings(mostRows);
  }

  get blockCount(): number {
    return (this.rowCount + BLOCK_ROWS - 1) >>> 7;
  }

  /** Starts with the rows of the loaded block. */
  get rows(): Int32Array {
    return (this.#rows ??= intsAt(heap.ints[this.address >> 2], BLOCK_ROWS));
  }

  open(segment: { file: PageReader; rowCount: number }, pointer: PostingsPointer): this {
    const { offset, rowCount, rowBytes, positionBytes } = pointer;
    kernels.openPostings(
      this.address,
      keyOf(segment.file),
      offset,
      rowCount,
      rowBytes,
      positionBytes,
      segment.rowCount,
    );
    this.rowCount = rowCount;
    return this;
  }

  /** Gives the number of rows in the block. */
  load(block: number): number {
    return kernels.loadBlock(this.address, block);
  }

  /** Loads the block that holds `row` and gives its index there, or -1. Quickest when rows are asked for in order. */
  locate(row: number): number {
    return kernels.locate(this.address, row);
  }

  /** The first row that is not below `row`, or END. */
  nextRow(row: number): number {
    return kernels.nextRow(this.address, row);
  }

  /** Of the loaded block's row `index`. */
  frequencyAt(index: number): number {
    return kernels.frequencyAt(this.address, index);
  }

  /** Appends the positions of the loaded block's row `index` to `out`. */
  readPositions(index: number, out: IntList): void {
    const list = kernels.listPositions(this.address, index) >> 2;
    const { ints } = heap;
    const count = ints[list];
    out.reserve(count);
    for (let i = 1; i <= count; i++) out.values[out.length++] = ints[list + i];
  }
}
