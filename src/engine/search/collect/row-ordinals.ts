/** Indexes go from values to rows. Sorting and facets need the reverse, which is worked out here on first use and cached. */
import { spendOnCache } from "../../codec/cache-meter.ts";
import { type Column, gatherValues } from "../../codec/column.ts";
import type { Numbers } from "../../codec/numbers.ts";
import type { Segment } from "../../codec/segment.ts";
import { kernels } from "../../kernels/runtime.ts";
import type { Budget } from "../budget.ts";
import { WINDOW } from "../matcher.ts";
import { matchesPool, takeMatches } from "../scratch.ts";
import { visitFieldRows, visitTermRows } from "../term-rows.ts";
import { type Dictionary, termTable } from "../term-tables.ts";

/** Visits each pair of a row and the ordinal of a value that it holds, by rising ordinal. */
export type Pairs = (visit: (row: number, ordinal: number) => void) => void;

export function termPairs(segment: Segment, field: string, budget: Budget): Pairs {
  return (visit) => visitFieldRows(segment, field, budget, visit);
}

export function numberPairs(segment: Segment, numbers: Numbers, budget: Budget): Pairs {
  return (visit) => {
    const { starts } = numbers;
    const rows = numbers.readRows(segment.file);
    budget.spend(rows.length);
    for (let ordinal = 0; ordinal + 1 < starts.length; ordinal++) {
      for (let i = starts[ordinal]; i < starts[ordinal + 1]; i++) visit(rows[i], ordinal);
    }
  };
}

function readOrdinals(column: Column, rowCount: number, budget: Budget): Int32Array {
  spendOnCache(rowCount >>> 2);
  const ordinals = new Int32Array(rowCount);
  const window = takeMatches(false, budget);
  const values = takeMatches(false, budget);
  for (let from = 0; from < rowCount; from += WINDOW) {
    const count = Math.min(WINDOW, rowCount - from);
    kernels.fillRows(window.rowsAt, from, from + count);
    gatherValues(column, window.rowsAt, count, values.rowsAt);
    for (let i = 0; i < count; i++) ordinals[from + i] = values.rows[i] - 1;
  }
  matchesPool.giveBack(window);
  matchesPool.giveBack(values);
  return ordinals;
}

/** Each row's lowest or highest term, or -1. */
export function extremeTerms(dictionary: Dictionary, highest: boolean, budget: Budget): Int32Array {
  const { segment, field, terms } = dictionary;
  const column = segment.termOrdinals(field);
  if (column)
    return segment.remember(`only terms ${field}`, segment.rowCount * 4, () =>
      readOrdinals(column, segment.rowCount, budget),
    );
  return termTable(dictionary, {
    name: highest ? "highest terms" : "lowest terms",
    length: segment.rowCount,
    blank: -1,
    workPerTerm: 15,
    enter: (table) =>
      visitTermRows(segment, field, terms, budget, (rows, count) => {
        for (let i = 0; i < count; i++) if (highest || table[rows[i]] < 0) table[rows[i]] = terms.ordinal;
      }),
  });
}

/** Each row's lowest or highest number, or -1. */
export function extremeNumbers(segment: Segment, field: string, numbers: Numbers, highest: boolean): Int32Array {
  const { starts, singleValued } = numbers;
  const keepsFirst = !highest && !singleValued;
  return segment.remember(`${keepsFirst ? "lowest" : "highest"} numbers ${field}`, segment.rowCount * 4, () => {
    const rows = numbers.readRows(segment.file);
    spendOnCache((segment.rowCount + rows.length) >>> 2);
    const ordinals = new Int32Array(segment.rowCount).fill(-1);
    for (let ordinal = 0; ordinal + 1 < starts.length; ordinal++) {
      for (let i = starts[ordinal]; i < starts[ordinal + 1]; i++)
        if (!keepsFirst || ordinals[rows[i]] < 0) ordinals[rows[i]] = ordinal;
    }
    return ordinals;
  });
}

/** All of each row's numbers. */
export function rowNumbers(segment: Segment, field: string, numbers: Numbers, budget: Budget): RowOrdinals {
  if (numbers.singleValued) return { ordinals: extremeNumbers(segment, field, numbers, true) };
  return rowOrdinals(segment, `numbers of ${field}`, numberPairs(segment, numbers, budget));
}

/**
 * All the ordinals of each row, rising: `ordinals[starts[row]]` up to `ordinals[starts[row + 1]]`. Where no row has
 * two, `starts` is absent and `ordinals[row]` is the row's one ordinal, or -1.
 */
export interface RowOrdinals {
  starts?: Int32Array;
  ordinals: Int32Array;
}

export function rowOrdinals(segment: Segment, key: string, pairs: Pairs): RowOrdinals {
  const bytesOf = ({ starts, ordinals }: RowOrdinals): number => ordinals.byteLength + (starts?.byteLength ?? 0);
  return segment.remember(key, bytesOf, () => {
    spendOnCache(segment.rowCount);
    const starts = new Int32Array(segment.rowCount + 2);
    pairs((row) => starts[row + 2]++);
    if (starts.every((count) => count <= 1)) {
      const only = starts.fill(-1);
      pairs((row, ordinal) => (only[row] = ordinal));
      return { ordinals: only };
    }
    for (let i = 2; i < starts.length; i++) starts[i] += starts[i - 1];
    const ordinals = new Int32Array(starts[starts.length - 1]);
    // `starts[row + 1]` serves as the row's write position, and so ends up as the start of the next row.
    pairs((row, ordinal) => (ordinals[starts[row + 1]++] = ordinal));
    return { starts, ordinals };
  });
}
