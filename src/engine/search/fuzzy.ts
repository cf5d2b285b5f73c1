import { codePointsOf } from "../../automaton/machine.ts";
import type { FuzzyQuery } from "../../model/query.ts";
import { closestSpellings, MOST_EXPANSIONS, spellingBoost } from "../../model/spelling.ts";
import type { Budget } from "./budget.ts";
import type { Searcher } from "./searcher.ts";
import { findSpellings } from "./spellings.ts";
import type { Dictionary } from "./term-tables.ts";

const WORK_PER_SPELLING = 30;

/** Calls `visit` for each segment's terms within reach of the query, with the cursor on the term. */
export function visitSpellings(
  searcher: Searcher,
  query: FuzzyQuery,
  visit: (dictionary: Dictionary, view: number, edits: number) => void,
): void {
  const { field } = query;
  searcher.dictionaries(field).forEach((terms, view) => {
    if (!terms) return;
    const dictionary = { segment: searcher.views[view].segment, field, terms };
    findSpellings(dictionary, query, searcher.budget, (ordinal, edits) => {
      searcher.budget.spend(WORK_PER_SPELLING);
      terms.seekOrdinal(ordinal);
      visit(dictionary, view, edits);
    });
  });
}

/** The closest terms, each with its boost. */
export function expandFuzzy(searcher: Searcher, query: FuzzyQuery): { term: string; boost: number }[] {
  const { field } = query;
  const spellings = new Map<string, number>();
  searcher.dictionaries(field).forEach((terms, view) => {
    if (!terms) return;
    const dictionary = { segment: searcher.views[view].segment, field, terms };
    for (const { ordinal, edits } of closestIn(dictionary, query, searcher.budget))
      spellings.set(terms.textOf(ordinal), edits);
  });
  return closestSpellings(query, spellings);
}

/** Those of one dictionary's terms that can be among the closest of all. Of equals, the earlier term wins. */
function closestIn(dictionary: Dictionary, query: FuzzyQuery, budget: Budget): { ordinal: number; edits: number }[] {
  const askedLength = codePointsOf(query.term).length;
  const bestWithTwoEdits = spellingBoost(2, askedLength, askedLength);
  const found: { ordinal: number; edits: number; boost: number }[] = [];
  let unbeatable = 0;
  findSpellings(dictionary, query, budget, (ordinal, edits, length) => {
    budget.spend(WORK_PER_SPELLING);
    const boost = spellingBoost(edits, askedLength, length);
    found.push({ ordinal, edits, boost });
    // With enough of these, no later term that takes two edits can be chosen.
    return boost >= bestWithTwoEdits && ++unbeatable >= MOST_EXPANSIONS ? 1 : undefined;
  });
  return found.length > MOST_EXPANSIONS ? found.sort((a, b) => b.boost - a.boost).slice(0, MOST_EXPANSIONS) : found;
}
