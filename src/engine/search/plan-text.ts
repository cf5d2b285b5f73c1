import type { FuzzyQuery, PhraseQuery, SynonymsQuery } from "../../model/query.ts";
import { ID_FIELD } from "../../model/row.ts";
import { bm25, inverseDocumentFrequency } from "../bm25.ts";
import { isDense } from "../codec/postings-writer.ts";
import type { Postings, PostingsPointer } from "../codec/postings.ts";
import { type Segment, utf8 } from "../codec/segment.ts";
import { expandFuzzy } from "./fuzzy.ts";
import type { Matcher, Plan } from "./matcher.ts";
import { ConjunctionMatcher } from "./matchers/conjunction.ts";
import { ANY, disjunction } from "./matchers/disjunction.ts";
import { ExactPhraseMatcher } from "./matchers/exact-phrase.ts";
import { FrequencyMatcher, synonymFrequency } from "./matchers/frequency.ts";
import { PhraseFrequency, PhraseSlot } from "./matchers/phrase.ts";
import { RowSpanMatcher } from "./matchers/row-sets.ts";
import { FieldStatistics, NO_SCORER, type Scorer } from "./matchers/scorer.ts";
import { sloppyCounter } from "./matchers/sloppy-phrase.ts";
import { TermMatcher } from "./matchers/term.ts";
import type { Searcher } from "./searcher.ts";

const WORK_PER_LOOKUP = 100;

/** Where a term is in each view. For `_id`, `offset` is its document's first row. */
interface FoundTerm {
  pointers: (PostingsPointer | undefined)[];
  rowCount: number;
}

export function findTerm(searcher: Searcher, field: string, term: string): FoundTerm {
  const bytes = utf8(term);
  let rowCount = 0;
  const pointers = searcher.dictionaries(field).map((terms, view) => {
    searcher.budget.spend(WORK_PER_LOOKUP);
    const pointer =
      terms &&
      (field === ID_FIELD ? rowsOfId(searcher.views[view].segment, terms.find(bytes)) : terms.postingsOf(bytes));
    rowCount += pointer?.rowCount ?? 0;
    return pointer;
  });
  return { pointers, rowCount };
}

function rowsOfId(segment: Segment, document: number): PostingsPointer | undefined {
  if (document < 0) return undefined;
  const offset = segment.firstRow(document);
  const rowCount = segment.firstRow(document + 1) - offset;
  return rowCount > 0 ? { offset, rowCount, rowBytes: 0, positionBytes: 0 } : undefined;
}

/** Plans the nodes that score by BM25. */
export class TextPlanner {
  readonly #searcher: Searcher;
  readonly #statistics = new Map<string, FieldStatistics>();

  constructor(searcher: Searcher) {
    this.#searcher = searcher;
  }

