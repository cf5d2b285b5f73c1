/** An index keeps terms, which may be stems or have lost their accents. This finds how rows that hold them spell them. */
import { type Analyzer, tokensOf } from "../../analysis/analyzer.ts";
import { decodeStored } from "../../model/stored.ts";
import { isObject } from "../../util/is-object.ts";

/** Text is analysed between other requests, so only this much of a row or a document is read. */
const MOST_CHARACTERS = 50_000;

/** By term: the words that give it, in lower case, once for each time that they occur. */
export type WrittenWords = Map<string, string[]>;

export function wordsInStoredFields(stored: string, fields: readonly string[], analyzer: Analyzer): WrittenWords {
  const values = decodeStored(stored);
  return wordsIn(
    fields.flatMap((field) => values.get(field) ?? []),
    analyzer,
  );
}

/** Which of its strings the index function takes is not known, so all are read but CouchDB's own. */
export function wordsInDocument(json: string, analyzer: Analyzer): WrittenWords {
  const members = Object.entries(JSON.parse(json) as object).filter(([key]) => !key.startsWith("_"));
  const values: unknown[] = members.map(([, value]) => value);
  for (const value of values) {
    if (Array.isArray(value) || isObject(value)) for (const inner of Object.values(value)) values.push(inner);
  }
  return wordsIn(values, analyzer);
}

function wordsIn(values: readonly unknown[], analyzer: Analyzer): WrittenWords {
  const words: WrittenWords = new Map();
  let left = MOST_CHARACTERS;
  for (const value of values) {
    if (typeof value !== "string" || left <= 0) continue;
    const text = value.slice(0, left);
    left -= value.length + 1;
    for (const { term, start, end } of tokensOf(analyzer, text)) {
      // The last word of a text that was cut may be half of one.
      if (end === text.length && text.length < value.length) break;
      const spellings = words.get(term) ?? [];
      spellings.push(inLowerCase(text.slice(start, end)));
      words.set(term, spellings);
    }
  }
  return words;
}

/** The lower case of `İ` is an `i` with a second dot, which nobody writes, and nobody types a hint of where to break a line. */
function inLowerCase(word: string): string {
  return word
    .normalize()
    .replaceAll("İ", "i")
    .replace(/[\u00ad\u200b]/g, "")
    .toLowerCase()
    .normalize();
}
