/**
 * A small value for each row that has a field: its length byte, or its boost.
 *
 *     dense  = a length byte for every row, 0 for none; or nothing, if they are all 1
 *     sparse = rows i32 × count, values (u8 or f32) × count
 */
import { deservesColumn } from "./column.ts";
import type { RowColumnEntry } from "./directory.ts";
import type { PageReader, PageWriter } from "./pages.ts";

/** Each row appears once. */
export interface RowValues<Values> {
  rows: Int32Array;
  values: Values;
}

export function writeSparse(out: PageWriter, { rows, values }: RowValues<Uint8Array | Float32Array>): RowColumnEntry {
  return { count: rows.length, dense: false, region: out.region(rows, values) };
}

/** `byRow` holds the same lengths, spread out. */
export function writeLengths(out: PageWriter, lengths: RowValues<Uint8Array>, byRow: Uint8Array): RowColumnEntry {
  const count = lengths.rows.length;
  if (byRow.every((byte) => byte === 1)) return { count, dense: true, region: out.region() };
  return deservesColumn(count, byRow.length)
    ? { count, dense: true, region: out.region(byRow) }
    : writeSparse(out, lengths);
}

export function readLengths(file: PageReader, { count, dense, region }: RowColumnEntry): RowValues<Uint8Array> {
  const bytes = region[1] === 0 ? new Uint8Array(count).fill(1) : file.read(region);
  if (!dense) return { rows: new Int32Array(bytes.buffer, 0, count), values: bytes.subarray(count * 4, count * 5) };
  const lengths = { rows: new Int32Array(count), values: new Uint8Array(count) };
  for (let row = 0, found = 0; found < count; row++) {
    if (bytes[row] === 0) continue;
    lengths.rows[found] = row;
    lengths.values[found++] = bytes[row];
  }
  return lengths;
}

/** Whether the file has a byte for every row. */
export function isByRow({ dense, region }: RowColumnEntry): boolean {
  return dense && region[1] > 0;
}

export function readBoosts(file: PageReader, { count, region }: RowColumnEntry): RowValues<Float32Array> {
  const { buffer } = file.read(region);
  return { rows: new Int32Array(buffer, 0, count), values: new Float32Array(buffer, count * 4, count) };
}

export function spread<Values extends Uint8Array | Float32Array>(
  { rows, values }: RowValues<Values>,
  byRow: Values,
): Values {
  for (let i = 0; i < rows.length; i++) byRow[rows[i]] = values[i];
  return byRow;
}
