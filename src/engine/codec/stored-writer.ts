/**
 * Each row's record. Short ones are kept so that fetching one is a copy: what all 32 of a block start and end with, which
 * is mostly the names of fields, is kept once.
 *
 *     short block = prefix length u8, suffix length u8, middle's length u8 × 32, long rows u32 (a bit each),
 *                   prefix, suffix, middles
 *     middle      = the rest of the record | for a long row, the number of its long record u32
 *     short index = offsets f64 × blocks
 *
 * Long ones are compressed in small blocks, so that fetching one unpacks little else.
 *
 *     long block = varint length × records, the records compressed
 *     long index = offsets f64 × (blocks + 1), first records i32 × (blocks + 1), lengths i32 × blocks
 *
 * In format 1 every record is a long one, numbered as its row is, and the index has no lengths, as its blocks adjoin.
 */
import { IntList } from "../int-list.ts";
import { ByteWriter } from "./bytes.ts";
import type { StoredEntry } from "./directory.ts";
import { compress } from "./lz.ts";
import type { PageWriter } from "./pages.ts";

export const MOST_SHORT_BYTES = 255;
const SHORT_BLOCK_ROWS = 32;
const LONG_BLOCK_BYTES = 2048;

/** Where a short record is among the held bytes. */
interface ShortRecord {
  from: number;
  to: number;
}

export class StoredWriter {
  readonly #out: PageWriter;
  readonly #long: LongRecordWriter;
  readonly #offsets: number[] = [];
  readonly #block = new ByteWriter();
  readonly #held = new ByteWriter();
  /** The rows of the unfinished block. A number stands for a long record. */
  #rows: (ShortRecord | number)[] = [];

  constructor(out: PageWriter) {
    this.#out = out;
    this.#long = new LongRecordWriter(out);
  }

  /** Takes the next row's record. */
  add(bytes: Uint8Array, from: number, to: number): void {
    const held = this.#held;
    if (to - from > MOST_SHORT_BYTES) {
      this.#rows.push(this.#long.add(bytes, from, to));
    } else {
      this.#rows.push({ from: held.length, to: held.length + to - from });
      held.copy(bytes, from, to);
    }
    if (this.#rows.length === SHORT_BLOCK_ROWS) this.#writeBlock();
  }

  finish(): StoredEntry {
    if (this.#rows.length > 0) this.#writeBlock();
    return { ...this.#long.finish(), shortIndex: this.#out.region(Float64Array.from(this.#offsets))[0] };
  }

  #writeBlock(): void {
    const { bytes } = this.#held;
    const rows = this.#rows;
    const block = this.#block;
    const shorts = rows.filter((row) => typeof row !== "number");
    const [prefix, suffix] = affixLengths(bytes, shorts);
    block.byte(prefix);
    block.byte(suffix);
    for (const row of rows) block.byte(typeof row === "number" ? 4 : row.to - row.from - prefix - suffix);
    for (let i = rows.length; i < SHORT_BLOCK_ROWS; i++) block.byte(0);
    block.uint32(
      rows.reduce<number>((longRows, row, i) => (typeof row === "number" ? longRows | (1 << i) : longRows), 0),
    );
    if (shorts.length > 0) {
      block.copy(bytes, shorts[0].from, shorts[0].from + prefix);
      block.copy(bytes, shorts[0].to - suffix, shorts[0].to);
    }
    for (const row of rows) {
      if (typeof row === "number") block.uint32(row);
      else block.copy(bytes, row.from + prefix, row.to - suffix);
    }
    this.#offsets.push(this.#out.offset);
    this.#out.write(block.bytes, block.length);
    this.#rows = [];
    this.#held.length = block.length = 0;
  }
}

/** How many bytes all the records start with alike, and how many more they all end with. */
function affixLengths(bytes: Uint8Array, records: ShortRecord[]): [prefix: number, suffix: number] {
  if (records.length === 0) return [0, 0];
  const alike = (a: number, b: number, step: number, most: number): number => {
    let count = 0;
    while (count < most && bytes[a + count * step] === bytes[b + count * step]) count++;
    return count;
  };
  const shortest = Math.min(...records.map(({ from, to }) => to - from));
  const prefix = records.reduce((most, { from }) => alike(from, records[0].from, 1, most), shortest);
  const suffix = records.reduce((most, { to }) => alike(to - 1, records[0].to - 1, -1, most), shortest - prefix);
  return [prefix, suffix];
}

class LongRecordWriter {
  readonly #out: PageWriter;
  readonly #offsets: number[] = [];
  readonly #firstRecords = new IntList();
  readonly #lengths = new IntList();
  readonly #block = new ByteWriter();
  readonly #records = new ByteWriter();
  #count = 0;

  constructor(out: PageWriter) {
    this.#out = out;
    this.#firstRecords.push(0);
  }

  /** Gives the record's number. */
  add(bytes: Uint8Array, from: number, to: number): number {
    this.#block.varint(to - from);
    this.#records.copy(bytes, from, to);
    this.#count++;
    if (this.#records.length >= LONG_BLOCK_BYTES) this.#writeBlock();
    return this.#count - 1;
  }

  finish(): StoredEntry {
    if (this.#records.length > 0) this.#writeBlock();
    const offsets = Float64Array.from([...this.#offsets, this.#out.offset]);
    const blockIndex = this.#out.region(offsets, this.#firstRecords.used(), this.#lengths.used());
    return { blockCount: this.#offsets.length, blockIndex };
  }

  #writeBlock(): void {
    compress(this.#records, this.#block);
    this.#offsets.push(this.#out.offset);
    this.#lengths.push(this.#block.length);
    this.#firstRecords.push(this.#count);
    this.#out.write(this.#block.bytes, this.#block.length);
    this.#block.length = this.#records.length = 0;
  }
}
