/**
 * The envelope of a segment file, which is the same in every format version:
 *
 *     body | CRC-32 of each 4 KiB page of the body | trailer
 *     trailer = body length f64, directory offset f64, format version u32, "cfti", CRC-32 of the table and the trailer
 *
 * The directory runs from its offset to the end of the body. No byte is used before its page has been checked.
 */
import { crc32 } from "node:zlib";
import { FtiError } from "../../model/errors.ts";
import type { ReadableFile, WritableFile } from "../file.ts";
import { type ByteReader, ByteWriter, copyBytes, type Extent, newExtent } from "./bytes.ts";
import { type ExtentCache, FileCache } from "./cache.ts";

export const SEGMENT_FORMAT = 1;

const PAGE = 4096;
const PAGES_PER_CALL = 16;
const TRAILER = 28;
const MAGIC = 0x69746663;
const WORK_PER_PAGE = 400;

/** Where something lies in the body. */
export type Region = [offset: number, length: number];

export class PageWriter {
  readonly #file: WritableFile;
  readonly #buffer = new Uint8Array(PAGE * PAGES_PER_CALL);
  readonly #checksums = new ByteWriter();
  #buffered = 0;
  #flushed = 0;

  constructor(file: WritableFile) {
    this.#file = file;
  }

  get offset(): number {
    return this.#flushed + this.#buffered;
  }

