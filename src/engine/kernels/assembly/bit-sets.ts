/** Sets of rows, a bit for each. A set is given by the address at which the bit of row 0 is, or would be. */
import { PAGE } from "./page-cache";
import { read } from "./read";
import { intAt, SLACK } from "./scratch";

const piece = memory.data(PAGE + SLACK, 16);

export function hasRow(bits: usize, row: i32): i32 {
  return ((<i32>load<u8>(bits + (row >> 3))) >> (row & 7)) & 1;
}

export function markRow(bits: usize, row: i32): void {
  const at = bits + (row >> 3);
  store<u8>(at, (<i32>load<u8>(at)) | (1 << (row & 7)));
}

export function markRows(bits: usize, rows: usize, count: i32): void {
  for (let i = 0; i < count; i++) markRow(bits, intAt(rows, i));
}

export function orFromFile(bits: usize, file: f64, offset: u64, bytes: i32): void {
  for (let done = 0; done < bytes; done += PAGE) {
    const length = min(PAGE, bytes - done);
    read(file, offset + done, length, piece);
    v128.store(piece + length, i32x4.splat(0));
    orBits(bits + done, piece, length);
  }
}

/** Like the others that take `bytes`, it works on whole vectors. */
export function orBits(bits: usize, other: usize, bytes: i32): void {
  for (let at = 0; at < bytes; at += 16) v128.store(bits + at, v128.or(v128.load(bits + at), v128.load(other + at)));
}

export function andBits(bits: usize, other: usize, bytes: i32): void {
  for (let at = 0; at < bytes; at += 16) v128.store(bits + at, v128.and(v128.load(bits + at), v128.load(other + at)));
}

export function andNotBits(bits: usize, other: usize, bytes: i32): void {
  for (let at = 0; at < bytes; at += 16)
    v128.store(bits + at, v128.andnot(v128.load(bits + at), v128.load(other + at)));
}

/** The set must be followed by zeros, up to a multiple of 32 bytes. */
export function countBits(bits: usize, bytes: i32): i32 {
  let count: u64 = 0;
  for (let at = bits, end = bits + bytes; at < end; at += 32)
    count += popcnt(load<u64>(at)) + popcnt(load<u64>(at, 8)) + popcnt(load<u64>(at, 16)) + popcnt(load<u64>(at, 24));
  return <i32>count;
}

/** Of 512 rows. */
function isEmpty(at: usize): bool {
  return !v128.any_true(
    v128.or(v128.or(v128.load(at), v128.load(at, 16)), v128.or(v128.load(at, 32), v128.load(at, 48))),
  );
}

/** Writes the rows of the set from `from` up to `to`, and gives their number. */
export function listBits(bits: usize, from: i32, to: i32, rows: usize): i32 {
  let out = rows;
  let mask = (<u64>-1) << (from & 63);
  for (let first = from & ~63; first < to; first += 64, mask = -1) {
    if ((first & 511) === 0 && isEmpty(bits + (first >> 3))) {
      first += 512 - 64;
      continue;
    }
    if (first + 64 > to) mask &= ~((<u64>-1) << (to & 63));
    let word = load<u64>(bits + (first >> 3)) & mask;
    const end = out + ((<usize>popcnt(word)) << 2);
    // Four are written whether or not there are as many, which spares most words a mispredicted branch.
    do {
      store<i32>(out, first + <i32>ctz(word));
      store<i32>(out, first + <i32>ctz((word &= word - 1)), 4);
      store<i32>(out, first + <i32>ctz((word &= word - 1)), 8);
      store<i32>(out, first + <i32>ctz((word &= word - 1)), 12);
      word &= word - 1;
      out += 16;
    } while (word !== 0);
    out = end;
  }
  return <i32>((out - rows) >> 2);
}
