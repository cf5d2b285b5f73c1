/**
 * This folder turns wildcards, regexes and fuzzy terms into automata, with which a dictionary of terms can be walked
 * without reading every term. `automatonFor` is the way in; `spellings.ts` scores terms for typed text.
 */
import type { FuzzyQuery, PatternQuery } from "../model/query.ts";
import { FuzzyMachine } from "./fuzzy.ts";
import type { Meter } from "./machine.ts";
import { PatternMachine } from "./pattern-machine.ts";
import { fixedRuns, prefixPattern, wildcardPattern } from "./pattern.ts";
import { regexPattern } from "./regex.ts";
import { TermAutomaton } from "./term-automaton.ts";

const READERS = { prefix: prefixPattern, wildcard: wildcardPattern, regex: regexPattern };
const NO_BYTES = Buffer.alloc(0);

/** The automaton of the terms that a query stands for. Throws `bad_query` or `limit_exceeded`. */
export function automatonFor(query: PatternQuery | FuzzyQuery, meter?: Meter): TermAutomaton {
  if (query.kind === "fuzzy") {
    const prefix = query.maxEdits === 0 ? Buffer.from(query.term) : NO_BYTES;
    return new TermAutomaton(new FuzzyMachine(query.term, query.maxEdits), prefix, [], meter);
  }
  const pattern = READERS[query.kind](query.pattern);
  const runs = fixedRuns(pattern).map((run) => Buffer.from(run));
  const literals = runs.filter((run) => run.length > 0).sort((a, b) => b.length - a.length);
  return new TermAutomaton(new PatternMachine(pattern, meter), runs[0], literals, meter);
}
