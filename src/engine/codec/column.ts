/**
 * A number for every row, each in the same number of bits, which kernels look up through the page cache. A column of
 * ordinals says which term or number each row has, for a field with at most one to a row: the ordinal plus 1, or 0.
 */
import type { Address } from "../kernels/exports.ts";
import { kernels, keyOf, type PageSource } from "../kernels/runtime.ts";
import { ByteWriter } from "./bytes.ts";
import type { ColumnEntry } from "./directory.ts";
import type { PageWriter } from "./pages.ts";

export interface Column extends ColumnEntry {
  source: PageSource;
}

/** A field that fewer than one row in this many have gets no column. */
const SPARSE = 5;

export function deservesColumn(rowsWithValue: number, rowsInSegment: number): boolean {
  return rowsWithValue * SPARSE >= rowsInSegment;
}

/** As a packed run, whose first byte is its width. */
export function writeColumn(out: PageWriter, values: Int32Array): ColumnEntry {
  const run = new ByteWriter();
  run.pack(values, values.length);
  return { offset: out.region(run.used())[0] + 1, bits: run.bytes[0] };
}

/** Writes the values (i32) of some rising rows. */
export function gatherValues({ source, offset, bits }: Column, rows: Address, count: number, into: Address): void {
  kernels.gatherColumn(keyOf(source), offset, bits, rows, count, into);
}
