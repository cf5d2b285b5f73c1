/**
 * A field's points, arranged as an implicit k-d tree: a span of more than 32 is split at its middle point, by latitude
 * at even depths and by longitude at odd ones.
 *
 *     (latitude f64, longitude f64) × points, rows i32 × points
 */
import { IntList } from "../int-list.ts";
import type { PointsEntry } from "./directory.ts";
import type { PageReader, PageWriter } from "./pages.ts";

const LEAF_POINTS = 32;

/** Rows and their points, in any order. */
export class PointPairs {
  readonly rows = new IntList();
  readonly coordinates: number[] = [];

  add(row: number, lat: number, lon: number): void {
    this.rows.push(row);
    this.coordinates.push(lat, lon);
  }
}

/** Edges are included. */
export interface Box {
  minLat: number;
  maxLat: number;
  minLon: number;
  maxLon: number;
}

export function writePoints(out: PageWriter, pairs: PointPairs): PointsEntry {
  const coordinates = Float64Array.from(pairs.coordinates);
  const rows = pairs.rows.used().slice();
  arrange(coordinates, rows, 0, rows.length, 0);
  return { count: rows.length, region: out.region(coordinates, rows) };
}

function arrange(coordinates: Float64Array, rows: Int32Array, from: number, to: number, axis: number): void {
  if (to - from <= LEAF_POINTS) return;
  const middle = (from + to) >>> 1;
  select(coordinates, rows, from, to - 1, middle, axis);
  arrange(coordinates, rows, from, middle, 1 - axis);
  arrange(coordinates, rows, middle + 1, to, 1 - axis);
}

/** Hoare's selection: afterwards no point before `nth` is above it on the axis, and none after it is below. */
function select(
  coordinates: Float64Array,
  rows: Int32Array,
  low: number,
  high: number,
  nth: number,
  axis: number,
): void {
  while (low < high) {
    // Any pivot is correct; a scattered one keeps ordered input from being slow.
    const pivot = coordinates[2 * (low + ((Math.imul(low ^ high, 0x9e3779b1) >>> 1) % (high - low + 1))) + axis];
    let i = low;
    let j = high;
    while (i <= j) {
      while (coordinates[2 * i + axis] < pivot) i++;
      while (coordinates[2 * j + axis] > pivot) j--;
      if (i > j) break;
      swap(rows, i, j);
      swap(coordinates, 2 * i, 2 * j);
      swap(coordinates, 2 * i++ + 1, 2 * j-- + 1);
    }
    if (nth <= j) high = j;
    else if (nth >= i) low = i;
    else return;
  }
}

function swap(array: Float64Array | Int32Array, i: number, j: number): void {
  const held = array[i];
  array[i] = array[j];
  array[j] = held;
}

export class Points {
  readonly coordinates: Float64Array;
  readonly rows: Int32Array;

  constructor(file: PageReader, { count, region }: PointsEntry) {
    const { buffer } = file.read(region);
    this.coordinates = new Float64Array(buffer, 0, count * 2);
    this.rows = new Int32Array(buffer, count * 16, count);
  }

  /** Appends to `found` the index of every point in the box. */
  findInBox(box: Box, found: IntList, from = 0, to = this.rows.length, axis = 0): void {
    if (to - from <= LEAF_POINTS) {
      for (let point = from; point < to; point++) if (this.#isInside(box, point)) found.push(point);
      return;
    }
    const middle = (from + to) >>> 1;
    const split = this.coordinates[2 * middle + axis];
    if (this.#isInside(box, middle)) found.push(middle);
    if ((axis === 0 ? box.minLat : box.minLon) <= split) this.findInBox(box, found, from, middle, 1 - axis);
    if ((axis === 0 ? box.maxLat : box.maxLon) >= split) this.findInBox(box, found, middle + 1, to, 1 - axis);
  }

  #isInside(box: Box, point: number): boolean {
    const lat = this.coordinates[2 * point];
    const lon = this.coordinates[2 * point + 1];
    return lat >= box.minLat && lat <= box.maxLat && lon >= box.minLon && lon <= box.maxLon;
  }
}
