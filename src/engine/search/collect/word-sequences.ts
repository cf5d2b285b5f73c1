/** Sort keys for analysed text, rebuilt from positions so that the index need not keep a copy of the text. */
import { spendOnCache } from "../../codec/cache-meter.ts";
import type { TermsEntry, TextEntry } from "../../codec/directory.ts";
import { Postings } from "../../codec/postings.ts";
import type { Segment } from "../../codec/segment.ts";
import { IntList } from "../../int-list.ts";
import type { Budget } from "../budget.ts";

/** A value sorts by this many of its words, which bounds the memory that the keys take. */
export const MOST_WORDS = 32;
const WORK_PER_WORD = 20;
/** Spent on every row of the segment, even one that lacks the field. */
const WORK_PER_ROW = 20;
/** The code that stands between two values of a row. */
const BREAK = 0;

export interface RowTexts {
  /** Distinct, and in order. */
  texts: string[];
  /** For each row, the index of its text, or -1. */
  ordinals: Int32Array;
}

/** Whether every value of the field is one term, so that the dictionary already has the order. */
export function holdsSingleTerms(text: TextEntry): boolean {
  return text.terms.occurrences === text.lengths.count + (text.breaks?.occurrences ?? 0);
}

function visitOccurrences(
  segment: Segment,
  entry: TermsEntry | undefined,
  visit: (row: number, position: number, ordinal: number) => void,
): void {
  if (!entry) return;
  const postings = new Postings();
  const positions = new IntList();
  for (const terms = segment.terms(entry); terms.next();) {
    postings.open(segment, terms.postings());
    for (let block = 0; block < postings.blockCount; block++) {
      const size = postings.load(block);
      spendOnCache(size);
      for (let i = 0; i < size; i++) {
        positions.length = 0;
        postings.readPositions(i, positions);
        for (let at = 0; at < positions.length; at++) visit(postings.rows[i], positions.values[at], terms.ordinal);
      }
    }
  }
}

/** Each row's tokens, as position × `radix` + code: BREAK, or a term's ordinal plus 1. */
function tokensByRow(segment: Segment, text: TextEntry, radix: number): { starts: Int32Array; tokens: Float64Array } {
  const visitAll = (visit: (row: number, token: number) => void): void => {
    visitOccurrences(segment, text.breaks, (row, position) => visit(row, position * radix + BREAK));
    visitOccurrences(segment, text.terms, (row, position, ordinal) => visit(row, position * radix + ordinal + 1));
  };
  const starts = new Int32Array(segment.rowCount + 2);
  visitAll((row) => starts[row + 2]++);
  for (let i = 2; i < starts.length; i++) starts[i] += starts[i - 1];
  const tokens = new Float64Array(starts[starts.length - 1]);
  visitAll((row, token) => (tokens[starts[row + 1]++] = token));
  return { starts, tokens };
}

export function wordSequences(
  segment: Segment,
  text: TextEntry,
  highest: boolean,
  compare: (a: string, b: string) => number,
  budget: Budget,
): RowTexts {
  budget.expect(text.terms.occurrences * WORK_PER_WORD + segment.rowCount * WORK_PER_ROW);
  const words: string[] = [];
  for (const terms = segment.terms(text.terms); terms.next();) words.push(terms.text());
  const radix = words.length + 1;
  const { starts, tokens } = tokensByRow(segment, text, radix);

  const byRow = Array.from({ length: segment.rowCount }, (_, row) => {
    budget.spend(WORK_PER_ROW + (starts[row + 1] - starts[row]) * WORK_PER_WORD);
    if (starts[row] === starts[row + 1]) return undefined;
    const values: string[][] = [[]];
    for (const token of tokens.subarray(starts[row], starts[row + 1]).sort()) {
      const value = values[values.length - 1];
      if (token % radix === BREAK) values.push([]);
      else if (value.length < MOST_WORDS) value.push(words[(token % radix) - 1]);
    }
    return values
      .map((value) => value.join(" "))
      .sort(compare)
      .at(highest ? -1 : 0);
  });
  const texts = [...new Set(byRow)].filter((each) => each !== undefined).sort(compare);
  const ordinalOf = new Map(texts.map((each, ordinal) => [each, ordinal]));
  return { texts, ordinals: Int32Array.from(byRow, (each) => (each === undefined ? -1 : ordinalOf.get(each)!)) };
}
