import { isUtf8 } from "node:buffer";
import { inflateRawSync } from "node:zlib";
import { Inflate } from "fflate";
import { MB } from "../../util/units.ts";
import { decode, detectCharset } from "../charset.ts";
import { corrupt, ENCRYPTED, NOT_BUILT_IN, tooLarge, Unreadable } from "../failure.ts";

const END_OF_DIRECTORY = Buffer.from("PK\x05\x06");
const DIRECTORY_ENTRY = 0x02014b50;
const LOCAL_HEADER = 0x04034b50;
const ZIP64_LOCATOR = 0x07064b50;
const IN_ZIP64_FIELD = 0xffffffff;
const STORED = 0;
const DEFLATED = 8;
const ENCRYPTED_FLAG = 1;

const OTHER_COMPRESSION = {
  ...NOT_BUILT_IN,
  reason: "is packed in a way that is not built in; set tika_url to have it read",
};
const OVERGROWN = tooLarge("unpacks to far more than its size");

/** A larger part is inflated a slice at a time, so that memory does not grow with it. */
const WHOLE_PART_BYTES = 16 * MB;
const SLICE_BYTES = 16 * 2 ** 10;

interface Entry {
  name: string;
  flags: number;
  method: number;
  size: number;
  packedSize: number;
  headerAt: number;
}

/** Finds parts through the central directory and unpacks only those asked for, never past their declared size. */
export class Zip {
  readonly #file: Buffer;
  readonly #onUnpack: (bytes: number) => void;
  readonly #entries = new Map<string, Entry>();

