/**
 * `syntax=instant`, for text as it is being typed. Each word becomes the best of the ways in which any field can hold
 * it, and optional clauses reward closeness and whole values. `ranking.ts` gives every clause its score.
 */
import type { Analyzer, FieldAnalyzers } from "../../analysis/analyzer.ts";
import { keyword } from "../../analysis/basic.ts";
import { joinedField } from "../../model/helper-fields.ts";
import type { BooleanQuery, Query } from "../../model/query.ts";
import type { Schema } from "../../model/row.ts";
import type { ParsedQuery } from "../context.ts";
import { NOTHING } from "../query-builder.ts";
import type { TextField } from "../text-fields.ts";
import { AnalysedWords, FieldMatches } from "./field-matches.ts";
import { allOf, bestOf, scoring } from "./nodes.ts";
import { Ranking } from "./ranking.ts";
import { type Tolerance, TOLERANCES, WITHOUT_SLIPS } from "./slips.ts";
import { findSynonyms, type SynonymMatch, type Synonyms } from "./synonyms.ts";
import { readTypedText, type TypedText } from "./typed-text.ts";
import { WholeValues } from "./whole-values.ts";

export interface InstantContext {
  analyzers: FieldAnalyzers;
  /** Those that made the terms, if the request analyses its text with others. */
  indexAnalyzers?: FieldAnalyzers;
  schema: Schema;
  textFields: readonly TextField[];
  synonyms?: Synonyms;
  typos: boolean;
  /** Of all the indexes searched, deleted rows included. It scales scores, and never decides what matches. */
  rowCount: number;
}

/** In text of more words than this, a word is tried as two only once nothing else is found. */
const MOST_FOR_SPLITS = 8;
/** In a larger index a short prefix has too many completions to read the positions of them all. */
const MOST_ROWS_FOR_SHORT_PREFIX = 10_000;
const SHORT_PREFIX = 2;

/** It never throws. The fallbacks forgive more slips, and then drop one word after another. */
export function parseInstant(text: string, context: InstantContext): ParsedQuery {
  const parser = new InstantParser(text, context);
  const [usual, wide] = context.typos ? TOLERANCES : WITHOUT_SLIPS;
  const { requiredCount, fewestRequired } = parser;
  const fallbacks: (() => Query)[] = [];
  for (let count = requiredCount; requiredCount > 0 && count >= fewestRequired; count--) {
    if (count === requiredCount - 1) fallbacks.push(() => parser.query(usual, count));
    fallbacks.push(() => parser.query(wide, count));
  }
  return { query: parser.query(usual, requiredCount), text, fallbacks };
}

class InstantParser {
  readonly #typed: TypedText;
  readonly #ranking: Ranking;
  readonly #fields: FieldMatches[];
  readonly #wholeValues: WholeValues;
  readonly #synonyms: SynonymMatch[];
  readonly #shortestPrefix: number;
  /** By word. One that some field leaves out as a stop word is not required, unless all are like that. */
  readonly #isRequired: boolean[];
  readonly #phrases: Query[];

