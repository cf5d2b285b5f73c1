/**
 * Each file here gives the `Language` of one language or family, and ../named-analyzers.ts names it as an analyzer.
 * This one has the suffix rules that several stemmers share.
 */

import type { TextFilter } from "../filters/characters.ts";

/** In a word of more than `longerThan` letters, what `ending` matches is replaced, by default with nothing. */
export type Rule = readonly [longerThan: number, ending: RegExp, replacement?: string];

/** The word as the first rule that fits leaves it, or `undefined` if none fits. */
export function applyFirst(rules: readonly Rule[], word: string): string | undefined {
  const rule = rules.find(([longerThan, ending]) => word.length > longerThan && ending.test(word));
  return rule && word.replace(rule[1], rule[2] ?? "");
}

/** A step of a stemmer, in which only the first rule that fits is applied. */
export function firstOf(...rules: Rule[]): TextFilter {
  return (word) => applyFirst(rules, word) ?? word;
}

/** Leaves words of up to `length` letters alone. */
export function ifLongerThan(length: number, step: TextFilter): TextFilter {
  return (word) => (word.length > length ? step(word) : word);
}

/** Matches the longest of these endings, which are separated by spaces. */
export function endings(list: string): RegExp {
  return new RegExp(`(?:${list.replaceAll(" ", "|")})$`);
}
