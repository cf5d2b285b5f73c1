import type { Column } from "../../codec/column.ts";
import type { Address } from "../../kernels/exports.ts";
import { kernels, keyOf } from "../../kernels/runtime.ts";
import type { Matcher, Matches } from "../matcher.ts";

/** A wide range of a field with one number to a row. It tests the rows that it is asked about, and gathers none beforehand. */
export class OrdinalRangeMatcher implements Matcher {
  readonly cost: number;
  readonly uniform = true;
  readonly #column: Column;
  readonly #first: number;
  readonly #end: number;
  readonly #score: number;

  /** `rowCount` rows have an ordinal from `first` up to `end`. */
  constructor(column: Column, [first, end]: [number, number], rowCount: number, score: number) {
    this.cost = rowCount;
    this.#column = column;
    this.#first = first;
    this.#end = end;
    this.#score = Math.fround(score);
  }

  firstFrom(row: number): number {
    return row;
  }

  collect(from: number, to: number, out: Matches): void {
    kernels.fillRows(out.rowsAt, from, to);
    out.count = this.#keep(out.rowsAt, out.scoresAt, to - from);
    if (out.scored) out.fillScores(this.#score);
  }

  narrow(matches: Matches): void {
    matches.count = this.#keep(matches.rowsAt, matches.scoresAt, matches.count);
    if (matches.scored) matches.addToScores(this.#score);
  }

  count(deletedRows: Int32Array | undefined): number | undefined {
    return deletedRows ? undefined : this.cost;
  }

  bound(): number {
    return Math.max(0, this.#score);
  }

  #keep(rows: Address, scores: Address, count: number): number {
    const { source, offset, bits } = this.#column;
    return kernels.keepByColumn(keyOf(source), offset, bits, this.#first + 1, this.#end + 1, rows, scores, count);
  }
}