  /** `onUnpack` is told the size of a part before it is unpacked, and may throw. */
  constructor(file: Buffer, onUnpack: (bytes: number) => void) {
    this.#file = file;
    this.#onUnpack = onUnpack;
    const found: { name: Buffer; entry: Omit<Entry, "name"> }[] = [];
    const { start, shift } = findDirectory(file);
    for (let at = start; file.readUInt32LE(at) === DIRECTORY_ENTRY;) {
      const extraAt = at + 46 + file.readUInt16LE(at + 28);
      const commentAt = extraAt + file.readUInt16LE(at + 30);
      found.push({
        name: file.subarray(at + 46, extraAt),
        entry: readEntry(file, at, file.subarray(extraAt, commentAt)),
      });
      at = commentAt + file.readUInt16LE(at + 32);
    }
    const charset = charsetOfNames(found.map(({ name }) => name));
    for (const { name: bytes, entry } of found) {
      const name = decode(bytes, isUtf8(bytes) ? "utf-8" : charset);
      let part = partName(name);
      // An archive may hold both `a.txt` and `A.txt`.
      while (this.#entries.has(part)) part += `\0${this.#entries.size}`;
      const headerAt = isHeaderAt(file, entry.headerAt + shift) ? entry.headerAt + shift : entry.headerAt;
      this.#entries.set(part, { name, ...entry, headerAt });
    }
  }

  /** In lower case, since part names ignore it. */
  get names(): string[] {
    return [...this.#entries.keys()];
  }

  /** A name of `names`, as the archive spells it. */
  writtenName(name: string): string {
    return this.#entries.get(name)?.name ?? name;
  }

  has(name: string): boolean {
    return this.#entries.has(name);
  }

  /** Empty for a part that does not exist. */
  bytes(name: string): Buffer {
    const entry = this.#entries.get(name);
    if (!entry) return Buffer.alloc(0);
    const packed = this.#take(entry);
    if (entry.method === STORED) return packed;
    try {
      return entry.size === 0 ? Buffer.alloc(0) : inflateRawSync(packed, { maxOutputLength: entry.size });
    } catch (thrown) {
      throw thrown instanceof RangeError ? new Unreadable(OVERGROWN) : thrown;
    }
  }

  *text(name: string): Generator<string> {
    const entry = this.#entries.get(name);
    if (!entry || entry.method === STORED || entry.size <= WHOLE_PART_BYTES) {
      const bytes = this.bytes(name);
      yield decode(bytes, detectCharset(bytes).charset);
      return;
    }
    const packed = this.#take(entry);
    const decoder = new TextDecoder();
    const inflated: Uint8Array[] = [];
    const inflater = new Inflate((chunk) => inflated.push(chunk));
    let room = entry.size;
    for (let at = 0; at < packed.length; at += SLICE_BYTES) {
      inflater.push(packed.subarray(at, at + SLICE_BYTES), at + SLICE_BYTES >= packed.length);
      for (const chunk of inflated.splice(0)) {
        room -= chunk.length;
        if (room < 0) throw new Unreadable(OVERGROWN);
        yield decoder.decode(chunk, { stream: true });
      }
    }
  }

  #take({ flags, method, size, packedSize, headerAt }: Entry): Buffer {
    if (flags & ENCRYPTED_FLAG) throw new Unreadable(ENCRYPTED);
    if (method !== STORED && method !== DEFLATED) throw new Unreadable(OTHER_COMPRESSION);
    if (!isHeaderAt(this.#file, headerAt)) throw new Unreadable(corrupt("it is not where its archive says"));
    this.#onUnpack(Math.max(size, packedSize));
    const start = headerAt + 30 + this.#file.readUInt16LE(headerAt + 26) + this.#file.readUInt16LE(headerAt + 28);
    return this.#file.subarray(start, start + packedSize);
  }
}

export function partName(path: string): string {
  return path.replaceAll("\\", "/").replace(/^\//, "").toLowerCase();
}

/** Windows writes names in the DOS code page of its language. */
function charsetOfNames(names: Buffer[]): string {
  const legacy = names.filter((name) => !isUtf8(name)).map((name) => name.toString("latin1"));
  const { charset } = detectCharset(Buffer.from(legacy.join("\n"), "latin1"));
  return /^windows-125[0247]$|^iso-8859-2$|^utf-/.test(charset) ? "dos" : charset;
}

/** Bytes that were put before or into an archive move all after them by `shift`, while its offsets stay as they were. */
function findDirectory(file: Buffer): { start: number; shift: number } {
  const end = file.lastIndexOf(END_OF_DIRECTORY);
  if (end < 0 || end + 22 > file.length) throw new Unreadable(corrupt("the end of the archive is missing"));
  const isZip64 = end >= 20 && file.readUInt32LE(end - 20) === ZIP64_LOCATOR;
  const declared = isZip64
    ? Number(file.readBigUInt64LE(Number(file.readBigUInt64LE(end - 12)) + 48))
    : file.readUInt32LE(end + 16);
  const size = file.readUInt32LE(end + 12);
  const start = [declared, end - size].find((at) => at >= 0 && at < end && file.readUInt32LE(at) === DIRECTORY_ENTRY);
  if (start !== undefined) return { start, shift: start - declared };
  if (size > 0) throw new Unreadable(corrupt("the directory of the archive is missing"));
  return { start: end, shift: 0 };
}

function isHeaderAt(file: Buffer, at: number): boolean {
  return at >= 0 && at + 4 <= file.length && file.readUInt32LE(at) === LOCAL_HEADER;
}

function readEntry(file: Buffer, at: number, extra: Buffer): Omit<Entry, "name"> {
  let wideAt = 0;
  while (wideAt + 4 <= extra.length && extra.readUInt16LE(wideAt) !== 1) wideAt += 4 + extra.readUInt16LE(wideAt + 2);
  // The Zip64 field holds, in this order, just the values that did not fit.
  const [size, packedSize, headerAt] = [24, 20, 42].map((offset) => {
    const value = file.readUInt32LE(at + offset);
    return value === IN_ZIP64_FIELD ? Number(extra.readBigUInt64LE((wideAt += 8) - 4)) : value;
  });
  return { flags: file.readUInt16LE(at + 8), method: file.readUInt16LE(at + 10), size, packedSize, headerAt };
}
