import type { FieldAnalyzers } from "../analysis/analyzer.ts";
import { joinedWords, LONGEST_JOINED_VALUE } from "../analysis/instant.ts";
import { ATTACHMENT_NAMES_FIELD, ATTACHMENTS_FIELD, joinedField } from "../model/helper-fields.ts";
import type { Query } from "../model/query.ts";
import { decodeStored } from "../model/stored.ts";
import { bestFragments, type Mark } from "./fragments.ts";
import { type HighlightTerms, type Spend, highlightTermsOf } from "./highlight-terms.ts";

/**
 * Makes a function from a row's stored fields to the fragments of each stored text field: up to `count`, best first,
 * of about `length` characters, with matches in `<b>` and other text HTML-escaped. A field with no match has none.
 * The fragments of an attachment are under `_attachments.NAME`, for those that have any.
 */
export function highlighter(
  query: Query,
  analyzers: FieldAnalyzers,
  { count, length }: { count: number; length: number },
  spend: Spend = () => {},
): (stored: string) => Map<string, string[]> {
  const sought = highlightTermsOf(query);

  function fragmentsOf(field: string, texts: string[]): string[] {
    const analyzer = analyzers.forField(field);
    let marks = sought.get(field)?.marksIn(texts, analyzer, spend) ?? [];
    const joined = sought.get(joinedField(field));
    if (joined && marks.length === 0) marks = wholeValueMarks(texts, joined, spend);
    if (analyzer.keepsWordsFirst) return fragmentsByValue(texts, marks, count, length);
    return bestFragments(texts.join(" "), marks, { count, length });
  }

  return (stored) => {
    const fragments = new Map<string, string[]>();
    const fields = decodeStored(stored);
    const fileNames = fields.get(ATTACHMENT_NAMES_FIELD);
    for (const [field, values] of fields) {
      const texts = values.filter((value) => typeof value === "string");
      if (texts.length === 0 || values === fileNames) continue;
      if (field !== ATTACHMENTS_FIELD || !fileNames) {
        fragments.set(field, fragmentsOf(field, texts));
        continue;
      }
      for (const [name, ofFile] of Map.groupBy(texts, (_, i) => fileNames[i])) {
        const found = fragmentsOf(field, ofFile);
        if (found.length > 0) fragments.set(`${field}.${name}`, found);
      }
    }
    return fragments;
  };
}

/** Unlike couchdb-lucene's fragments, these never run from one value into the next, nor cut a value that fits. */
function fragmentsByValue(values: string[], marks: Mark[], count: number, length: number): string[] {
  const sorted = marks.toSorted((a, b) => a.start - b.start);
  const marked: { value: string; own: Mark[]; weight: number }[] = [];
  for (let i = 0, next = 0, offset = 0; i < values.length && next < sorted.length; offset += values[i++].length + 1) {
    const value = values[i];
    const own: Mark[] = [];
    for (; next < sorted.length && sorted[next].start <= offset + value.length; next++) {
      const { start, end, weight } = sorted[next];
      if (start - offset < value.length)
        own.push({ start: start - offset, end: Math.min(end - offset, value.length), weight });
    }
    if (own.length > 0) marked.push({ value, own, weight: own.reduce((sum, mark) => sum + mark.weight, 0) });
  }
  const best = marked.sort((a, b) => b.weight - a.weight).slice(0, count);
  // A fragment is centred on its marks, so it takes twice the length to reach both ends from anywhere.
  const fragments = best.map(({ value, own }) =>
    bestFragments(value, own, { count, length: value.length <= length ? 2 * length : length, joinsTouching: true }),
  );
  return [...fragments.map(([first]) => first), ...fragments.flatMap((list) => list.slice(1))].slice(0, count);
}

/** A value can match as a whole though none of its words does, as `Lord of War` does for `lordofwar`. */
function wholeValueMarks(values: string[], sought: HighlightTerms, spend: Spend): Mark[] {
  const marks: Mark[] = [];
  let start = 0;
  for (const value of values) {
    const weight = value.length <= LONGEST_JOINED_VALUE ? sought.weightOf(joinedWords(value), spend) : undefined;
    // Lower weights are rewards, which a row earns only once it matches in some other way.
    if (weight !== undefined && weight >= 1) marks.push({ start, end: start + value.length, weight });
    start += value.length + 1;
  }
  return marks;
}
