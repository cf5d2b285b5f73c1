/** Keeps the first rows by one rank, lowest first and then by row, in a heap whose root is the last of them. */
import { allocate, doubleAt, intAt, spend } from "./scratch";

const ENTRY_BYTES = 16;

/** The entries follow it: a rank (f64), and a row (i32) at the next eight bytes. collect/top-rows.ts reads them. */
@unmanaged
class Heap {
  wanted: i32;
  size: i32;
  afterRank: f64;
  afterRow: f64;
  /** Rows of a higher rank cannot enter. */
  highest: f64;
}

/** Only rows beyond `afterRank` and `afterRow` are kept, and none of a rank above `highest`. Gives the first entry's address. */
export function newTop(wanted: i32, afterRank: f64, afterRow: f64, highest: f64): usize {
  const heap = changetype<Heap>(allocate(<u32>offsetof<Heap>() + wanted * ENTRY_BYTES));
  heap.wanted = wanted;
  heap.size = 0;
  heap.afterRank = afterRank;
  heap.afterRow = afterRow;
  heap.highest = highest;
  return changetype<usize>(heap) + offsetof<Heap>();
}

function heapOf(entries: usize): Heap {
  return changetype<Heap>(entries - offsetof<Heap>());
}

/** 1 or 0, with no branch. */
function comesBefore(rank: f64, row: i32, entry: usize): i32 {
  const other = load<f64>(entry);
  return (<i32>(rank < other)) | ((<i32>(rank === other)) & (<i32>(row < load<i32>(entry, 8))));
}

function put(entry: usize, rank: f64, row: i32): void {
  store<f64>(entry, rank);
  store<i32>(entry, row, 8);
}

/** Puts an entry at `index` or above it, as far up as it belongs. */
function rise(entries: usize, index: i32, rank: f64, row: i32): void {
  for (; index > 0; index = (index - 1) >> 1) {
    const parent = entries + ((index - 1) >> 1) * ENTRY_BYTES;
    if (comesBefore(rank, row, parent)) break;
    v128.store(entries + index * ENTRY_BYTES, v128.load(parent));
  }
  put(entries + index * ENTRY_BYTES, rank, row);
}

/** Moves the later child up at every level, and lets the new entry rise from the bottom. That takes the fewest branches. */
function replaceRoot(entries: usize, size: i32, rank: f64, row: i32): void {
  let index = 0;
  for (let child = 1; child < size; child = 2 * index + 1) {
    const left = entries + child * ENTRY_BYTES;
    child += (<i32>(child + 1 < size)) & comesBefore(load<f64>(left), load<i32>(left, 8), left + ENTRY_BYTES);
    v128.store(entries + index * ENTRY_BYTES, v128.load(entries + child * ENTRY_BYTES));
    index = child;
  }
  rise(entries, index, rank, row);
}

/** Rows must come in rising order. Gives how many are held. */
export function offerRows(entries: usize, rows: usize, ranks: usize, count: i32): i32 {
  const heap = heapOf(entries);
  let highest = heap.highest;
  for (let i = 0; i < count; i++) {
    const rank = doubleAt(ranks, i);
    if (rank > highest) continue;
    const row = intAt(rows, i);
    if (rank < heap.afterRank || (rank === heap.afterRank && <f64>row <= heap.afterRow)) continue;
    if (heap.size < heap.wanted) rise(entries, heap.size++, rank, row);
    else if (rank < highest) replaceRoot(entries, heap.size, rank, row);
    else continue;
    spend(3);
    if (heap.size === heap.wanted) highest = load<f64>(entries);
  }
  heap.highest = highest;
  return heap.size;
}

/** Puts the entries in order. Nothing may be offered afterwards. */
export function sortTop(entries: usize): void {
  for (let size = heapOf(entries).size - 1; size > 0; size--) {
    const last = entries + size * ENTRY_BYTES;
    const rank = load<f64>(last);
    const row = load<i32>(last, 8);
    v128.store(last, v128.load(entries));
    replaceRoot(entries, size, rank, row);
  }
}

/** A score's rank is its value in single precision, times `sign`. */
export function rankScores(scores: usize, count: i32, sign: f64, ranks: usize): void {
  for (let at = 0; at < count << 3; at += 16) {
    const single = f64x2.promote_low_f32x4(f32x4.demote_f64x2_zero(v128.load(scores + at)));
    v128.store(ranks + at, f64x2.mul(single, f64x2.splat(sign)));
  }
}

/** The rank of a value from a column of ordinals is its ordinal, or else `missing`, times `sign`. */
export function rankOrdinals(values: usize, count: i32, missing: f64, sign: f64, ranks: usize): void {
  for (let i = 0; i < count; i += 2) {
    const ordinals = f64x2.sub(f64x2.convert_low_i32x4_s(v128.load64_zero(values + (i << 2))), f64x2.splat(1));
    const ascending = v128.bitselect(f64x2.splat(missing), ordinals, f64x2.lt(ordinals, f64x2.splat(0)));
    v128.store(ranks + (i << 3), f64x2.mul(ascending, f64x2.splat(sign)));
  }
}
