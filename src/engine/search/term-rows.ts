/** From terms and numbers to the rows that hold them. */
import { ID_FIELD } from "../../model/row.ts";
import { setBit } from "../bits.ts";
import type { Numbers } from "../codec/numbers.ts";
import { Postings } from "../codec/postings.ts";
import type { Segment } from "../codec/segment.ts";
import type { TermCursor } from "../codec/terms.ts";
import { kernels, keyOf, oncePerUse } from "../kernels/runtime.ts";
import type { Budget } from "./budget.ts";
import { WINDOW } from "./matcher.ts";
import { matchesPool, takeMatches } from "./scratch.ts";
import { dictionaryOf } from "./searcher.ts";
import type { Dictionary } from "./term-tables.ts";

const WORK_PER_TERM = 12;
const reader = oncePerUse(() => new Postings());
const oneRow = new Int32Array(1);

/** Given the first `count` of `rows`, which are only lent. */
export type RowsVisitor = (rows: Int32Array, count: number) => void;

/** Visits the rows, deleted ones included, that hold the cursor's term. `visit` must not call this function. */
export function visitTermRows(
  segment: Segment,
  field: string,
  terms: TermCursor,
  budget: Budget,
  visit: RowsVisitor,
): void {
  if (field === ID_FIELD) {
    budget.spend(WORK_PER_TERM);
    for (let row = segment.firstRow(terms.ordinal), end = segment.firstRow(terms.ordinal + 1); row < end; row++) {
      oneRow[0] = row;
      visit(oneRow, 1);
    }
    return;
  }
  const pointer = terms.postings();
  budget.spend(WORK_PER_TERM + (pointer.rowCount >>> 1));
  const postings = reader().open(segment, pointer);
  for (let block = 0; block < postings.blockCount; block++) visit(postings.rows, postings.load(block));
  // That work has been paid for above.
  kernels.takeWork();
}

/** Sets the bit of each row, deleted ones included, that holds a term from `first` up to `end`. */
export function markTermRows(
  { segment, field, terms }: Dictionary,
  first: number,
  end: number,
  bits: Int32Array,
  budget: Budget,
): void {
  if (field !== ID_FIELD) {
    terms.markRows(first, end, segment.rowCount, bits.byteOffset, () => budget.spend(kernels.takeWork()));
    return;
  }
  const [from, to] = [segment.firstRow(first), segment.firstRow(end)];
  budget.spend(1 + ((to - from) >>> 2));
  for (let row = from; row < to; row++) setBit(bits, row);
}

/** Visits every row of every term of the field, by rising ordinal. */
export function visitFieldRows(
  segment: Segment,
  field: string,
  budget: Budget,
  visit: (row: number, ordinal: number) => void,
): void {
  const terms = dictionaryOf(segment, field);
  if (!terms) return;
  budget.expect(terms.termCount * WORK_PER_TERM);
  const visitRows: RowsVisitor = (rows, count) => {
    for (let i = 0; i < count; i++) visit(rows[i], terms.ordinal);
  };
  while (terms.next()) visitTermRows(segment, field, terms, budget, visitRows);
}

/** Visits the rows, deleted ones included, that hold a number from ordinal `first` up to `end`. */
export function visitNumberRows(
  segment: Segment,
  numbers: Numbers,
  first: number,
  end: number,
  budget: Budget,
  visit: RowsVisitor,
): void {
  const piece = takeMatches(false, budget);
  for (let at = numbers.starts[first]; at < numbers.starts[end]; at += WINDOW) {
    const count = Math.min(WINDOW, numbers.starts[end] - at);
    budget.spend(10 + (count >>> 2));
    kernels.readBytes(keyOf(segment.file), numbers.rowsOffset + at * 4, count * 4, piece.rowsAt);
    visit(piece.rows, count);
  }
  matchesPool.giveBack(piece);
}

export function markNumberRows(
  segment: Segment,
  numbers: Numbers,
  first: number,
  end: number,
  bits: Int32Array,
  budget: Budget,
): void {
  visitNumberRows(segment, numbers, first, end, budget, (rows, count) =>
    kernels.markRows(bits.byteOffset, rows.byteOffset, count),
  );
}