  write(bytes: Uint8Array, length: number): void {
    for (let from = 0; from < length;) {
      const to = Math.min(length, from + this.#buffer.length - this.#buffered);
      copyBytes(bytes, from, to, this.#buffer, this.#buffered);
      this.#buffered += to - from;
      from = to;
      if (this.#buffered === this.#buffer.length) this.#flush();
    }
  }

  /** Writes the arrays back to back, as they are in memory. */
  region(...arrays: ArrayBufferView[]): Region {
    const start = this.offset;
    for (const { buffer, byteOffset, byteLength } of arrays) {
      this.write(new Uint8Array(buffer, byteOffset, byteLength), byteLength);
    }
    return [start, this.offset - start];
  }

  json(value: unknown): Region {
    return this.region(Buffer.from(JSON.stringify(value)));
  }

  finish(directory: unknown, format = SEGMENT_FORMAT): void {
    const [directoryOffset] = this.json(directory);
    this.#flush();
    const tail = this.#checksums;
    tail.float64(this.#flushed);
    tail.float64(directoryOffset);
    tail.uint32(format);
    tail.uint32(MAGIC);
    tail.uint32(crc32(tail.used()));
    this.#file.append(tail.used());
  }

  #flush(): void {
    const full = this.#buffer.subarray(0, this.#buffered);
    for (let at = 0; at < full.length; at += PAGE) this.#checksums.uint32(crc32(full.subarray(at, at + PAGE)));
    if (full.length > 0) this.#file.append(full);
    this.#flushed += full.length;
    this.#buffered = 0;
  }
}

const scratch = newExtent(PAGE * PAGES_PER_CALL);
const readBuffer = scratch.bytes.subarray(0, PAGE * PAGES_PER_CALL);

export class PageReader {
  /** Pages are kept under their number, longer extents under -1 - their offset, and derived things under a name. */
  readonly shelf: FileCache;
  readonly directory: Region;
  /** Stands for the whole contents. */
  readonly checksum: number;
  readonly #file: ReadableFile;
  readonly #bodyLength: number;
  readonly #checksums: DataView;

  constructor(file: ReadableFile, cache: ExtentCache) {
    this.#file = file;
    this.shelf = new FileCache(cache);
    if (file.size < TRAILER) throw this.#corrupt("it is too short");
    const trailer = new DataView(this.#readRaw(new Uint8Array(TRAILER), file.size - TRAILER).buffer);
    const bodyLength = trailer.getFloat64(0, true);
    const expectedSize = bodyLength + 4 * Math.ceil(bodyLength / PAGE) + TRAILER;
    if (trailer.getUint32(20, true) !== MAGIC || expectedSize !== file.size) throw this.#corrupt("its end is missing");
    const tail = this.#readRaw(new Uint8Array(file.size - bodyLength), bodyLength);
    this.checksum = trailer.getUint32(24, true);
    if (crc32(tail.subarray(0, -4)) !== this.checksum) throw this.#corrupt("its checksum table is altered");
    const format = trailer.getUint32(16, true);
    if (format > SEGMENT_FORMAT) {
      const reason = `${file.name} is in format ${format}, and this couch-fti reads up to ${SEGMENT_FORMAT}`;
      throw new FtiError("index_too_new", reason, { hint: "Upgrade couch-fti, or give it another dir." });
    }
    const directoryOffset = trailer.getFloat64(8, true);
    this.directory = [directoryOffset, bodyLength - directoryOffset];
    this.#bodyLength = bodyLength;
    this.#checksums = new DataView(tail.buffer);
  }

  /** Points `reader` at `offset`, with at least `length` bytes before it, through the cache. */
  point(reader: ByteReader, offset: number, length: number): void {
    const page = Math.floor(offset / PAGE);
    const within = offset - page * PAGE;
    if (within + length <= PAGE) reader.point(this.shelf.get<Extent>(page) ?? this.#loadPage(page), within);
    else reader.point(this.shelf.get<Extent>(-1 - offset) ?? this.#loadExtent(offset, length), 0);
  }

  /** As `point`, but past the cache. The bytes are good only until the next read of any file. */
  borrow(reader: ByteReader, offset: number, length: number): void {
    const within = offset % PAGE;
    const pageCount = Math.ceil((within + length) / PAGE);
    if (pageCount > PAGES_PER_CALL) return reader.point(this.read([offset, length]), 0);
    this.shelf.spend(pageCount * WORK_PER_PAGE);
    this.#readChecked(offset - within, pageCount);
    reader.point(scratch, within);
  }

  /** Reads a region past the cache, to the start of a buffer of its own, so that typed arrays can be laid over it. */
  read([offset, length]: Region): Extent {
    this.shelf.spend(Math.ceil(length / PAGE) * WORK_PER_PAGE);
    const extent = newExtent(length);
    const end = offset + length;
    for (let at = offset - (offset % PAGE); at < end; at += readBuffer.length) {
      const pages = this.#readChecked(at, Math.min(PAGES_PER_CALL, Math.ceil((end - at) / PAGE)));
      const from = Math.max(offset, at);
      extent.bytes.set(pages.subarray(from - at, end - at), from - offset);
    }
    return extent;
  }

  json<Value>(region: Region): Value {
    return JSON.parse(Buffer.from(this.read(region).bytes.buffer, 0, region[1]).toString()) as Value;
  }

  verify(): void {
    for (let at = 0; at < this.#bodyLength; at += readBuffer.length) this.#readChecked(at, PAGES_PER_CALL);
  }

  #loadPage(page: number): Extent {
    const length = Math.min(PAGE, this.#bodyLength - page * PAGE);
    return this.shelf.put(page, this.read([page * PAGE, length]), length);
  }

  #loadExtent(offset: number, length: number): Extent {
    return this.shelf.put(-1 - offset, this.read([offset, length]), length);
  }

  #readChecked(offset: number, pageCount: number): Uint8Array {
    const length = Math.min(pageCount * PAGE, this.#bodyLength - offset);
    const pages = this.#readRaw(readBuffer.subarray(0, length), offset);
    for (let at = 0; at < length; at += PAGE) {
      const expected = this.#checksums.getUint32(((offset + at) / PAGE) * 4, true);
      if (crc32(pages.subarray(at, at + PAGE)) !== expected)
        throw this.#corrupt(`the page at ${offset + at} is altered`);
    }
    return pages;
  }

  #readRaw(into: Uint8Array, position: number): Uint8Array {
    if (this.#file.read(into, position) !== into.length) throw this.#corrupt("it has been cut short");
    return into;
  }

  #corrupt(problem: string): FtiError {
    return new FtiError("index_corrupt", `The index file ${this.#file.name} is damaged: ${problem}`);
  }
}
