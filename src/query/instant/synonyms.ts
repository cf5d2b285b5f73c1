import { tokensOf } from "../../analysis/analyzer.ts";
import { instant } from "../../analysis/instant.ts";
import type { TypedWord } from "./typed-text.ts";

/** Lists of words or phrases that stand for one another. */
export type Synonyms = readonly (readonly string[])[];

/** Typed words from `from` up to `to`, and what they stand for. */
export interface SynonymMatch {
  from: number;
  to: number;
  others: string[];
}

const MOST_OTHERS = 32;
const MOST_WORDS = 8;

const tables = new WeakMap<Synonyms, Map<string, (readonly string[])[]>>();

/** The text's folded words, each with a space after it. */
function keyOf(text: string): string {
  const tokens = tokensOf(instant, text);
  return tokens.map(({ term, position }, i) => (position === tokens[i - 1]?.position ? "" : `${term} `)).join("");
}

function tableOf(synonyms: Synonyms): Map<string, (readonly string[])[]> {
  let table = tables.get(synonyms);
  if (table) return table;
  tables.set(synonyms, (table = new Map()));
  for (const list of synonyms) {
    for (const key of new Set(list.map(keyOf))) if (!table.get(key)?.push(list)) table.set(key, [list]);
  }
  return table;
}

export function findSynonyms(words: TypedWord[], synonyms: Synonyms): SynonymMatch[] {
  if (synonyms.length === 0) return [];
  const table = tableOf(synonyms);
  const keys = words.map(({ text }) => keyOf(text));
  const matches: SynonymMatch[] = [];
  for (let from = 0; from < words.length; from++) {
    for (let to = from + 1, key = ""; to <= Math.min(words.length, from + MOST_WORDS); to++) {
      key += keys[to - 1];
      const entries = [...new Set(table.get(key)?.flat())].slice(0, MOST_OTHERS + 1);
      const others = entries.filter((entry) => keyOf(entry) !== key);
      if (others.length > 0) matches.push({ from, to, others });
    }
  }
  return matches;
}
