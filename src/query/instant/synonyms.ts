/** Finds the typed words that a definition's `synonyms` list: as they stand, in another form, or half typed. */
import { type Analyzer, tokensOf } from "../../analysis/analyzer.ts";
import { instant, STEM_MARK } from "../../analysis/instant.ts";
import type { TypedWord } from "./typed-text.ts";

/** Lists of words or phrases that stand for one another. */
export type Synonyms = readonly (readonly string[])[];

/** Typed words from `from` up to `to`, and what they stand for. */
export interface SynonymMatch {
  from: number;
  to: number;
  others: string[];
  /** They are only the start of an entry, or another form of one. */
  isLoose: boolean;
}

/** By an entry's key: the other entries of its lists. */
type Table = Map<string, string[]>;

const MOST_OTHERS = 32;
const MOST_WORDS = 8;
/** Less than this much of an entry says too little about what is meant. */
const SHORTEST_START = 4;

const tables = new WeakMap<Synonyms, Map<Analyzer, Table>>();

/** The text's words, or their stems where the analyzer gives them, each with a space after it. */
function keyOf(text: string, analyzer: Analyzer): string {
  const words = new Map<number, string>();
  for (const { term, position } of tokensOf(analyzer, text))
    if (!words.has(position) || term.startsWith(STEM_MARK)) words.set(position, `${term} `);
  return [...words.values()].join("");
}

function tableOf(synonyms: Synonyms, analyzer: Analyzer): Table {
  const byAnalyzer = tables.get(synonyms) ?? tables.set(synonyms, new Map()).get(synonyms)!;
  let table = byAnalyzer.get(analyzer);
  if (table) return table;
  byAnalyzer.set(analyzer, (table = new Map()));
  for (const list of synonyms) {
    const keys = list.map((entry) => keyOf(entry, analyzer));
    const first = list.slice(0, MOST_OTHERS + 1);
    for (const key of new Set(keys)) {
      const others = new Set([...(table.get(key) ?? []), ...first.filter((_, i) => keys[i] !== key)]);
      table.set(key, [...others].slice(0, MOST_OTHERS));
    }
  }
  return table;
}

/** What stands for the entries whose last word the key ends within. */
function othersOfCompletions(key: string, table: Table): string[] {
  const start = key.trimEnd();
  if (start.length < SHORTEST_START) return [];
  const found: string[] = [];
  for (const [entry, others] of table) {
    if (entry.startsWith(start) && entry.indexOf(" ", start.length) === entry.length - 1) found.push(...others);
    if (found.length >= MOST_OTHERS) break;
  }
  return found;
}

/** `analyzer` is the one that all the fields share, if there is one. */
export function findSynonyms(words: TypedWord[], synonyms: Synonyms, analyzer: Analyzer | undefined): SynonymMatch[] {
  if (synonyms.length === 0) return [];
  const stemmer = analyzer?.keepsWordsFirst ? analyzer : instant;
  const [byWords, byStems] = [instant, stemmer].map((each) => tableOf(synonyms, each));
  const [keys, stemKeys] = [instant, stemmer].map((each) => words.map(({ text }) => keyOf(text, each)));
  const matches: SynonymMatch[] = [];
  for (let from = 0; from < words.length; from++) {
    for (let to = from + 1, key = "", stemKey = ""; to <= Math.min(words.length, from + MOST_WORDS); to++) {
      key += keys[to - 1];
      stemKey += stemKeys[to - 1];
      const others = byWords.get(key) ?? [];
      if (others.length > 0) matches.push({ from, to, others, isLoose: false });
      const ofCompletions = words[to - 1].isPrefix ? othersOfCompletions(key, byWords) : [];
      const loose = [...(byStems.get(stemKey) ?? []), ...ofCompletions].filter((entry) => !others.includes(entry));
      if (loose.length > 0)
        matches.push({ from, to, others: [...new Set(loose)].slice(0, MOST_OTHERS), isLoose: true });
    }
  }
  return matches;
}