  constructor(text: string, context: InstantContext) {
    const { analyzers, indexAnalyzers = analyzers, schema, textFields, synonyms = [], rowCount } = context;
    const fields = textFields.filter(
      ({ name }) => analyzers.forField(name) !== keyword && indexAnalyzers.forField(name) !== keyword,
    );
    const used = new Set(fields.map(({ name }) => analyzers.forField(name)));
    const shared = used.size === 1 ? [...used][0] : undefined;
    const typed = (this.#typed = readTypedText(text, shared));
    const analysed = new Map<Analyzer, AnalysedWords>();
    for (const analyzer of used) analysed.set(analyzer, new AnalysedWords(typed.words, analyzer));

    const ranking = (this.#ranking = new Ranking(typed.words.length + typed.phrases.length, fields, rowCount));
    this.#fields = fields.map(
      (field) => new FieldMatches(field, analysed.get(analyzers.forField(field.name))!, ranking),
    );
    const withJoinedValues = fields.filter(({ name }) => schema.has(joinedField(name)));
    this.#wholeValues = new WholeValues(typed, withJoinedValues, ranking);
    this.#synonyms = findSynonyms(typed.words, synonyms, shared);
    this.#shortestPrefix = rowCount > MOST_ROWS_FOR_SHORT_PREFIX ? SHORT_PREFIX + 1 : 1;
    this.#phrases = typed.phrases.flatMap((phrase) => this.#anywhere(phrase));

    const isKept = typed.words.map((_, i) => [...analysed.values()].every(({ parts }) => parts[i].length > 0));
    const hasOthers = isKept.includes(true) || this.#phrases.length > 0;
    this.#isRequired = hasOthers ? isKept : isKept.map((_, i) => i === isKept.length - 1);
  }

  get requiredCount(): number {
    return this.#isRequired.filter(Boolean).length;
  }

  /** Phrases are never dropped, so beside one every word may be. */
  get fewestRequired(): number {
    return this.#phrases.length > 0 ? 0 : 1;
  }

  /** Finds the rows that have the phrases and `count` of the required words. */
  query(tolerance: Tolerance, count: number): Query {
    if (this.#fields.length === 0 && this.#typed.phrases.length > 0) return NOTHING;
    const words = this.#typed.words.map((_, i) => this.#word(i, tolerance));
    const required = words.filter((_, i) => this.#isRequired[i]);
    const optional = words.filter((_, i) => !this.#isRequired[i]);
    const must = [...this.#phrases];
    if (count > 0) {
      const clauses = required.map((query) => ({ occur: "should" as const, query }));
      const enough: Query =
        count === required.length ? allOf(required) : { kind: "boolean", clauses, minimumShould: count };
      must.push(bestOf([enough, ...this.#wholeValues.matches(tolerance)]));
    }
    const should = [
      ...optional.map((query) => scoring(query, this.#ranking.optionalWord)),
      ...this.#rewards(tolerance),
    ];
    const mustNot = this.#typed.excluded.flatMap((excluded) => this.#anywhere(excluded, { withStems: true }));
    const clauses: BooleanQuery["clauses"] = [];
    for (const query of must.length > 0 ? must : [{ kind: "all" } as const]) clauses.push({ occur: "must", query });
    for (const query of should) clauses.push({ occur: "should", query });
    for (const query of mustNot) clauses.push({ occur: "mustNot", query });
    return clauses.length === 1 ? clauses[0].query : { kind: "boolean", clauses };
  }

  #word(index: number, tolerance: Tolerance): Query {
    const triesSplits = tolerance.isWide || this.#typed.words.length <= MOST_FOR_SPLITS;
    const synonyms = this.#synonyms.filter(({ from, to }) => from <= index && index < to);
    const ways: Query[] = [];
    for (const field of this.#fields) {
      ways.push(...field.ofWord(index, tolerance), ...field.ofJoins(index));
      if (triesSplits) ways.push(...field.ofSplits(index, tolerance));
      for (const match of synonyms) ways.push(...field.ofSynonyms(match));
    }
    return bestOf(ways);
  }

  /** As `flatMap`, which is several times slower. */
  #inAnyField(ways: (field: FieldMatches) => Query[]): Query[] {
    const all: Query[] = [];
    for (const field of this.#fields) all.push(...ways(field));
    return all;
  }

  /** The phrase in any field; nothing if it has no words. */
  #anywhere(phrase: string, options?: { withStems: boolean }): Query[] {
    const ways = this.#inAnyField((field) => field.ofPhrase(phrase, options));
    return ways.length > 0 ? [bestOf(ways)] : [];
  }

  #rewards(tolerance: Tolerance): Query[] {
    const rewards = [bestOf(this.#wholeValues.rewards(tolerance))];
    const relevance = (queries: Query[]): Query =>
      queries.length > 0 ? { kind: "boost", query: bestOf(queries), boost: this.#ranking.relevance } : NOTHING;
    for (let i = 0; i < this.#typed.words.length; i++) {
      if (i > 0) rewards.push(bestOf(this.#inAnyField((field) => field.closeness(i, this.#shortestPrefix))));
      rewards.push(relevance(this.#inAnyField((field) => field.terms(i))));
    }
    for (const phrase of this.#typed.phrases) rewards.push(relevance(this.#inAnyField((field) => field.words(phrase))));
    return rewards.filter((query) => query !== NOTHING);
  }
}
