/** `counts` and `ranges`. Each segment counts by its own ordinals, which become labels only when it is done. */
import type { Facets, LabelledRange, SearchRequest } from "../../../model/search.ts";
import { compareUtf8 } from "../../../model/text.ts";
import type { Segment } from "../../codec/segment.ts";
import type { Budget } from "../budget.ts";
import type { Matches } from "../matcher.ts";
import { ordinalsWithin } from "../plan-values.ts";
import { dictionaryOf } from "../searcher.ts";
import { numberPairs, rowNumbers, type RowOrdinals, termPairs } from "./row-ordinals.ts";
import { termOrder } from "./sorted-strings.ts";
import { ValueCounter, type ValueSets, valueSets } from "./value-sets.ts";

/** Counts one thing over one segment's matches, and adds it to the totals when the segment is done. */
export interface FacetCounter {
  add(matches: Matches): void;
  finish(): void;
}

const WORK_PER_LABEL = 30;

function addTo(totals: Map<string, number>, label: string, rows: number): void {
  totals.set(label, (totals.get(label) ?? 0) + rows);
}

/** The facets of one search, added up over its segments. */
export class FacetTotals {
  readonly #request: SearchRequest;
  readonly #budget: Budget;
  readonly #counts: Facets;
  readonly #ranges: Facets;

  constructor(request: SearchRequest, budget: Budget) {
    this.#request = request;
    this.#budget = budget;
    this.#counts = new Map(request.counts?.fields.map((field) => [field, new Map()]));
    this.#ranges = new Map(
      request.ranges?.map(({ field, ranges }) => [field, new Map(ranges.map(({ label }) => [label, 0]))]),
    );
  }

  countersFor(segment: Segment): FacetCounter[] {
    const counters: (FacetCounter | undefined)[] = [];
    for (const [field, totals] of this.#counts) {
      const termField = this.#request.counts?.termFields?.get(field) ?? field;
      counters.push(this.#termCounter(segment, termField, totals), this.#numberCounter(segment, field, totals));
    }
    for (const { field, ranges } of this.#request.ranges ?? [])
      counters.push(this.#rangeCounter(segment, field, ranges));
    return counters.filter((counter) => counter !== undefined);
  }

  result(): { counts?: Facets; ranges?: Facets } {
    const { counts, ranges } = this.#request;
    const commonest = (totals: Map<string, number>): Map<string, number> =>
      new Map([...totals].sort(([a, aRows], [b, bRows]) => bRows - aRows || compareUtf8(a, b)).slice(0, counts?.top));
    return {
      counts: counts && new Map([...this.#counts].map(([field, totals]) => [field, commonest(totals)])),
      ranges: ranges && this.#ranges,
    };
  }

  #labelCounter(
    sets: ValueSets,
    valueCount: number,
    totals: Map<string, number>,
    labelOf: (ordinal: number) => string,
  ): FacetCounter {
    const counter = new ValueCounter(sets, valueCount, this.#budget);
    return {
      add: (matches) => counter.add(matches),
      finish: () => {
        const counts = counter.finish();
        for (let ordinal = 0; ordinal < valueCount; ordinal++) {
          if (counts[ordinal] === 0) continue;
          this.#budget.spend(WORK_PER_LABEL);
          addTo(totals, labelOf(ordinal), counts[ordinal]);
        }
      },
    };
  }

  #termCounter(segment: Segment, field: string, totals: Map<string, number>): FacetCounter | undefined {
    const terms = dictionaryOf(segment, field);
    if (!terms) return undefined;
    const sets = valueSets(segment, `sets of terms ${field}`, termPairs(segment, field, this.#budget));
    return this.#labelCounter(sets, terms.termCount, totals, termOrder(terms).textOf);
  }

  #numberCounter(segment: Segment, field: string, totals: Map<string, number>): FacetCounter | undefined {
    const numbers = segment.numbers(field);
    if (!numbers) return undefined;
    const sets = valueSets(segment, `sets of numbers ${field}`, numberPairs(segment, numbers, this.#budget));
    return this.#labelCounter(sets, numbers.nearest.length, totals, (ordinal) => String(numbers.value(ordinal)));
  }

  #rangeCounter(segment: Segment, field: string, ranges: LabelledRange[]): FacetCounter | undefined {
    const numbers = segment.numbers(field);
    if (!numbers) return undefined;
    const column = rowNumbers(segment, field, numbers, this.#budget);
    const spans = ranges.map((range) => ordinalsWithin(numbers, range));
    const totals = this.#ranges.get(field)!;
    const counts = ranges.map(() => 0);
    return {
      add: (matches) => {
        this.#budget.spend((matches.count * ranges.length) >>> 2);
        spans.forEach(([first, end], i) => (counts[i] += countWithin(column, matches, first, end)));
      },
      finish: () => ranges.forEach(({ label }, i) => addTo(totals, label, counts[i])),
    };
  }
}

/** How many of the matches hold an ordinal from `first` up to `end`. */
function countWithin({ starts, ordinals }: RowOrdinals, { rows, count }: Matches, first: number, end: number): number {
  let found = 0;
  if (!starts) {
    for (let i = 0; i < count; i++) found += oneIfWithin(ordinals[rows[i]], first, end);
    return found;
  }
  for (let i = 0; i < count; i++) {
    const stop = starts[rows[i] + 1];
    let at = starts[rows[i]];
    while (at < stop && ordinals[at] < first) at++;
    if (at < stop && ordinals[at] < end) found++;
  }
  return found;
}

/** The sign bit is set only where both differences are negative. A branch here would often be mispredicted. */
function oneIfWithin(ordinal: number, first: number, end: number): number {
  return ((first - 1 - ordinal) & (ordinal - end)) >>> 31;
}
