/** One string for each row of a segment, as its ordinal among the field's strings in order: what sorting and grouping use. */
import { collationOf } from "../../../model/order.ts";
import { ID_FIELD } from "../../../model/row.ts";
import { compareUtf8 } from "../../../model/text.ts";
import { type Segment, utf8 } from "../../codec/segment.ts";
import type { TermCursor } from "../../codec/terms.ts";
import { partitionPoint } from "../../int-list.ts";
import type { Budget } from "../budget.ts";
import { dictionaryOf } from "../searcher.ts";
import { visitFieldRows } from "../term-rows.ts";
import { extremeTerms } from "./row-ordinals.ts";
import { holdsSingleTerms, type RowTexts, wordSequences } from "./word-sequences.ts";

export interface SortedStrings {
  count: number;
  /** By row; -1 for a row that has no string. */
  ordinals: Int32Array;
  textOf(ordinal: number): string;
  /** The first ordinal whose text does not come before `text`, or `count`. */
  ceiling(text: string): number;
}

export interface StringChoice {
  /** A row with several values is known by its highest, not its lowest. */
  highest: boolean;
  /** Each word of analysed text counts as a value. */
  byTerm?: boolean;
  /** The order is this language's, not that of bytes. */
  locale?: string;
}

const WORK_TO_COLLATE = 20;
const BYTES_PER_TEXT = 32;

/** Undefined if no row of the segment has a term in the field. */
export function sortedStrings(
  segment: Segment,
  field: string,
  { highest, byTerm, locale }: StringChoice,
  budget: Budget,
): SortedStrings | undefined {
  const terms = dictionaryOf(segment, field);
  if (!terms) return undefined;
  const text = field === ID_FIELD ? undefined : segment.fields.get(field)!.text!;
  const hasSequences = text !== undefined && !byTerm && !holdsSingleTerms(text);
  if (!hasSequences && locale === undefined)
    return { ...termOrder(terms), ordinals: extremeTerms({ segment, field, terms }, highest, budget) };

  const compare = locale === undefined ? compareUtf8 : meteredCollation(locale, budget);
  const { texts, ordinals } = segment.remember(
    `sorted strings ${JSON.stringify([field, highest, hasSequences, locale])}`,
    (made) => made.texts.reduce((bytes, each) => bytes + each.length + BYTES_PER_TEXT, made.ordinals.byteLength),
    () =>
      hasSequences
        ? wordSequences(segment, text, highest, compare, budget)
        : reorderedTerms(segment, field, highest, compare, budget),
  );
  return {
    count: texts.length,
    ordinals,
    textOf: (ordinal) => texts[ordinal],
    ceiling: (value) => partitionPoint(texts.length, (i) => compare(texts[i], value) < 0),
  };
}

/** A dictionary's own order, which is that of bytes. */
export function termOrder(terms: TermCursor): Omit<SortedStrings, "ordinals"> {
  return {
    count: terms.termCount,
    textOf: (ordinal) => terms.textOf(ordinal),
    ceiling: (text) => terms.ceilingOf(utf8(text)),
  };
}

function meteredCollation(locale: string, budget: Budget): (a: string, b: string) => number {
  const collation = collationOf(locale);
  return (a, b) => {
    budget.spend(WORK_TO_COLLATE);
    return collation(a, b);
  };
}

function reorderedTerms(
  segment: Segment,
  field: string,
  highest: boolean,
  compare: (a: string, b: string) => number,
  budget: Budget,
): RowTexts {
  const terms = dictionaryOf(segment, field)!;
  budget.expect(terms.termCount * WORK_TO_COLLATE * 2);
  const byBytes: string[] = [];
  while (terms.next()) byBytes.push(terms.text());
  const order = Array.from(byBytes.keys()).sort((a, b) => compare(byBytes[a], byBytes[b]));
  const newOrdinals = new Int32Array(order.length);
  order.forEach((termOrdinal, ordinal) => (newOrdinals[termOrdinal] = ordinal));

  const ordinals = new Int32Array(segment.rowCount).fill(-1);
  visitFieldRows(segment, field, budget, (row, termOrdinal) => {
    const ordinal = newOrdinals[termOrdinal];
    if (ordinals[row] < 0 || ordinal > ordinals[row] === highest) ordinals[row] = ordinal;
  });
  return { texts: order.map((termOrdinal) => byBytes[termOrdinal]), ordinals };
}
