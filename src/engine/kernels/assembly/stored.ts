/** Reads what codec/stored-writer.ts wrote. */
import { peek, read } from "./read";
import { copy, SLACK } from "./scratch";
import { afterVarint, varintAt } from "./unpack";

const BLOCK_ROWS = 32;
const HEADER_BYTES = 2 + BLOCK_ROWS + 4;
const SHORTEST_MATCH = 4;

const header = memory.data(HEADER_BYTES + 255 + SLACK, 16);

/** The sum of the first `count` of 32 bytes. */
function sumOfFirst(bytes: usize, count: i32): u32 {
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  const low = v128.and(v128.load(bytes), i8x16.lt_s(lanes, i8x16.splat(<i8>count)));
  const high = v128.and(v128.load(bytes, 16), i8x16.lt_s(lanes, i8x16.splat(<i8>(count - 16))));
  const pairs = i16x8.add(i16x8.extadd_pairwise_i8x16_u(low), i16x8.extadd_pairwise_i8x16_u(high));
  const sums = i32x4.extadd_pairwise_i16x8_u(pairs);
  return (
    i32x4.extract_lane(sums, 0) +
    i32x4.extract_lane(sums, 1) +
    i32x4.extract_lane(sums, 2) +
    i32x4.extract_lane(sums, 3)
  );
}

/** Copies a row's short record and gives its length. For a long one, it gives the complement of its number. */
export function copyShortRecord(file: f64, blockIndex: f64, row: i32, into: usize): i32 {
  const block = <u64>load<f64>(peek(file, <u64>blockIndex + ((row / BLOCK_ROWS) << 3), 8));
  read(file, block, HEADER_BYTES, header);
  const prefix = <u32>load<u8>(header);
  const suffix = <u32>load<u8>(header, 1);
  const i = row % BLOCK_ROWS;
  const middle = <u32>load<u8>(header + 2 + i);
  const middleOffset = block + HEADER_BYTES + prefix + suffix + sumOfFirst(header + 2, i);
  if ((load<u32>(header, 2 + BLOCK_ROWS) >> i) & 1) return ~load<i32>(peek(file, middleOffset, 4));

  const affixes = header + HEADER_BYTES;
  read(file, block + HEADER_BYTES, prefix + suffix, affixes);
  copy(into, affixes, prefix);
  read(file, middleOffset, middle, into + prefix);
  copy(into + prefix + middle, affixes + prefix, suffix);
  return prefix + middle + suffix;
}

/** Undoes `compress` in codec/lz.ts, given what follows the unpacked length. It stops once it has `length` bytes or more. */
export function decompress(from: usize, into: usize, length: u32): void {
  for (const end = into + length; into < end;) {
    const literals = varintAt(from);
    from = afterVarint;
    copy(into, from, literals);
    into += literals;
    if (into >= end) break;
    const distance = varintAt(from + literals);
    const repeated = varintAt(afterVarint) + SHORTEST_MATCH;
    from = afterVarint;
    // A repeat may overlap its source, and a vector must not read what it has yet to write.
    if (distance >= 16) copy(into, into - distance, repeated);
    else for (let at: u32 = 0; at < repeated; at++) store<u8>(into + at, load<u8>(into + at - distance));
    into += repeated;
  }
}
