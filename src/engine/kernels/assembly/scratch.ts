/** A thread's own memory, handed out as a stack and never cleared, and the small things that every kernel needs. */
import { charge, growScratch } from "./host";

/** The most rows in a list of matches; `WINDOW` in search/matcher.ts. */
export const WINDOW = 16384;
/** Above every row. */
export const END = 0x3fffffff;
/** Vector loops read and write whole vectors, so every buffer has this much room after its data. */
export const SLACK = 64;

const MOST_UNCHARGED_WORK: u32 = 50_000;

let top: usize = (__heap_base + 15) & ~15;

/** Space that is good until the next call that reserves or allocates. */
export function reserve(bytes: u32): usize {
  const end = <u64>top + bytes + 2 * SLACK;
  if (end > (<u64>memory.size()) << 16) growScratch(<f64>end);
  return top;
}

/** Space that is good until `release` is given an address at or below it. */
export function allocate(bytes: u32): usize {
  const address = reserve(bytes);
  top += (bytes + SLACK + 15) & ~15;
  return address;
}

export function release(address: usize): void {
  top = address;
}

/** What the kernels have done since JavaScript last asked, in the units of `Budget`. */
let work: u32 = 0;

export function spend(more: u32): void {
  work += more;
}

/** For work that the size of a window does not bound. The budget may stop the kernel here. */
export function spendAndCheck(more: u32): void {
  work += more;
  if (work > MOST_UNCHARGED_WORK) charge(takeWork());
}

export function takeWork(): f64 {
  const done = work;
  work = 0;
  return <f64>done;
}

export function clear(address: usize, bytes: u32): void {
  memory.fill(address, 0, bytes);
}

export function intAt(array: usize, index: i32): i32 {
  return load<i32>(array + (index << 2));
}

export function setInt(array: usize, index: i32, value: i32): void {
  store<i32>(array + (index << 2), value);
}

export function doubleAt(array: usize, index: i32): f64 {
  return load<f64>(array + (index << 3));
}

export function setDouble(array: usize, index: i32, value: f64): void {
  store<f64>(array + (index << 3), value);
}

/** For short copies, which `memory.copy` would leave to a slow call. It may write up to 15 bytes too many. */
export function copy(into: usize, from: usize, bytes: u32): void {
  for (let at: u32 = 0; at < bytes; at += 16) v128.store(into + at, v128.load(from + at));
}
