/** Reads what `StoredWriter` wrote. */
import { lowerBound } from "../int-list.ts";
import type { Address } from "../kernels/exports.ts";
import { heap, kernels, keyOf } from "../kernels/runtime.ts";
import { ByteReader, ByteWriter } from "./bytes.ts";
import { spendOnCache } from "./cache-meter.ts";
import type { StoredEntry } from "./directory.ts";
import type { PageReader } from "./pages.ts";
import { skipFormat1Id } from "./record.ts";
import { MOST_SHORT_BYTES, type StoredWriter } from "./stored-writer.ts";

/** A longer block is read past the page cache, where it would push out much that is used more often. */
const MOST_CACHED_BLOCK_BYTES = 2 ** 16;

interface LongIndex {
  offsets: Float64Array;
  firstRecords: Int32Array;
  lengths: Int32Array | undefined;
}

/** A block of long records, unpacked in reserved space. Record `first + i` runs from `bounds[i]` up to `bounds[i + 1]`. */
interface LongBlock {
  address: Address;
  first: number;
  bounds: number[];
}

export class StoredReader {
  readonly #file: PageReader;
  readonly #entry: StoredEntry;
  #longIndex: LongIndex | undefined;

  constructor(file: PageReader, entry: StoredEntry) {
    this.#file = file;
    this.#entry = entry;
  }

  /** Copies a row's short record and gives its length. For a long one, it gives the complement of its number. */
  copyShort(row: number, into: Address): number {
    const { shortIndex } = this.#entry;
    return shortIndex === undefined ? ~row : kernels.copyShortRecord(keyOf(this.#file), shortIndex, row, into);
  }

  longRecord(number: number): string {
    const { address, first, bounds } = this.#unpack(number, false);
    spendOnCache(bounds[number - first + 1] >>> 4);
    const from = this.#startOf(heap.bytes, address + bounds[number - first]);
    return heap.bytes.toString("utf8", from, address + bounds[number - first + 1]);
  }

  /** Gives a function that adds a row's record to `out`. Given rising rows, it unpacks each block once. */
  copierTo(out: StoredWriter): (row: number) => void {
    const short = kernels.allocate(MOST_SHORT_BYTES);
    const contents = new ByteWriter();
    let block: LongBlock = { address: 0, first: 0, bounds: [0] };
    return (row) => {
      const length = this.copyShort(row, short);
      if (length >= 0) return out.add(heap.bytes, short, short + length);
      const number = ~length;
      if (number < block.first || number >= block.first + block.bounds.length - 1) {
        block = this.#unpack(number, true);
        contents.length = 0;
        contents.copy(heap.bytes, block.address, block.address + block.bounds.at(-1)!);
      }
      const { first, bounds } = block;
      out.add(contents.bytes, this.#startOf(contents.bytes, bounds[number - first]), bounds[number - first + 1]);
    };
  }

  #startOf(bytes: Uint8Array, record: number): number {
    return this.#entry.shortIndex === undefined ? skipFormat1Id(bytes, record) : record;
  }

  /** Unpacks the block that holds a long record: all of it, or as far as that record. */
  #unpack(number: number, isWhole: boolean): LongBlock {
    const { offsets, firstRecords, lengths } = (this.#longIndex ??= this.#readLongIndex());
    const block = lowerBound(firstRecords, number + 1, 0, firstRecords.length) - 1;
    const length = lengths ? lengths[block] : offsets[block + 1] - offsets[block];
    spendOnCache(length >>> 3);
    const packed = kernels.reserve(length);
    if (length <= MOST_CACHED_BLOCK_BYTES) kernels.readBytes(keyOf(this.#file), offsets[block], length, packed);
    else heap.bytes.set(this.#file.read([offsets[block], length]), packed);

    const reader = new ByteReader(heap.bytes, packed);
    const first = firstRecords[block];
    const bounds = [0];
    for (let i = 0; first + i < firstRecords[block + 1]; i++) bounds.push(bounds[i] + reader.varint());
    const unpackedLength = reader.varint();
    const address = kernels.reserve(length + unpackedLength) + length;
    kernels.decompress(reader.at, address, isWhole ? unpackedLength : bounds[number - first + 1]);
    return { address, first, bounds };
  }

  #readLongIndex(): LongIndex {
    const { blockCount, blockIndex, shortIndex } = this.#entry;
    const { buffer } = this.#file.read(blockIndex);
    return {
      offsets: new Float64Array(buffer, 0, blockCount + 1),
      firstRecords: new Int32Array(buffer, (blockCount + 1) * 8, blockCount + 1),
      lengths: shortIndex === undefined ? undefined : new Int32Array(buffer, (blockCount + 1) * 12, blockCount),
    };
  }
}
