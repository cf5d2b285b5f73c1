/** Reads files through the page cache. A file is named by its key, which crosses from JavaScript as a double. */
import { loadPage } from "./host";
import { addressOf, admit, findFrame, NO_FRAME, PAGE, PAGE_BITS, versionOf, wasIntact } from "./page-cache";
import { copy, intAt, setInt, SLACK } from "./scratch";
import * as shared from "./shared-memory";

const loadedPage = memory.data(PAGE + SLACK, 16);
const number = memory.data(SLACK, 16);

/** False if the page is not in the cache. */
export function readCached(key: u64, page: u32, within: u32, length: u32, into: usize): bool {
  const frame = findFrame(key, page);
  if (frame === NO_FRAME) return false;
  const version = versionOf(frame);
  const from = addressOf(frame) + within;
  for (let at: u32 = 0; at < length; at += 16) v128.store(into + at, shared.load128(from + at));
  return wasIntact(frame, version, key, page);
}

/** It may write up to 15 bytes too many. */
export function read(file: f64, offset: u64, length: u32, into: usize): void {
  const key = reinterpret<u64>(file);
  let within = (<u32>offset) & (PAGE - 1);
  for (let page = <u32>(offset >> PAGE_BITS); length > 0; page++) {
    const piece = min<u32>(length, PAGE - within);
    if (!readCached(key, page, within, piece, into)) {
      loadPage(file, page, loadedPage);
      admit(key, page, loadedPage);
      copy(into, loadedPage + within, piece);
    }
    into += piece;
    length -= piece;
    within = 0;
  }
}

export function readBytes(file: f64, offset: f64, length: u32, into: usize): void {
  read(file, <u64>offset, length, into);
}

/** Gives the address of a few bytes, which is good until the next call. */
export function peek(file: f64, offset: u64, length: u32): usize {
  read(file, offset, length, number);
  return number;
}

/** Looks some rising rows up in a column that has 1 to 25, or 32, bits for each row, and writes the values as i32. */
export function gather(file: f64, offset: u64, bits: u32, rows: usize, count: i32, into: usize): void {
  const key = reinterpret<u64>(file);
  const mask = (<u32>-1) >> (32 - bits);
  for (let i = 0; i < count;) {
    const first = intAt(rows, i);
    const firstBit = (offset << 3) + <u64>first * bits;
    const page = <u32>(firstBit >> (PAGE_BITS + 3));
    const frame = findFrame(key, page);
    if (frame !== NO_FRAME) {
      const version = versionOf(frame);
      const address = addressOf(frame);
      // The bit of the page at which row 0 would be. The arithmetic wraps, and comes out right for the rows that follow.
      const origin = ((<u32>firstBit) & (PAGE * 8 - 1)) - first * bits;
      const bitsLeft = PAGE * 8 - (origin + first * bits);
      const endRow = first + <i32>(bits === 8 || bits === 1 ? bitsLeft >> ctz(bits) : bitsLeft / bits);
      let next = i;
      if (bits === 8) {
        const base = address + (origin + first * 8) / 8 - first;
        for (let row = first; row < endRow && next < count; row = intAt(rows, ++next))
          setInt(into, next, shared.load8(base + row));
      } else {
        for (let row = first; row < endRow && next < count; row = intAt(rows, ++next)) {
          const bit = origin + row * bits;
          setInt(into, next, (shared.load32(address + (bit >> 3)) >> (bit & 7)) & mask);
        }
      }
      if (next > i && wasIntact(frame, version, key, page)) {
        i = next;
        continue;
      }
    }
    // The page is not in the cache, or the value lies on two.
    const shift = (<u32>firstBit) & 7;
    setInt(into, i++, (load<u32>(peek(file, firstBit >> 3, (shift + bits + 7) >> 3)) >> shift) & mask);
  }
}

export function gatherColumn(file: f64, offset: f64, bits: u32, rows: usize, count: i32, into: usize): void {
  gather(file, <u64>offset, bits, rows, count, into);
}
