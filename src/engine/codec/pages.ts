/**
 * The envelope of a segment file, which is the same in every format version:
 *
 *     body | CRC-32 of each 4 KiB page of the body | trailer
 *     trailer = body length f64, directory offset f64, format version u32, "cfti", CRC-32 of the table and the trailer
 *
 * The directory runs from its offset to the end of the body. No byte is used before its page has been checked.
 */
import { hash } from "node:crypto";
import { crc32 } from "node:zlib";
import { FtiError } from "../../model/errors.ts";
import type { ReadableFile, WritableFile } from "../file.ts";
import type { FileKey } from "../kernels/exports.ts";
import { heap, kernels, keyOf, PAGE, type PageSource } from "../kernels/runtime.ts";
import { ByteWriter, copyBytes } from "./bytes.ts";
import { spendOnCache } from "./cache-meter.ts";

export const SEGMENT_FORMAT = 2;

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

const readBuffer = new Uint8Array(PAGE * PAGES_PER_CALL);

/** 62 bits of a digest, as a double that is neither NaN nor infinite. */
function keyFor(identity: string): FileKey {
  const digest = hash("sha256", identity, "buffer");
  digest[7] &= 0x3f;
  return digest.readDoubleLE();
}

/** A table that is worked out from a file, and has pages of its own in the cache. */
interface DerivedPages extends PageSource {
  pageCount: number;
}

export class PageReader implements PageSource {
  readonly key: FileKey;
  lastUse = -1;
  readonly directory: Region;
  /** Stands for the whole contents. */
  readonly checksum: number;
  readonly isInOlderFormat: boolean;
  readonly #file: ReadableFile;
  readonly #bodyLength: number;
  readonly #checksums: DataView;
  readonly #derived = new Map<string, DerivedPages>();

  constructor(file: ReadableFile) {
    this.#file = file;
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
    this.isInOlderFormat = format < SEGMENT_FORMAT;
    const directoryOffset = trailer.getFloat64(8, true);
    this.directory = [directoryOffset, bodyLength - directoryOffset];
    this.#bodyLength = bodyLength;
    this.#checksums = new DataView(tail.buffer);
    this.key = keyFor(`${file.size} ${this.checksum} ${file.name}`);
  }

  loadPage(page: number, into: Uint8Array): void {
    spendOnCache(WORK_PER_PAGE);
    this.#readChecked(page * PAGE, into);
  }

  /** Reads through the cache. */
  uint32(offset: number): number {
    const address = kernels.reserve(4);
    kernels.readBytes(keyOf(this), offset, 4, address);
    return heap.ints[address >> 2] >>> 0;
  }

  /** Reads a region past the cache, to a buffer of its own, so that typed arrays can be laid over it. */
  read([offset, length]: Region): Uint8Array<ArrayBuffer> {
    spendOnCache(Math.ceil(length / PAGE) * WORK_PER_PAGE);
    const bytes = new Uint8Array(length);
    const end = offset + length;
    for (let at = offset - (offset % PAGE); at < end; at += readBuffer.length) {
      const pages = this.#readChecked(at, readBuffer.subarray(0, Math.ceil((end - at) / PAGE) * PAGE));
      const from = Math.max(offset, at);
      bytes.set(pages.subarray(from - at, end - at), from - offset);
    }
    return bytes;
  }

  json<Value>(region: Region): Value {
    return JSON.parse(Buffer.from(this.read(region).buffer).toString()) as Value;
  }

  /**
   * Lets kernels read a table that is worked out from this file. `table` is called whenever the cache lacks one of its
   * pages, and must call no kernel. Without it, the pages are a kernel's own to make.
   */
  derived(name: string, bytes: number, table?: () => ArrayBufferView): PageSource {
    let pages = this.#derived.get(name);
    if (!pages) {
      const loadPage = (page: number, into: Uint8Array): void => {
        const { buffer, byteOffset } = table!();
        into.set(new Uint8Array(buffer, byteOffset + page * PAGE, Math.min(PAGE, bytes - page * PAGE)));
      };
      pages = { key: keyFor(`${this.key} ${name}`), lastUse: -1, pageCount: Math.ceil(bytes / PAGE), loadPage };
      this.#derived.set(name, pages);
    }
    return pages;
  }

  verify(): void {
    for (let at = 0; at < this.#bodyLength; at += readBuffer.length) this.#readChecked(at, readBuffer);
  }

  /** Frees what the page cache holds of this file. */
  forget(): void {
    kernels.forgetPages(this.key, Math.ceil(this.#bodyLength / PAGE));
    for (const { key, pageCount } of this.#derived.values()) kernels.forgetPages(key, pageCount);
  }

  /** Fills `into`, which is whole pages long, or as much of it as the body has left. Gives what was filled. */
  #readChecked(offset: number, into: Uint8Array): Uint8Array {
    const length = Math.min(into.length, this.#bodyLength - offset);
    const pages = this.#readRaw(into.subarray(0, length), offset);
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
    return new FtiError("index_corrupt", `The index file ${this.#file.name} is damaged: ${problem}`, {
      path: this.#file.name,
    });
  }
}
