/** Plans the nodes that pick out a set of terms or numbers, and match the rows that hold any of them. */
import { automatonFor } from "../../automaton/compile.ts";
import type { Bounds, NumberRangeQuery, PatternQuery, TermRangeQuery, ValueScoresQuery } from "../../model/query.ts";
import type { ExactNumber } from "../../model/number.ts";
import type { Numbers } from "../codec/numbers.ts";
import { utf8 } from "../codec/segment.ts";
import type { Budget } from "./budget.ts";
import type { Plan } from "./matcher.ts";
import { OrdinalRangeMatcher } from "./matchers/ordinal-range.ts";
import { RowGatherer } from "./matchers/row-gatherer.ts";
import type { Searcher } from "./searcher.ts";
import { markNumberRows, markTermRows, type RowsVisitor, visitNumberRows, visitTermRows } from "./term-rows.ts";
import type { Dictionary } from "./term-tables.ts";
import { ordinalsBetween, ordinalsWithPrefix, walkAutomaton } from "./term-walk.ts";

const WORK_PER_VALUE = 60;
/** A range is wide if it holds more than one row in this many. */
const WIDE_RANGE = 32;

/** Calls `visit` for each run of the terms that a query stands for, with their ordinals. */
type Walk = (dictionary: Dictionary, visit: (first: number, end: number) => void) => void;

function walkFor(query: PatternQuery | TermRangeQuery, budget: Budget): Walk {
  if (query.kind === "termRange") return ({ terms }, visit) => visit(...ordinalsBetween(terms, query));
  if (query.kind === "prefix") return ({ terms }, visit) => visit(...ordinalsWithPrefix(terms, utf8(query.pattern)));
  const automaton = automatonFor(query, budget);
  return (dictionary, visit) => {
    let [first, end] = [0, 0];
    walkAutomaton(dictionary, automaton, budget, () => {
      const { ordinal } = dictionary.terms;
      if (ordinal > end) {
        visit(first, end);
        first = ordinal;
      }
      end = ordinal + 1;
    });
    visit(first, end);
  };
}

export function planTermSet(searcher: Searcher, query: PatternQuery | TermRangeQuery, boost: number): Plan {
  const { field } = query;
  const { budget } = searcher;
  const walk = walkFor(query, budget);
  return (view) => {
    const terms = searcher.dictionaries(field)[view];
    if (!terms) return undefined;
    const dictionary = { segment: searcher.views[view].segment, field, terms };
    let gatherer: RowGatherer | undefined;
    budget.spend(WORK_PER_VALUE);
    walk(dictionary, (first, end) => {
      if (first >= end) return;
      gatherer ??= new RowGatherer(searcher, dictionary.segment.rowCount);
      markTermRows(dictionary, first, end, gatherer.bits, budget);
    });
    return gatherer?.withScore(boost);
  };
}

/** The ordinals of the values within `bounds`: from the first up to the second. */
export function ordinalsWithin(numbers: Numbers, bounds: Bounds<ExactNumber>): [number, number] {
  return [
    bounds.lower === undefined ? 0 : numbers.countBelow(bounds.lower, !bounds.includeLower),
    bounds.upper === undefined ? numbers.nearest.length : numbers.countBelow(bounds.upper, bounds.includeUpper),
  ];
}

export function planNumberRange(searcher: Searcher, query: NumberRangeQuery, boost: number): Plan {
  return (view) => {
    const { segment } = searcher.views[view];
    const numbers = segment.numbers(query.field);
    if (!numbers) return undefined;
    const [first, end] = ordinalsWithin(numbers, query);
    if (first >= end) return undefined;
    const rowCount = numbers.starts[end] - numbers.starts[first];
    if (numbers.singleValued && rowCount * WIDE_RANGE > segment.rowCount)
      return new OrdinalRangeMatcher(segment.numberOrdinals(query.field), [first, end], rowCount, boost);
    const gatherer = new RowGatherer(searcher, segment.rowCount);
    markNumberRows(segment, numbers, first, end, gatherer.bits, searcher.budget);
    return gatherer.withScore(boost);
  };
}

export function planValueScores(searcher: Searcher, { field, values, scores }: ValueScoresQuery, boost: number): Plan {
  const { budget } = searcher;
  return (view) => {
    const { segment } = searcher.views[view];
    const numbers = segment.numbers(field);
    const terms = searcher.dictionaries(field)[view];
    const gatherer = new RowGatherer(searcher, segment.rowCount);
    budget.expect(values.length * WORK_PER_VALUE);
    values.forEach((value, i) => {
      budget.spend(WORK_PER_VALUE);
      const gather: RowsVisitor = (rows, count) => {
        budget.spend(count);
        for (let at = 0; at < count; at++) gatherer.addScored(rows[at], scores[i] * boost);
      };
      if (typeof value === "string") {
        if (terms?.seekExact(utf8(value))) visitTermRows(segment, field, terms, budget, gather);
      } else if (numbers) {
        const [first, end] = ordinalsWithin(numbers, {
          lower: value,
          upper: value,
          includeLower: true,
          includeUpper: true,
        });
        visitNumberRows(segment, numbers, first, end, budget, gather);
      }
    });
    return gatherer.withBestScores();
  };
}
