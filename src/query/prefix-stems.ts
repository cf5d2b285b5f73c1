/** An index of stems has `manag` and no term that starts with `manageme`, which is not yet a word to the stemmer. */
import { type Analyzer, tokensOf } from "../analysis/analyzer.ts";
import { withoutAccents } from "../analysis/filters/characters.ts";

/** A stem is taken to have at least this many letters, and to lack no more than this many of a half-typed word. */
const SHORTEST_STEM = 3;
const LONGEST_ENDING = 5;
const LONGEST_WORD = 64;

/** Some stemmers drop accents, as Spanish does in `rapid`. `stem` is what this one made of the prefix, if anything. */
export function spelledAsStem(prefix: string, stem: string = ""): string {
  if (prefix.startsWith(stem)) return prefix;
  const bare = withoutAccents(prefix);
  return bare.startsWith(stem) ? bare : prefix;
}

/** The stems of words that start with `prefix`, as far as the stems themselves do not. */
export function stemsOfCompletions(prefix: string, analyzer: Analyzer): string[] {
  if (!analyzer.stems || prefix.length > LONGEST_WORD) return [];
  if (!analyzer.endings) return possibleStems(prefix);
  const completions: string[] = [];
  for (const ending of analyzer.endings) {
    for (let typed = 0; typed < ending.length && prefix.length - typed >= SHORTEST_STEM; typed++) {
      if (prefix.endsWith(ending.slice(0, typed))) completions.push(prefix + ending.slice(typed));
    }
  }
  const stems = new Set(tokensOf(analyzer, completions.join(" ")).map(({ term }) => term));
  return [...stems].filter((stem) => !stem.startsWith(prefix));
}

/** A guess that needs no knowledge of the language: the longer beginnings of `prefix`. */
export function possibleStems(prefix: string): string[] {
  const letters = [...prefix];
  const shortest = Math.max(SHORTEST_STEM, letters.length - LONGEST_ENDING, Math.ceil(letters.length / 2));
  return letters.slice(shortest).map((_, i) => letters.slice(0, shortest + i).join(""));
}
