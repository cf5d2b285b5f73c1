import { spendOnCache } from "../codec/cache-meter.ts";
import type { Segment } from "../codec/segment.ts";
import type { TermCursor } from "../codec/terms.ts";

export interface Dictionary {
  segment: Segment;
  field: string;
  terms: TermCursor;
}

export interface TermTable {
  name: string;
  length: number;
  /** What every element is at first. */
  blank: number;
  workPerTerm: number;
  /** Enters the cursor's term. It may be called twice for a term, if a search stopped in the middle of it. */
  enter(table: Int32Array): void;
}

/**
 * A cached table that is worked out from every term of a dictionary. A search that runs out of budget leaves it partly
 * made, and the next one goes on from there.
 */
export function termTable(
  { segment, field, terms }: Dictionary,
  { name, length, blank, workPerTerm, enter }: TermTable,
): Int32Array {
  const key = `${name} ${field}`;
  const progress = segment.remember(key, length * 4, () => {
    spendOnCache(length >>> 4);
    return { table: new Int32Array(length).fill(blank), termsDone: 0 };
  });
  if (progress.termsDone === terms.termCount) return progress.table;
  terms.seekOrdinal(progress.termsDone);
  do {
    spendOnCache(workPerTerm);
    enter(progress.table);
    progress.termsDone++;
  } while (terms.next());
  return progress.table;
}