  term(field: string, term: string, boost: number): Plan {
    const found = findTerm(this.#searcher, field, term);
    const weight = boost * this.#idf(field, found.rowCount);
    return (view) => this.#termMatcher(view, field, found, weight);
  }

  fuzzy(query: FuzzyQuery, boost: number): Plan {
    const { field } = query;
    const expansions = expandFuzzy(this.#searcher, query);
    const found = expansions.map(({ term }) => findTerm(this.#searcher, field, term));
    const weight = boost * this.#idfOfCommonest(field, found);
    return (view) => {
      const matchers = found.map((each, i) => this.#termMatcher(view, field, each, weight * expansions[i].boost));
      return disjunction(matchers, ANY, this.#searcher.budget);
    };
  }

  synonyms({ field, terms }: SynonymsQuery, boost: number): Plan {
    const found = terms.map((term) => findTerm(this.#searcher, field, term));
    const weight = boost * this.#idfOfCommonest(field, found);
    return (view) => {
      const candidates = this.#anyOf(view, field, found, weight);
      if (!candidates || field === ID_FIELD) return candidates;
      return new FrequencyMatcher(
        candidates,
        synonymFrequency(this.#open(view, found)),
        this.#scorer(view, field, weight),
        this.#searcher.budget,
      );
    };
  }

  phrase({ field, slots: wanted, slop }: PhraseQuery, boost: number): Plan {
    if (field === ID_FIELD) return () => undefined;
    const { budget } = this.#searcher;
    const found = wanted.map(({ terms }) => terms.map((term) => findTerm(this.#searcher, field, term)));
    let weight = 0;
    for (const { rowCount } of found.flat()) if (rowCount > 0) weight += boost * this.#idf(field, rowCount);
    return (view) => {
      if (found.some((terms) => terms.every(({ pointers }) => !pointers[view]))) return undefined;
      const opened = found.map((terms) => this.#open(view, terms));
      if (slop === 0 && opened.every((terms) => terms.length === 1)) {
        const required = opened.map(([postings]) => this.#matcherOf(view, postings, NO_SCORER));
        const slots = wanted.map(({ offset }, i) => ({ offset, postings: opened[i][0] }));
        return new ExactPhraseMatcher(
          new ConjunctionMatcher({ required }, budget),
          slots,
          this.#scorer(view, field, weight),
          budget,
        );
      }
      const slots = wanted.map(({ offset }, i) => new PhraseSlot(offset, opened[i]));
      const rarest = slots.reduce((best, slot, i) => (slot.cost < slots[best].cost ? i : best), 0);
      const isSloppy = slop > 0 && slots.length > 1;
      const count = isSloppy
        ? sloppyCounter(
            slots,
            wanted.map(({ terms }) => terms),
            slop,
            budget,
          )
        : undefined;
      const candidates = this.#anyOf(view, field, found[rarest], 0)!;
      return new FrequencyMatcher(
        candidates,
        new PhraseFrequency(slots, budget, count),
        this.#scorer(view, field, weight),
        this.#searcher.budget,
      );
    };
  }

  #anyOf(view: number, field: string, found: FoundTerm[], weight: number): Matcher | undefined {
    const matchers = found.map((each) => this.#termMatcher(view, field, each, weight));
    return disjunction(matchers, ANY, this.#searcher.budget);
  }

  #termMatcher(view: number, field: string, { pointers }: FoundTerm, weight: number): Matcher | undefined {
    const pointer = pointers[view];
    if (!pointer) return undefined;
    if (field === ID_FIELD) {
      const score = bm25(weight, this.#statisticsOf(field).normCache[1]);
      return new RowSpanMatcher(pointer.offset, pointer.offset + pointer.rowCount, score);
    }
    const postings = this.#searcher.postings(this.#searcher.views[view].segment, pointer);
    return this.#matcherOf(view, postings, this.#scorer(view, field, weight));
  }

  #matcherOf(view: number, postings: Postings, scorer: Scorer): TermMatcher {
    const { views, budget } = this.#searcher;
    return new TermMatcher(postings, isDense(postings.rowCount, views[view].segment.rowCount), scorer, budget);
  }

  #open(view: number, found: FoundTerm[]): Postings[] {
    const { segment } = this.#searcher.views[view];
    return found
      .filter(({ pointers }) => pointers[view])
      .map(({ pointers }) => this.#searcher.postings(segment, pointers[view]!));
  }

  #scorer(view: number, field: string, weight: number): Scorer {
    const { segment } = this.#searcher.views[view];
    return this.#statisticsOf(field).scorer(segment, segment.fields.get(field)!.text!, weight);
  }

  #idf(field: string, rowsWithIt: number): number {
    return inverseDocumentFrequency(rowsWithIt, this.#statisticsOf(field).rowCount);
  }

  #idfOfCommonest(field: string, found: FoundTerm[]): number {
    return this.#idf(
      field,
      found.reduce((most, { rowCount }) => Math.max(most, rowCount), 0),
    );
  }

  #statisticsOf(field: string): FieldStatistics {
    const known = this.#statistics.get(field);
    if (known) return known;
    let rowCount = 0;
    let occurrences = 0;
    for (const { segment } of this.#searcher.views) {
      const text = segment.fields.get(field)?.text;
      rowCount += field === ID_FIELD ? segment.rowCount : (text?.lengths.count ?? 0);
      occurrences += field === ID_FIELD ? segment.rowCount : (text?.terms.occurrences ?? 0);
    }
    const statistics = new FieldStatistics(rowCount, occurrences);
    this.#statistics.set(field, statistics);
    return statistics;
  }
}
