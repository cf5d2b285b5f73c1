/**
 * A field's numbers, inverted: the distinct values in order, and the rows that hold each.
 *
 *     nearest doubles f64 × values, [remainders i32 × values], starts i32 × (values + 1), rows i32 × pairs
 *
 * A 64-bit integer is its nearest double plus a small remainder, so every kind of number shares one order.
 */
import type { ExactNumber } from "../../model/number.ts";
import { IntList, partitionPoint } from "../int-list.ts";
import { deservesColumn, writeColumn } from "./column.ts";
import type { NumbersEntry } from "./directory.ts";
import type { PageReader, PageWriter } from "./pages.ts";

export function remainderOf(value: ExactNumber): number {
  return typeof value === "bigint" ? Number(value - BigInt(Number(value))) : 0;
}

/** Rows and their numbers, in any order. */
export class NumberPairs {
  readonly rows = new IntList();
  readonly nearest: number[] = [];
  readonly remainders = new IntList();

  add(row: number, nearest: number, remainder: number): void {
    this.rows.push(row);
    // Adding 0 turns -0 into 0.
    this.nearest.push(nearest + 0);
    this.remainders.push(remainder);
  }
}

export function writeNumbers(out: PageWriter, pairs: NumberPairs, rowsInSegment: number): NumbersEntry {
  const { nearest } = pairs;
  const rows = pairs.rows.used();
  const remainders = pairs.remainders.used();
  const hasRemainders = remainders.some((remainder) => remainder !== 0);
  const order = sortedPairs(pairs);

  const values: number[] = [];
  const valueRemainders = new IntList();
  const starts = new IntList();
  const valueRows = new IntList(rows.length);
  for (let i = 0; i < order.length; i++) {
    const pair = order[i];
    const isNewValue =
      i === 0 || nearest[pair] !== nearest[order[i - 1]] || remainders[pair] !== remainders[order[i - 1]];
    if (isNewValue) {
      values.push(nearest[pair]);
      if (hasRemainders) valueRemainders.push(remainders[pair]);
      starts.push(valueRows.length);
    }
    if (isNewValue || rows[pair] !== rows[order[i - 1]]) valueRows.push(rows[pair]);
  }
  starts.push(valueRows.length);
  const region = out.region(Float64Array.from(values), valueRemainders.used(), starts.used(), valueRows.used());
  const entry = { valueCount: values.length, pairCount: valueRows.length, hasRemainders, region };
  if (!deservesColumn(valueRows.length, rowsInSegment))
    return { ...entry, singleValued: new Set(valueRows.used()).size === valueRows.length };

  const column = columnOf(starts.used(), valueRows.values, rowsInSegment);
  return { ...entry, singleValued: column !== undefined, ordinals: column && writeColumn(out, column) };
}

/** Each row's ordinal plus 1, or 0. Undefined if a row has several. */
export function columnOf(starts: Int32Array, rows: Int32Array, rowsInSegment: number): Int32Array | undefined {
  const column = new Int32Array(rowsInSegment);
  for (let ordinal = 0; ordinal + 1 < starts.length; ordinal++) {
    for (let i = starts[ordinal]; i < starts[ordinal + 1]; i++) {
      if (column[rows[i]] !== 0) return undefined;
      column[rows[i]] = ordinal + 1;
    }
  }
  return column;
}

/** Indexes of the pairs by value, then row. Ranking the doubles first lets native sorts do nearly all of the work. */
function sortedPairs({ rows, nearest, remainders }: NumberPairs): Int32Array {
  const sorted = Float64Array.from(nearest).sort();
  const placed = new Int32Array(sorted.length);
  const order = new Int32Array(sorted.length);
  for (let pair = 0; pair < nearest.length; pair++) {
    const first = partitionPoint(sorted.length, (i) => sorted[i] < nearest[pair]);
    order[first + placed[first]++] = pair;
  }
  const byRemainderThenRow = (a: number, b: number): number =>
    remainders.values[a] - remainders.values[b] || rows.values[a] - rows.values[b];
  for (let first = 0; first < order.length; first += placed[first]) {
    if (placed[first] > 1) order.subarray(first, first + placed[first]).sort(byRemainderThenRow);
  }
  return order;
}

export class Numbers {
  readonly nearest: Float64Array;
  /** The rows of value `i`, rising, are those from index `starts[i]` up to `starts[i + 1]`. */
  readonly starts: Int32Array;
  readonly singleValued: boolean;
  /** Where in the file the rows are. They are the largest part, and most searches do without them. */
  readonly rowsOffset: number;
  readonly #remainders: Int32Array | undefined;

  constructor(file: PageReader, { valueCount, pairCount, hasRemainders, singleValued, region }: NumbersEntry) {
    const { buffer } = file.read([region[0], region[1] - pairCount * 4]);
    this.nearest = new Float64Array(buffer, 0, valueCount);
    this.#remainders = hasRemainders ? new Int32Array(buffer, valueCount * 8, valueCount) : undefined;
    this.starts = new Int32Array(buffer, valueCount * (hasRemainders ? 12 : 8), valueCount + 1);
    this.singleValued = singleValued;
    this.rowsOffset = region[0] + buffer.byteLength;
  }

  /** All the rows, read past the cache. */
  readRows(file: PageReader): Int32Array {
    return new Int32Array(file.read([this.rowsOffset, this.starts.at(-1)! * 4]).buffer);
  }

  remainder(ordinal: number): number {
    return this.#remainders?.[ordinal] ?? 0;
  }

  /** A bigint if it is a 64-bit integer that a double would print differently. */
  value(ordinal: number): ExactNumber {
    const nearest = this.nearest[ordinal];
    const isLong = Math.abs(nearest) > Number.MAX_SAFE_INTEGER && Math.abs(nearest) <= 2 ** 63;
    return isLong ? BigInt(nearest) + BigInt(this.remainder(ordinal)) : nearest;
  }

  /** How many values are below `bound`, or with `orEqual` not above it. */
  countBelow(bound: ExactNumber, orEqual: boolean): number {
    const nearest = Number(bound);
    const remainder = Number.isFinite(nearest) ? remainderOf(bound) : 0;
    return partitionPoint(this.nearest.length, (i) => {
      if (this.nearest[i] !== nearest) return this.nearest[i] < nearest;
      return orEqual ? this.remainder(i) <= remainder : this.remainder(i) < remainder;
    });
  }
}
