/** Work on lists of matches: rising rows (i32) and their scores (f64). Whatever drops rows gives how many are left. */
import { hasRow, markRow } from "./bit-sets";
import { gather } from "./read";
import { copy, doubleAt, END, intAt, setDouble, setInt, SLACK, WINDOW } from "./scratch";

const values = memory.data(WINDOW * 4 + SLACK, 16);

/** Copies match `from` to index `to`. The loops do so before they know whether it stays, which takes no branch. */
function move(rows: usize, scores: usize, from: i32, to: i32): void {
  setInt(rows, to, intAt(rows, from));
  setDouble(scores, to, doubleAt(scores, from));
}

export function fillRows(rows: usize, from: i32, to: i32): void {
  for (let row = from; row < to; row += 4, rows += 16) v128.store(rows, i32x4.add(i32x4.splat(row), i32x4(0, 1, 2, 3)));
}

export function fillScores(scores: usize, count: i32, score: f64): void {
  for (let i = 0; i < count; i += 2) v128.store(scores + (i << 3), f64x2.splat(score));
}

export function addToScores(scores: usize, count: i32, score: f64): void {
  for (let at = scores, end = scores + (count << 3); at < end; at += 16)
    v128.store(at, f64x2.add(v128.load(at), f64x2.splat(score)));
}

export function copyRows(into: usize, rows: usize, count: i32): void {
  copy(into, rows, count << 2);
}

/** `flags` has a 1 for each match that stays, and otherwise 0. */
export function keepFlagged(flags: usize, rows: usize, scores: usize, count: i32): i32 {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    move(rows, scores, i, kept);
    kept += intAt(flags, i);
  }
  return kept;
}

export function keepAbove(minScore: f64, rows: usize, scores: usize, count: i32): i32 {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const isAbove = doubleAt(scores, i) > minScore;
    move(rows, scores, i, kept);
    kept += <i32>isAbove;
  }
  return kept;
}

/** Keeps the rows whose bit in the set is `wanted`. */
export function keepByBit(bits: usize, wanted: i32, rows: usize, scores: usize, count: i32): i32 {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const bit = hasRow(bits, intAt(rows, i));
    move(rows, scores, i, kept);
    kept += <i32>(bit === wanted);
  }
  return kept;
}

/** Keeps the rows whose value in a column lies from `first` up to `end`. */
export function keepByColumn(
  file: f64,
  offset: f64,
  bits: u32,
  first: u32,
  end: u32,
  rows: usize,
  scores: usize,
  count: i32,
): i32 {
  gather(file, <u64>offset, bits, rows, count, values);
  let kept = 0;
  for (let i = 0; i < count; i++) {
    move(rows, scores, i, kept);
    kept += <i32>(<u32>intAt(values, i) - first < end - first);
  }
  return kept;
}

/** The found rows are among the others. Adds each one's score to that of its row. */
export function addFound(foundRows: usize, foundScores: usize, foundCount: i32, rows: usize, scores: usize): void {
  for (let i = 0, next = 0; next < foundCount; i++) {
    const isFound = intAt(rows, i) === intAt(foundRows, next);
    setDouble(scores, i, doubleAt(scores, i) + onlyIf(isFound, doubleAt(foundScores, next)));
    next += <i32>isFound;
  }
}

/** Writes the rows of either list, each with the sum of its scores, to a third. Gives their number. */
export function mergeSums(
  aRows: usize,
  aScores: usize,
  aCount: i32,
  bRows: usize,
  bScores: usize,
  bCount: i32,
  rows: usize,
  scores: usize,
): i32 {
  setInt(aRows, aCount, END);
  setInt(bRows, bCount, END);
  let count = 0;
  for (let a = 0, b = 0; a + b < aCount + bCount; count++) {
    const aRow = intAt(aRows, a);
    const bRow = intAt(bRows, b);
    setInt(rows, count, min(aRow, bRow));
    setDouble(scores, count, onlyIf(aRow <= bRow, doubleAt(aScores, a)) + onlyIf(bRow <= aRow, doubleAt(bScores, b)));
    a += <i32>(aRow <= bRow);
    b += <i32>(bRow <= aRow);
  }
  return count;
}

/** Otherwise 0, without a branch. */
function onlyIf(condition: bool, value: f64): f64 {
  return reinterpret<f64>(reinterpret<i64>(value) & -(<i64>condition));
}

// A tally adds the clauses of a disjunction up over a window. It is a bit set of the rows seen, and arrays by row whose
// entries count only for those rows. Each is given by the address at which the entry of row 0 would be.

export function tallySums(seen: usize, totals: usize, rows: usize, scores: usize, count: i32): void {
  for (let i = 0; i < count; i++) {
    const row = intAt(rows, i);
    setDouble(totals, row, onlyIf(<bool>hasRow(seen, row), doubleAt(totals, row)) + doubleAt(scores, i));
    markRow(seen, row);
  }
}

export function tallyBest(seen: usize, totals: usize, rows: usize, scores: usize, count: i32): void {
  for (let i = 0; i < count; i++) {
    const row = intAt(rows, i);
    if (!hasRow(seen, row) || doubleAt(scores, i) > doubleAt(totals, row)) setDouble(totals, row, doubleAt(scores, i));
    markRow(seen, row);
  }
}

/** To be called before the rows are marked as seen. */
export function tallyClauses(seen: usize, clauses: usize, rows: usize, count: i32): void {
  for (let i = 0; i < count; i++) {
    const row = intAt(rows, i);
    setInt(clauses, row, hasRow(seen, row) ? intAt(clauses, row) + 1 : 1);
  }
}

export function keepByClauses(clauses: usize, minimum: i32, rows: usize, scores: usize, count: i32): i32 {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const isEnough = intAt(clauses, intAt(rows, i)) >= minimum;
    move(rows, scores, i, kept);
    kept += <i32>isEnough;
  }
  return kept;
}

export function addTotals(totals: usize, rows: usize, scores: usize, count: i32): void {
  for (let i = 0; i < count; i++) setDouble(scores, i, doubleAt(scores, i) + doubleAt(totals, intAt(rows, i)));
}
