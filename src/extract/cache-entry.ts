import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";

const compress = promisify(gzip);
const inflate = promisify(gunzip);
const COUNT_BYTES = 4;

/** A small JSON value, and bytes of any length beside it. */
export interface CacheRecord<T> {
  value: T;
  slices: Uint8Array[];
}

/**
 * The layout is the number of blocks, and then each block's length and its gzipped bytes. The first block is the value.
 * Numbers are 32 bits, little-endian. Blocks are packed one by one, so no step on the main thread is long.
 */
export async function packEntry({ value, slices }: CacheRecord<unknown>): Promise<Buffer[]> {
  const parts = [count(1 + slices.length)];
  for (const block of [Buffer.from(JSON.stringify(value)), ...slices]) {
    const packed = await compress(block, { level: 1 });
    parts.push(count(packed.length), packed);
  }
  return parts;
}

/** Throws if the entry is damaged or cut short. */
export async function unpackEntry<T>(file: Buffer): Promise<CacheRecord<T>> {
  const blocks: Buffer[] = [];
  for (let at = COUNT_BYTES; blocks.length < file.readUInt32LE(0);) {
    const end = at + COUNT_BYTES + file.readUInt32LE(at);
    blocks.push(await inflate(file.subarray(at + COUNT_BYTES, end)));
    at = end;
  }
  const [value, ...slices] = blocks;
  return { value: JSON.parse(value.toString()) as T, slices };
}

function count(value: number): Buffer {
  const bytes = Buffer.alloc(COUNT_BYTES);
  bytes.writeUInt32LE(value);
  return bytes;
}
