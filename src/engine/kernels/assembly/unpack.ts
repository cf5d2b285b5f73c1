/** Reads the integer encodings of codec/bytes.ts. Packed runs are read eight values at a time, which take `width` bytes. */

const WIDEST_SHIFTED = 25;
/**
 * For each width, and each half of eight values: the four bytes that hold each value, and a factor that moves its
 * lowest bit up to bit 7. A product stands in for the shift by a different count in each lane that SIMD lacks.
 */
const plans = memory.data((WIDEST_SHIFTED + 1) * 64, 16);

for (let width = 0; width <= WIDEST_SHIFTED; width++) {
  for (let i = 0; i < 8; i++) {
    const bit = i < 4 ? i * width : i * width - ((4 * width) & ~7);
    store<u32>(plans + width * 64 + i * 4, 0x03020100 + (bit >> 3) * 0x01010101);
    store<u32>(plans + width * 64 + i * 4, 128 >> (bit & 7), 32);
  }
}

function fourValues(at: usize, bytes: v128, factors: v128, mask: v128): v128 {
  return v128.and(i32x4.shr_u(i32x4.mul(i8x16.swizzle(v128.load(at), bytes), factors), 7), mask);
}

function runningSums(values: v128): v128 {
  const zeros = i32x4.splat(0);
  const pairs = i32x4.add(values, i32x4.shuffle(zeros, values, 3, 4, 5, 6));
  return i32x4.add(pairs, i32x4.shuffle(zeros, pairs, 2, 3, 4, 5));
}

function lastLane(values: v128): v128 {
  return i32x4.shuffle(values, values, 3, 3, 3, 3);
}

export function packedAt(run: usize, width: u32, index: u32): u32 {
  const bit = index * width;
  return (load<u32>(run + (bit >> 3)) >> (bit & 7)) & (<u32>((<u64>1) << width) - 1);
}

export function packedBytes(count: u32, width: u32): u32 {
  return (count * width + 7) >> 3;
}

/** Writes each value plus 1. */
export function unpackCounts(run: usize, width: u32, count: i32, into: usize): void {
  if (<i32>width > WIDEST_SHIFTED) {
    for (let i = 0; i < count; i++) store<u32>(into + (i << 2), load<u32>(run + (i << 2)) + 1);
    return;
  }
  const plan = plans + width * 64;
  const lowBytes = v128.load(plan);
  const highBytes = v128.load(plan, 16);
  const lowFactors = v128.load(plan, 32);
  const highFactors = v128.load(plan, 48);
  const mask = i32x4.splat((1 << width) - 1);
  const ones = i32x4.splat(1);
  for (const end = into + (count << 2); into < end; into += 32, run += width) {
    v128.store(into, i32x4.add(fourValues(run, lowBytes, lowFactors, mask), ones));
    v128.store(into, i32x4.add(fourValues(run + (width >> 1), highBytes, highFactors, mask), ones), 16);
  }
}

/** Each value is how many numbers were skipped since the last, starting after `previous`. Writes the numbers. */
export function unpackRising(run: usize, width: u32, count: i32, previous: i32, into: usize): void {
  if (<i32>width > WIDEST_SHIFTED) {
    for (let i = 0; i < count; i++) store<i32>(into + (i << 2), (previous += load<i32>(run + (i << 2)) + 1));
    return;
  }
  const plan = plans + width * 64;
  const lowBytes = v128.load(plan);
  const highBytes = v128.load(plan, 16);
  const lowFactors = v128.load(plan, 32);
  const highFactors = v128.load(plan, 48);
  const mask = i32x4.splat((1 << width) - 1);
  const ones = i32x4.splat(1);
  let before = i32x4.splat(previous);
  for (const end = into + (count << 2); into < end; into += 32, run += width) {
    const low = i32x4.add(before, runningSums(i32x4.add(fourValues(run, lowBytes, lowFactors, mask), ones)));
    const gaps = i32x4.add(fourValues(run + (width >> 1), highBytes, highFactors, mask), ones);
    const high = i32x4.add(lastLane(low), runningSums(gaps));
    v128.store(into, low);
    v128.store(into, high, 16);
    before = lastLane(high);
  }
}

/** Where the varint that was last read ends. */
export let afterVarint: usize = 0;

export function varintAt(at: usize): u32 {
  let byte = <u32>load<u8>(at++);
  let value = byte & 0x7f;
  for (let shift: u32 = 7; byte > 0x7f; shift += 7) {
    byte = load<u8>(at++);
    value |= (byte & 0x7f) << shift;
  }
  afterVarint = at;
  return value;
}
