/** The rules for near spellings, which every backend keeps. */
import type { FuzzyQuery } from "./query.ts";
import type { Suggestion } from "./search.ts";
import { compareUtf8 } from "./text.ts";

/** The terms that a fuzzy term stands for, at most. */
export const MOST_EXPANSIONS = 50;
/** Anything shorter is one edit away from words that have nothing to do with it. */
const SHORTEST_WITH_ONE_EDIT = 3;
const SHORTEST_WITH_TWO_EDITS = 6;

/** The lengths are in code points. It may be below 0. */
export function spellingBoost(edits: number, askedLength: number, termLength: number): number {
  return edits === 0 ? 1 : 1 - edits / Math.min(askedLength, termLength);
}

/** Whether a term that is within the query's `maxEdits` counts as a match. */
export function isCloseEnough({ term: asked, needsOverlap }: FuzzyQuery, term: string, edits: number): boolean {
  return !needsOverlap || spellingBoost(edits, codePointCount(asked), codePointCount(term)) > 0;
}

/** Of the terms within reach of `query`, each with its edits, the closest and their boosts, as Lucene 9 picks them. */
export function closestSpellings(
  query: FuzzyQuery,
  spellings: Iterable<readonly [term: string, edits: number]>,
): { term: string; boost: number }[] {
  const length = codePointCount(query.term);
  return [...spellings]
    .filter(([term, edits]) => isCloseEnough(query, term, edits))
    .map(([term, edits]) => ({ term, boost: spellingBoost(edits, length, codePointCount(term)) }))
    .sort((a, b) => (a.boost === b.boost ? compareUtf8(a.term, b.term) : b.boost - a.boost))
    .slice(0, MOST_EXPANSIONS)
    .map(({ term, boost }) => ({ term, boost: Math.max(0, boost) }));
}

/** How far from `text` a suggested spelling may be. */
export function editsToSuggest(text: string): 0 | 1 | 2 {
  if (text.length < SHORTEST_WITH_ONE_EDIT) return 0;
  return text.length < SHORTEST_WITH_TWO_EDITS ? 1 : 2;
}

/** Closest first, then commonest. */
export function bestSuggestions(found: Iterable<Suggestion & { edits: number }>, limit: number): Suggestion[] {
  return [...found]
    .sort((a, b) => a.edits - b.edits || b.count - a.count || compareUtf8(a.text, b.text))
    .slice(0, limit)
    .map(({ text, count }) => ({ text, count }));
}

function codePointCount(text: string): number {
  let count = text.length;
  for (let i = 0; i < text.length; i++) if ((text.charCodeAt(i) & 0xfc00) === 0xdc00) count--;
  return count;
}
